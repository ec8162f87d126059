"""Faults to inject. Each function breaks a shot and says what `check` should then report."""

import io
import zlib
from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image, ImageOps

from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.v4l2.layout import Layout, align
from fmtool.v4l2.spec import DumpSpec
from tests.bench.check_dumps import FORMATS, choose

PLANAR = ("NV12", "NV12", "NV21", "YUV420", "NV16", "YUV422P", "P010")
YUV = ("YUYV", "UYVY", *PLANAR)
PARALLEL = ("YUYV", "UYVY", "GREY", "SRGGB8", "SGRBG10", "Y10")
ONE_PLANE = (*PARALLEL, "RGB24", "XBGR32", "RGB565", "SRGGB10P")
DEEP = ("Y10", "Y12", "SGRBG10", "SBGGR12", "SRGGB14", "P010", "yuv420p10le")
# What the hardware writes, and what the driver says.
# fmt: off
CONFUSIONS = (
    ("YUYV", "UYVY"), ("UYVY", "YUYV"), ("YUYV", "UYVY"), ("YVYU", "VYUY"), ("NV12_4L4", "NV12"),
    ("NV12_32L32", "NV12"), ("MM21", "NV12"), ("NV12_16L16", "NV12"), ("NV12", "NV12_32L32"),
    ("SRGGB8", "SGRBG8"), ("SGBRG10", "SBGGR10"), ("SGRBG10P", "SRGGB10P"), ("YUV420", "NV12"),
    ("NV12", "YUV420"), ("NV16", "YUYV"), ("YUYV", "RGB565"), ("RGB565", "YUYV"),
    ("YUYV", "NV12"), ("NV12", "YUYV"), ("SRGGB10", "SRGGB10P"), ("XBGR32", "XRGB32"),
    ("XBGR32", "BGR24"), ("SBGGR12", "SBGGR10"),
)
# fmt: on


@dataclass
class Case:
    data: bytes
    stated: DumpSpec
    code: str | None = None
    frame: int | None = None
    row: int | None = None  # the first that is affected
    bit: int | None = None
    truth: DumpSpec | None = None  # the layout that the corrected options should give
    note: str = ""
    details: dict = field(default_factory=dict)  # that the finding should have


def _joined(buffers):
    return b"".join(bytes(buffer) for buffer in buffers)


def _any_pix(shot, names=FORMATS):
    pix = shot.pix(choose(shot.rng, names))
    if shot.rng.random() < 0.25 and not pix.format.tiled:
        pix = replace(pix, bytesperline=(align(Layout.of(pix).bytesperline[0] + 1, 64),))
    return pix


def _stream(shot, least):
    shot.count, shot.noise = max(shot.count, least), shot.noise or 1.5
    pix = _any_pix(shot)
    return pix, shot.buffers(pix), int(shot.rng.integers(1, shot.count))


def _misread(shot, code, truth, stated):
    note = " ".join(truth.args())
    return Case(_joined(shot.buffers(truth)), stated, code, truth=truth, note=note)


