"""Parts: the tests place frames among other bytes, so they know where each begins."""

import gzip
import io
import random
import struct

import numpy as np
import pytest
from PIL import Image

from fmtool.inference.scan import find_parts, memory
from fmtool.input.opening import open_source
from tests.support import DATA

CHANCE = random.Random(1)


def picture(width, height, mode, name="coffee.png"):
    return Image.open(DATA / "photos" / name).convert("RGB").resize((width, height)).convert(mode)


def yuyv(width, height, name="coffee.png"):
    y, u, v = np.asarray(picture(width, height, "YCbCr", name)).transpose(2, 0, 1)
    return np.stack([y[:, ::2], u[:, ::2], y[:, 1::2], v[:, ::2]], 2).tobytes()


def nv12(width, height, spare_rows=0):
    y, u, v = np.asarray(picture(width, height, "YCbCr", "chelsea.png")).transpose(2, 0, 1)
    chroma = np.stack([u[::2, ::2], v[::2, ::2]], 2)
    return y.tobytes() + bytes(spare_rows * width) + chroma.tobytes()


def jpeg(width=320, height=240):
    picture(width, height, "RGB").save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def addresses(count):
    return (0xFFFF800012340000 + 64 * np.arange(count, dtype="<u8")).tobytes()


def log(lines):
    return b"".join(b"[%12.6f] usb 1-1: urb %4d done\n" % (n / 7, n % 977) for n in range(lines))


def places(data, **options):
    parts = find_parts(open_source(data), **options)
    return [(part.offset, part.length, part.spec.width, part.spec.height) for part in parts]


def laid_out(*things):
    """The bytes, and the place of each thing that is given with its size."""
    data, expected = b"", []
    for thing in things:
        if isinstance(thing, tuple):
            thing, *size = thing
            expected.append((len(data), len(thing), *size))
        data += thing
    return data, expected


@pytest.mark.parametrize("wrap", [bytes, lambda data: gzip.compress(data, 1)])
def test_frames_in_a_memory_image(wrap):
    data, expected = laid_out(
        bytes(300_000), CHANCE.randbytes(70_001), (yuyv(320, 240), 320, 240), addresses(20_000),
        bytes(9_999), (jpeg(), 320, 240), log(3000), bytes(123), (nv12(352, 288), 352, 288),
        CHANCE.randbytes(50_000), (picture(160, 120, "RGB").tobytes(), 160, 120), bytes(400_000),
    )  # fmt: skip
    assert places(wrap(data)) == expected


def test_spare_rows_between_planes_do_not_part_them():
    data, expected = laid_out(CHANCE.randbytes(1 << 18), (nv12(320, 240, 16), 320, 240), log(9000))
    (part,) = find_parts(open_source(data))
    assert (part.offset, part.spec.width, part.spec.height) == (1 << 18, 320, 240)
    assert part.length >= expected[0][1]


def test_a_frame_across_two_windows(monkeypatch):
    monkeypatch.setattr(memory, "_WINDOW", 1 << 20)
    monkeypatch.setattr(memory, "_MARGIN", 1 << 15)
    frame = (yuyv(320, 240), 320, 240)
    data, expected = laid_out(CHANCE.randbytes(980_000), frame, bytes(800_000), frame, log(900))
    steps = []
    assert places(data, progress=lambda *step: steps.append(step)) == expected
    assert len(steps) > 1 and steps[-1] == (len(data), len(data))


def test_nothing_is_invented():
    tone = (9000 * np.sin(np.arange(200_000) / 37) + CHANCE.choices(range(99), k=200_000)).astype(
        "<i2"
    )
    names = b"".join((b"VK_EXT_" + b"a" * (n * 7 % 31)).ljust(260, b"\0") for n in range(400))
    others = [addresses(50_000), log(9000), tone.tobytes(), names, CHANCE.randbytes(99_999)]
    assert places(bytes(300_000).join(others)) == []


FRAME = yuyv(320, 240)
RGB = picture(320, 180, "RGB").tobytes()
PLAIN = {
    "frames": FRAME * 3,
    "black bars": (bytes(960 * 30) + RGB + bytes(960 * 30)) * 3,
    "an oversized buffer": FRAME + bytes(1_000_001),
    "padded buffers": (FRAME + bytes(50_176)) * 3,
    "empty frames": bytes(len(FRAME)) + FRAME + bytes(len(FRAME)) + FRAME,
    "mjpeg": (jpeg() + bytes(99_999)) * 3,
    "a jpeg in its buffer": jpeg() + bytes(50_000) + CHANCE.randbytes(50_000),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_ordinary_dumps_have_no_parts(kind):
    assert places(PLAIN[kind]) == []


def test_a_jpeg_then_a_raw_frame():
    data, expected = laid_out((jpeg(), 320, 240), (FRAME, 320, 240))
    assert places(data) == expected
    header = bytearray(b"BRCMo".ljust(32768, b"\0"))
    struct.pack_into("<2H32x2B", header, 208, 64, 48, 2, 3)
    data, expected = laid_out((jpeg(), 320, 240), b"@", (bytes(header) + bytes(96 * 48), 64, 48))
    assert places(data) == expected


@pytest.mark.parametrize("frames", [1, 3])
def test_temperatures_under_a_picture(frames):
    grey = np.asarray(picture(256, 192, "L")).astype("<u2")
    above, below = (grey | 0x8000).tobytes(), (18_500 + 4 * grey).tobytes()
    whole = open_source(b"header 8" + (above + below) * frames)
    first, second = find_parts(whole)
    assert (first.spec.format.name, second.spec.format.name) == ("YUYV", "Y16")
    assert (second.spec.width, second.spec.height) == (256, 192)
    assert first.of(whole).read(0, len(above)) == above
    assert second.of(whole).read(second.spec.frame_header or 0, len(below)) == below
    assert places(above * 2) == []


def test_damaged_images_never_crash():
    chance = random.Random(2)
    things = [FRAME, jpeg(), addresses(9000), bytes(60_000), b"\xff" * 30_000, RGB]
    for _ in range(8):
        pieces = [
            thing[: chance.randrange(2 * len(thing))] for thing in chance.choices(things, k=4)
        ]
        data = b"".join(pieces)
        assert all(0 <= offset < len(data) for offset, *_ in places(data))


def test_a_smooth_and_noisy_frame(ffmpeg):
    noisy = "scale=1920x1080,format=yuv444p,noise=alls=6:allf=t"
    source = DATA / "photos" / "coffee.png"
    frame = ffmpeg("-i", source, "-vf", noisy, "-pix_fmt", "nv12", "-f", "rawvideo", "-")
    data, expected = laid_out(
        CHANCE.randbytes(1 << 20), bytes(1 << 20), (frame, 1920, 1080), bytes(1 << 20)
    )
    assert places(data) == expected