def _row_of(layout, offset):
    """The picture row at a byte of a frame."""
    place = [place for place in layout.planes if place.offset <= offset][-1]
    return min((offset - place.offset) // place.pitch, place.rows - 1) * place.plane.rows


def clean(shot):
    pix = _any_pix(shot)
    return Case(_joined(shot.buffers(pix)), pix)


def truncated(shot):
    pix = _any_pix(shot)
    lost = int(Layout.of(pix).sizeimage * shot.rng.uniform(0.01, 0.8))
    return Case(_joined(shot.buffers(pix))[:-lost], pix, "truncated", shot.count - 1)


def trailing_bytes(shot):
    pix = _any_pix(shot)
    count = choose(shot.rng, (1, 37, 512, 1000, 4096, 10000))
    extra = choose(shot.rng, (bytes(count), shot.rng.bytes(count)))
    return Case(_joined(shot.buffers(pix)) + extra, pix, "trailing-bytes")


def stride(shot):
    stated = shot.pix(choose(shot.rng, FORMATS))
    tight = Layout.of(stated).bytesperline[0]
    steps = (64, 128, 256) if stated.format.tiled else (4, 16, 32, 64, 128, 256)
    padded = replace(stated, bytesperline=(align(tight + 1, choose(shot.rng, steps)),))
    if shot.rng.random() < 0.2:
        return _misread(shot, "stride-mismatch", stated, padded)
    return _misread(shot, "stride-mismatch", padded, stated)


def wrong_format(shot):
    written, stated = choose(shot.rng, CONFUSIONS)
    case = _misread(shot, "format-mismatch", shot.pix(written), shot.pix(stated))
    return replace(case, truth=None)  # the order of the colours cannot be known


def plane_offset(shot):
    stated = _any_pix(shot, PLANAR)
    rows = align(stated.height + 4, choose(shot.rng, (8, 16, 32, 64)))
    truth = replace(stated, scanlines=rows)
    layout = Layout.of(truth)
    buffers = shot.buffers(truth)
    luma, filling = layout.planes[0], choose(shot.rng, ("zero", "repeat", "grey", "noise"))
    for buffer in buffers:
        below = raw.plane_rows(buffer, luma, padding=True)[luma.rows - 1 :]
        noise = shot.rng.integers(0, 256, below[1:].shape)
        below[1:] = {"zero": 0, "repeat": below[0], "grey": 128, "noise": noise}[filling]
    if shot.rng.random() < 0.5:
        stated = replace(stated, sizeimage=(layout.sizeimage,))
    return Case(_joined(buffers), stated, "plane-offset", truth=truth, note=f"{rows} {filling}")


def bit_alignment(shot):
    stated = shot.pix(choose(shot.rng, DEEP))
    other = "lsb" if stated.format is lookup("P010") else "msb"
    return _misread(shot, "bit-alignment", replace(stated, bit_align=other), stated)


def byte_order(shot):
    stated = shot.pix(choose(shot.rng, (*DEEP, "Y16", "SRGGB16", "RGB565")))
    return _misread(shot, "byte-order", replace(stated, endian="big"), stated)


def stuck_bit(shot):
    pix = _any_pix(shot)
    frames = list(shot.frames(pix))
    components = [c for c in pix.format.components if c.name != "A"]
    depth = min(component.bits for component in components)
    kind = choose(shot.rng, ("low", "high", "tied"))
    bit = int(shot.rng.integers(kind == "low", depth - (kind == "tied")))
    names = [c.name for c in components[: choose(shot.rng, (1, 3))]]
    broken = []
    for frame in frames:
        arrays = dict(frame.components)
        for name in names:
            level = arrays[name] >> bit + 1 & 1 if kind == "tied" else int(kind == "high")
            arrays[name] = (arrays[name] | 1 << bit) ^ (1 - level) << bit
        broken.append(replace(frame, components=arrays))
    first = names[0]
    if np.mean(broken[0].components[first] != frames[0].components[first]) < 0.02:
        return stuck_bit(shot)  # the picture hardly uses that bit, so this is no fault
    data = _joined(raw.encode(frame, Layout.of(pix)) for frame in broken)
    return Case(data, pix, "stuck-bit", bit=bit, note=f"{kind} {names}")


def wrong_range(shot):
    """A camera's exposure control spreads the levels, so the photograph is stretched first."""
    shot.photo, shot.look = ImageOps.autocontrast(shot.photo, 1, preserve_tone=True), "plain"
    pix = _any_pix(shot, YUV)
    full = replace(pix, quantization="full-range")
    truth, stated = choose(shot.rng, ((full, pix), (pix, full)))
    return _misread(shot, "range-mismatch", truth, stated)


def unwritten_rows(shot):
    pix = _any_pix(shot)
    layout, buffers = Layout.of(pix), shot.buffers(pix)
    number, fill = int(shot.rng.integers(shot.count)), choose(shot.rng, (0, 0, 0, 0x80, 0xFF, 0xAA))
    row = int(pix.height * shot.rng.uniform(0.2, 0.92))
    if shot.rng.random() < 0.5 and not pix.format.tiled:  # each plane has its own DMA
        for place in layout.planes:
            raw.plane_rows(buffers[number], place)[row // place.plane.rows :] = fill
    else:
        pitch = layout.planes[0].pitch
        buffers[number][row * pitch + int(shot.rng.integers(pitch)) * (row % 2) :] = fill
    return Case(_joined(buffers), pix, "unwritten-rows", number, row, note=hex(fill))


def blank_frame(shot):
    pix, buffers, _ = _stream(shot, 2)
    number = int(shot.rng.integers(shot.count))
    buffers[number][:] = choose(shot.rng, (0, 0, 0x10, 0x80, 0xFF))
    return Case(_joined(buffers), pix, "blank-frame", number)


def duplicate_frame(shot):
    pix, buffers, number = _stream(shot, 3)
    buffers[number] = buffers[number - 1]
    return Case(_joined(buffers), pix, "duplicate-frame", number)


def torn_frame(shot):
    shot.look = choose(shot.rng, (shot.look, shot.look, "rolling"))
    pix, buffers, number = _stream(shot, 2)
    layout = Layout.of(pix)
    cut = int(layout.planes[0].pitch * pix.height * shot.rng.uniform(0.1, 0.9))
    stale = slice(cut, None) if shot.rng.random() < 0.75 else slice(cut)
    buffers[number][stale] = buffers[number - 1][stale]
    return Case(_joined(buffers), pix, "torn-frame", number, _row_of(layout, stale.start or 0))


def slipped_data(shot):
    pix = _any_pix(shot)
    layout, data = Layout.of(pix), _joined(shot.buffers(pix))
    number = int(shot.rng.integers(shot.count))
    within = int(layout.planes[0].pitch * pix.height * shot.rng.uniform(0.1, 0.9))
    lost = choose(shot.rng, (1, 2, 3, 4, 16, 64, 100, 188, 333, 512, 1000, 1024, 3060, 4096))
    at = number * layout.sizeimage + within
    data = data[:at] + data[at + lost :]
    if shot.rng.random() < 0.3:  # the buffer keeps its length, and the next one starts afresh
        end = (number + 1) * layout.sizeimage - lost
        data = data[:end] + bytes(lost) + data[end:]
    note = f"{lost} of {len(data) % layout.sizeimage}"
    return Case(data, pix, "slipped-data", number, _row_of(layout, within), note=note)


def jpeg_damage(shot):
    frames = []
    for frame in shot.frames(shot.pix("RGB24")):
        file = io.BytesIO()
        _picture(frame).save(file, "JPEG", quality=85)
        frames.append(file.getvalue())
    number = int(shot.rng.integers(shot.count))
    jpeg, kind = frames[number], choose(shot.rng, ("no end", "cut", "short scan", "no tables"))
    cut, tables = int(len(jpeg) * shot.rng.uniform(0.3, 0.9)), jpeg.index(b"\xff\xdb")
    frames[number] = {
        "no end": jpeg[:-2],
        "cut": jpeg[:cut],
        "short scan": jpeg[:cut].rstrip(b"\xff") + b"\xff\xd9",
        "no tables": jpeg[:tables] + jpeg[jpeg.index(b"\xff\xc0") :],
    }[kind]
    return Case(_joined(frames), DumpSpec(lookup("MJPEG")), "jpeg-damage", number, note=kind)


def _picture(frame):
    return Image.fromarray(np.dstack([frame.components[name] for name in "RGB"]))


def hot_pixels(shot):
    shot.look = "dim"
    pix = _any_pix(shot, ("SRGGB8", "SGRBG10", "SRGGB10P", "GREY", "Y10"))
    ys, xs = (shot.rng.integers(4, side - 4, 12) for side in (pix.height, pix.width))
    buffers = []
    for frame in shot.frames(pix):
        (samples,) = frame.components.values()
        samples[ys, xs] = 2**pix.format.bits - 1
        buffers.append(raw.encode(frame, Layout.of(pix)))
    return Case(_joined(buffers), pix, "hot-pixels")


def clipping(shot):
    shot.look = "clipped"
    return replace(clean(shot), code="clipping")


def padding_written(shot):
    pix = shot.pix(choose(shot.rng, ("YUYV", "NV12", "RGB24", "SRGGB10P", "Y10")))
    pix = replace(pix, bytesperline=(align(Layout.of(pix).bytesperline[0] + 1, 64),))
    place, buffers = Layout.of(pix).planes[0], shot.buffers(pix)
    for buffer in buffers:
        padding = raw.plane_rows(buffer, place, padding=True)[:, place.row_bytes :]
        padding[...] = shot.rng.integers(0, 256, padding.shape)
    return Case(_joined(buffers), pix, "padding-written")


def no_picture(shot):
    pix = _any_pix(shot)
    size, kind = (
        Layout.of(pix).sizeimage,
        choose(shot.rng, ("noise", "noise", "deflate", "pattern")),
    )
    if kind == "deflate":
        data = np.resize(np.frombuffer(zlib.compress(_joined(shot.buffers(pix))), np.uint8), size)
    elif kind == "pattern":
        data = np.resize(shot.rng.integers(0, 256, choose(shot.rng, (16, 23, 64)), np.uint8), size)
    else:
        data = shot.rng.bytes(size * shot.count)
    return Case(bytes(data), pix, "no-picture", 0, note=kind)


def frame_roll(shot):
    """The capture starts inside a frame, so each buffer holds parts of two."""
    pix = shot.pix(choose(shot.rng, ONE_PLANE))
    layout, shot.count = Layout.of(pix), shot.count + 1
    place, sideways = layout.planes[0], shot.rng.random() < 0.5
    at = int((pix.width if sideways else pix.height) * shot.rng.uniform(0.1, 0.9)) // 4 * 4
    skipped = place.plane.row_bytes(at) if sideways else at * place.pitch
    data = _joined(shot.buffers(pix))[skipped:][: (shot.count - 1) * layout.sizeimage]
    details = {"column": pix.width - at} if sideways else {"row": pix.height - at}
    return Case(data, pix, "frame-roll", note=str(details), details=details)


def missing_field(shot):
    pix = _any_pix(shot, (*ONE_PLANE, "NV12", "NV16"))
    buffers, parity = shot.buffers(pix), int(shot.rng.integers(2))
    fill = choose(shot.rng, (0, 0, 0x80, 0xFF))
    for buffer in buffers:
        for place in Layout.of(pix).planes:
            raw.plane_rows(buffer, place)[parity::2] = fill
    details = {"field": ("top", "bottom")[parity]}
    return Case(_joined(buffers), pix, "missing-field", 0, details=details)


def _over_the_bus(shot, names, change):
    """`change` is given the words that cross a parallel bus, and how many bits they have."""
    pix = shot.pix(choose(shot.rng, names))
    bits = max(8, pix.format.bits)
    words = np.frombuffer(_joined(shot.buffers(pix)), "<u2" if bits > 8 else "u1")
    return pix, change(words, bits).astype(words.dtype).tobytes()


def swapped_bits(shot):
    order = []

    def rewire(words, bits):
        order.extend(range(bits))
        high = int(shot.rng.integers(bits - 4, bits))
        low = int(shot.rng.integers(high))
        order[high], order[low] = low, high
        if shot.rng.random() < 0.25:
            order.sort(reverse=True)
        return sum((words >> bit & 1) << to for bit, to in enumerate(order))

    pix, data = _over_the_bus(shot, (*PARALLEL, "RGB565"), rewire)
    return Case(data, pix, "swapped-bits", note=str(order), details={"arrives_as": order})


def noisy_line(shot):
    below_top, share = int(shot.rng.integers(1, 4)), choose(shot.rng, (0.01, 0.03, 0.1))

    def flip(words, bits):
        return words ^ (shot.rng.random(len(words)) < share) << bits - below_top

    pix, data = _over_the_bus(shot, PARALLEL, flip)
    return Case(data, pix, "swapped-bits", bit=pix.format.bits - below_top, note=str(share))


def _as_text(shot, old, new):
    pix = _any_pix(shot, ("GREY", "SRGGB8", "RGB24", "Y16", "SRGGB10P", "RGB565"))
    shot.photo, shot.look = ImageOps.autocontrast(shot.photo, 1, preserve_tone=True), "dim"
    data = _joined(shot.buffers(pix))
    if data.count(old) < 20:
        shot.noise, shot.count = 3, shot.count + 1
        return _as_text(shot, old, new)
    return Case(data.replace(old, new), pix, "newline-translation", note=str(data.count(old)))


def added_returns(shot):
    return _as_text(shot, b"\n", choose(shot.rng, (b"\r\n", b"\r\n", b"\r\r\n")))


def removed_returns(shot):
    return _as_text(shot, b"\r\n", b"\n")


def stray_bytes(shot):
    """As C's stdio does, the tool may hold back the end of a frame until it has a whole block."""
    pix, shot.count = _any_pix(shot), shot.count + 1
    size, frames = Layout.of(pix).sizeimage, _joined(shot.buffers(pix))
    block, tool = choose(shot.rng, (1, 4096)), choose(shot.rng, ("v4l2-ctl", "yavta", "example"))
    data, done = b"", 0
    for number in range(shot.count):
        text = {
            "v4l2-ctl": b"<" + b" 30.00 fps\n" * (number == 2) + b"\n" * (number == shot.count - 1),
            "yavta": b"%d (%d) [-] none %d %d B 1.5 1.6 30.0 fps\n"
            % (number, number, number, size),
            "example": b".",
        }[tool]
        stop = (number + 1) * size // block * block
        data, done = data + frames[done:stop] + text, stop
    details = {"bytes": len(data) - done}
    return Case(data + frames[done:], pix, "stray-bytes", note=f"{tool} {block}", details=details)


def embedded_rows(shot):
    pix = shot.pix(choose(shot.rng, ("SRGGB8", "SGRBG10", "SBGGR12", "SRGGB10P", "Y10", "GREY")))
    metadata, black = choose(shot.rng, ((2, 0), (1, 0), (4, 0), (2, 16), (0, 8), (1, 20)))
    at_top, whole, shot.noise = shot.rng.random() < 0.7, 2**pix.format.bits, shot.noise or 0.7
    used = choose(shot.rng, (40, 150, pix.width))
    buffers = []
    for frame in shot.frames(pix):
        (samples,) = frame.components.values()
        samples[...] = whole // 16 + samples * (15 / 16)
        rows = samples if at_top else samples[::-1]
        rows[:metadata] = 0
        rows[:metadata, :used] = shot.rng.integers(0, whole, (metadata, used))
        grain = shot.rng.normal(whole // 16, shot.noise * whole / 256, (black, pix.width))
        rows[metadata : metadata + black] = np.rint(grain).clip(0)
        buffers.append(raw.encode(frame, Layout.of(pix)))
    details = {"top" if at_top else "bottom": metadata + black}
    return Case(_joined(buffers), pix, "embedded-rows", note=f"{metadata} {black}", details=details)


# fmt: off
FAULTS = (
    truncated, trailing_bytes, stride, wrong_format, plane_offset, bit_alignment, byte_order,
    stuck_bit, wrong_range, unwritten_rows, blank_frame, duplicate_frame, torn_frame, slipped_data,
    jpeg_damage, hot_pixels, clipping, padding_written, no_picture, frame_roll, missing_field,
    swapped_bits, noisy_line, added_returns, removed_returns, stray_bytes, embedded_rows,
)
# fmt: on
