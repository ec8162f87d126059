"""Seeded dumps of every kind of scene, format and padding."""

from dataclasses import replace
from functools import cache

import numpy as np

from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.frame import Frame
from fmtool.inference.propose import usual
from fmtool.inference.propose.shapes import Catalogue, bare_spec
from fmtool.v4l2.layout import Layout, align, try_layout
from fmtool.v4l2.padding import PAGE
from fmtool.v4l2.spec import DumpSpec
from tools.corpus import scenes, strangers
from tools.corpus.case import Case
from tools.corpus.chance import Random, chance, log_uniform, pick
from tools.corpus.devices import Arrays, device

# Rare formats are drawn more often than people dump them, and then count for less.
_TEMPER, _WEIGHT_POWER = 0.62, 0.25
_MOST_BYTES = 4_200_000
_DRIVER_FORMATS = {"YUYV": 8, "NV12": 8, "RGB24": 3, "SBGGR8": 3, "UYVY": 1, "YUV420": 1}
_UNUSUAL_WEIGHT = 0.5
_UNUSUAL = {
    lambda spec, fmt: spec.modifier: 3,
    lambda spec, fmt: fmt.tiled and not spec.modifier: 1,
    lambda spec, fmt: fmt.stride_is_column_height: 1,
    lambda spec, fmt: spec.cfa: 1.5,
    lambda spec, fmt: fmt.companding: 1,
    lambda spec, fmt: fmt.interleaved: 1,
    lambda spec, fmt: "left" in fmt.planes[0].components: 0.8,
    lambda spec, fmt: fmt.model == "rgb" and len(fmt.planes) > 1: 0.6,
    lambda spec, fmt: spec.packing or spec.signed: 0.8,
}


@cache
def _formats() -> dict[DumpSpec, float]:
    catalogue = Catalogue(DumpSpec())
    variants = [
        variant
        for tile in (None, *catalogue.tiles)
        for shape in catalogue.families(tile)
        for variants in catalogue.structures(tile, shape).values()
        for variant in variants
    ]
    return {
        spec: variant.share**_TEMPER
        * usual.share(spec)
        / variant.share
        * (0.3 if spec.modifier else 1 + variant.stored.tiled)
        for variant in variants
        for spec in variant.specs
        if not variant.stored.palette_bytes and variant.stored.name != "UV8"
    }


def _size(rng: Random, spec: DumpSpec, kind: str, most_pixels: float) -> tuple[int, int]:
    fmt = spec.stored_format()
    most_pixels = min(most_pixels, 8 * _MOST_BYTES / fmt.bits_per_pixel)
    least = 40_000 if fmt.tiled else 0
    if chance(rng, 0.45 if kind == "pattern" else 0.7):
        sizes = {s: (1, 5, 45)[rank - 1] for s, rank in usual.SIZE_RANKS.items()}
        width, height = pick(
            rng, {s: w for s, w in sizes.items() if least <= s[0] * s[1] <= most_pixels}
        )
    else:
        aspect = pick(rng, [*(w / h for w, h in usual.ASPECTS), *rng.lognormal(0.25, 0.45, 10)])
        pixels = log_uniform(rng, max(least, 5000), max(min(most_pixels, 1.3e6), least + 1))
        step = pick(rng, [16, 32] if kind == "pattern" else [1, 2, 2, 4, 8, 10, 16, 16, 32, 100])
        width, height = (
            max(32, align(int(n), step))
            for n in (np.sqrt(pixels * aspect), np.sqrt(pixels / aspect))
        )
    plane = fmt.planes[0]
    even = (
        2
        if fmt.cfa or fmt.interleaved or spec.field or (fmt.model == "yuv" and chance(rng, 0.8))
        else 1
    )
    across = max(even, plane.pixels if plane.pixels in (2, 4, 8, 16) else 1)
    return align(width, across), align(height, max(even, plane.rows))


def padded(rng: Random, spec: DumpSpec, count: int) -> DumpSpec:
    """With some of the padding and the headers that drivers and tools add."""
    tight = Layout.of(spec)
    fmt, stride = tight.format, tight.bytesperline[0]
    plain = not (fmt.tiled or fmt.interleaved or fmt.planes[0].lines > 1)
    planar = len(fmt.planes) > 1 and plain
    if plain and chance(rng, 0.17):
        step = pick(rng, [4, 16, 32, 32, 64, 64, 128, 256, 512])
        wider = (
            align(stride + chance(rng, 0.5), step)
            if chance(rng, 0.85)
            else stride + 4 * int(rng.integers(1, 40))
        )
        spec = replace(spec, bytesperline=(min(wider, align(2 * stride, 16)),))
    if planar and chance(rng, 0.02):
        own = align(Layout.of(spec).bytesperline[1] + 1, pick(rng, [16, 32, 64]))
        spec = replace(spec, bytesperline=(Layout.of(spec).bytesperline[0], own))
    if plain and chance(rng, (0.35 if spec.bytesperline else 0.07) if planar else 0.02):
        spec = replace(
            spec, scanlines=align(tight.height + chance(rng, 0.5), pick(rng, [16, 16, 32, 64]))
        )
    elif planar and chance(rng, 0.015):
        sizes = [align(place.size, PAGE) for place in Layout.of(spec).planes[:-1]]
        spec = replace(spec, plane_offsets=(0, *np.cumsum(sizes).tolist()))
    elif planar and spec.bytesperline and chance(rng, 0.12):  # as Android writes planes
        sizes = [place.data_end - place.offset for place in Layout.of(spec).planes]
        spec = replace(
            spec, plane_offsets=(0, *np.cumsum(sizes[:-1]).tolist()), sizeimage=(sum(sizes),)
        )
    if chance(rng, 0.06) and not fmt.stride_is_column_height:
        size = Layout.of(spec).sizeimage
        spec = replace(
            spec,
            sizeimage=(
                pick(rng, [align(size, PAGE)] * 3 + [size + pick(rng, [4, 64, 512, 2048])]),
            ),
        )
    elif plain and count == 1 and chance(rng, 0.015):  # a buffer made for some larger mode
        size = Layout.of(spec).sizeimage * pick(rng, [4 / 3, 2, 4, rng.uniform(1.3, 5)])
        return replace(spec, sizeimage=(align(int(size), pick(rng, [4, PAGE])),))
    if chance(rng, 0.08 if plain else 0.01):
        length = pick(rng, [4, 8, 8, 12, 16, 16, 32, 54, 64, 100, 128, 256, 512, 1024, 4096, 8192,
                            int(rng.integers(5, 3000)), 2 * stride])  # fmt: skip
        each = count > 1 and length < 300 and plain and chance(rng, 0.5)
        spec = replace(spec, **{"frame_header" if each else "offset": length})
    elif plain and not planar and not spec.bytesperline and chance(rng, 0.008):
        spec = replace(spec, row_header=pick(rng, [4, 4, 8, 16]))
    if fmt.model == "yuv" and plain and not planar and tight.height % 2 == 0 and chance(rng, 0.04):
        spec = replace(spec, field=pick(rng, ["seq_tb", "seq_bt"]))
    return spec


def _filler(rng: Random, fill: str | int, count: int) -> np.ndarray:
    if fill == "random":
        return np.frombuffer(rng.bytes(count), np.uint8).copy()
    return np.full(count, fill if isinstance(fill, int) else 0, np.uint8)


def _header(rng: Random, length: int) -> np.ndarray:
    header = _filler(rng, "random", length)
    if chance(rng, 0.7):  # a few small numbers, and then zeros
        header *= (rng.random(length) < 0.35) & (np.arange(length) < pick(rng, [32, 200, length]))
    return header


def _buffer(rng: Random, arrays: Arrays, layout: Layout, fill: str | int) -> np.ndarray:
    """One frame. `fill` is its padding: a byte, "random", or "edge" or "wrap" of the picture."""
    fmt = lookup(layout.format.decodes_to) if layout.format.companding else layout.format
    wider = layout.with_padding() if fill in ("edge", "wrap") and not layout.pix.sizeimage else None
    if wider and (wider.sizeimage, wider.planes[-1].offset) == (
        layout.sizeimage,
        layout.planes[-1].offset,
    ):
        for component in fmt.components:
            own, shape = arrays[component.name], component.shape(wider.width, wider.height)
            margins = [(0, whole - part) for whole, part in zip(shape, own.shape, strict=True)]
            arrays[component.name] = np.pad(own, margins, fill)
        layout = wider if not layout.pix.field else layout
    buffer = raw.encode(Frame(fmt, layout.width, layout.height, arrays), layout)
    if layout.format.tiled or fill in (0, "edge", "wrap"):
        return buffer.copy()
    filled = _filler(rng, fill, len(buffer))
    for place in layout.planes:
        raw.plane_rows(filled, place)[...] = raw.plane_rows(buffer, place)
    return filled


def written(rng: Random, frames: list[Arrays], layout: Layout) -> bytes:
    woven, byte = not layout.pix.field, pick(rng, [0x10, 0x80, 0xCD, 0xFF])
    fills = {0: 10, "random": 3, "edge": 3 * woven, "wrap": 0.5 * woven, byte: 2}
    fill = pick(rng, fills) if layout.sizeimage < 1.25 * layout.data_end else 0
    spec = layout.pix
    buffers = [_buffer(rng, arrays, layout, fill) for arrays in frames]
    for buffer in buffers if spec.frame_header else ():
        buffer[: spec.frame_header] = _header(rng, spec.frame_header)
    if len(buffers) > 1 and chance(rng, 0.1):
        buffers[-1] = buffers[-1][: int(layout.sizeimage * rng.uniform(0.02, 0.95))]
    elif len(buffers) == 1 and not spec.sizeimage and spec.bytesperline and chance(rng, 0.08):
        buffers[-1] = buffers[-1][: layout.data_end]
    elif chance(rng, 0.02):
        buffers.append(_filler(rng, fill, pick(rng, [1, 4, 16, 512, 1000])))
    return b"".join(part.tobytes() for part in (_header(rng, spec.offset or 0), *buffers))


def _damaged(rng: Random, data: bytes, layout: Layout) -> bytes:
    """Faults that leave the layout what it is."""
    broken, start = np.frombuffer(data, np.uint8).copy(), layout.pix.offset or 0
    fault = pick(rng, ["unwritten", "unwritten", "stuck", "speckled", "cut"])
    place = start + int(layout.sizeimage * rng.uniform(0.45, 0.97))
    if fault == "unwritten":
        broken[place : start + layout.sizeimage] = 0
    elif fault == "stuck":
        broken &= 0xFF ^ 1 << int(rng.integers(8))
    elif fault == "speckled":
        broken[rng.integers(len(broken), size=len(broken) // 100)] ^= 1 << int(rng.integers(4, 8))
    return broken[: place if fault == "cut" else None].tobytes()


def generated(seed: int, index: int, pictures: scenes.Pictures, most_pixels: float = 4e6) -> Case:
    rng, name = np.random.default_rng([seed, index]), f"generated {seed}/{index}"
    kind, spec = pick(rng, scenes.KINDS), pick(rng, _formats())
    weight = min(1.0, max(usual.share(spec), 0.1) / 30) ** _WEIGHT_POWER
    if kind == "pattern" and chance(rng, 0.65):
        spec, weight = DumpSpec(lookup(pick(rng, _DRIVER_FORMATS))), 1
    elif (
        kind != "photograph"
        and (spec.format.cfa or spec.format.family == "depth")
        and chance(rng, 0.7)
    ):
        kind = "photograph"
    return _case(rng, name, pictures, (kind, spec, weight), most_pixels)


def unusual(seed: int, index: int, pictures: scenes.Pictures) -> Case:
    """A kind of layout that `generated` draws too seldom for the model to learn its marks."""
    rng, name = np.random.default_rng([seed, index, 1]), f"unusual {seed}/{index}"
    if chance(rng, 0.14):
        spec = DumpSpec(lookup(pick(rng, ["YUYV", "UYVY"])), field=pick(rng, ["seq_tb", "seq_bt"]))
    else:
        belongs = pick(rng, _UNUSUAL)
        spec = pick(rng, {s: w for s, w in _formats().items() if belongs(s, s.stored_format())})
    kind = "screen" if spec.modifier and chance(rng, 0.4) else "photograph"
    return _case(rng, name, pictures, (kind, spec, _UNUSUAL_WEIGHT), 2.1e6)


def _case(
    rng: Random,
    name: str,
    pictures: scenes.Pictures,
    drawn: tuple[str, DumpSpec, float],
    most_pixels: float,
) -> Case:
    kind, spec, weight = drawn
    size = _size(rng, spec, kind, most_pixels)
    spec = replace(spec, width=size[0], height=size[1])
    count = pick(
        rng,
        {1: 4, 2: 1, 3: 4, 5: 1, 6: 2}
        if kind == "pattern"
        else {1: 30, 2: 3, 3: 2, 5: 2, 10: 3, 30: 2},
    )
    count = max(1, min(count, int(min(_MOST_BYTES, 4 * most_pixels)) // Layout.of(spec).sizeimage))
    layout = try_layout(padded(rng, spec, count) if kind != "pattern" or chance(rng, 0.5) else spec)
    layout = layout or Layout.of(spec)
    scene = scenes.scene(rng, pictures, kind, size, count)
    if chance(rng, 0.07):
        return Case(
            name, scene.source, strangers.stranger(rng, scene.frames[0], layout), [], healthy=None
        )
    fmt = layout.format
    capture = device(rng, lookup(fmt.decodes_to) if fmt.companding else fmt, scene)
    data = written(rng, [capture(picture) for picture in scene.frames], layout)
    if chance(rng, 0.035):
        return Case(
            name, scene.source, _damaged(rng, data, layout), [layout], weight, True, True, False
        )
    return Case(
        name, scene.source, data, [layout], weight, may_abstain=kind in ("pattern", "graphic")
    )


def recut(seed: int, real: Case) -> Case:
    """A part of a real dump's picture, with its samples as they were, in a geometry of its own."""
    rng, truth = np.random.default_rng([seed, len(real.data), *real.name.encode()]), real.truths[0]
    start, size = truth.pix.offset or 0, truth.sizeimage
    count = min(max(1, (len(real.data) - start) // size), pick(rng, [1, 1, 3, 10]))
    frames = [raw.decode(real.data[start + n * size :][:size], truth) for n in range(count)]
    fitting = [
        s
        for s in usual.SIZE_RANKS
        if truth.width // 3 <= s[0] <= truth.width and truth.height // 3 <= s[1] <= truth.height
    ]
    any_size = [
        max(16, int(side * rng.uniform(0.4, 1)) // 8 * 8) for side in (truth.width, truth.height)
    ]
    width, height = pick(rng, fitting) if fitting and chance(rng, 0.6) else any_size
    width, height = min(width, truth.width), min(height, truth.height)
    left, top = (
        int(rng.integers(spare + 1)) // 4 * 4
        for spare in (truth.width - width, truth.height - height)
    )
    spec = replace(bare_spec(truth.pix), width=width, height=height)
    layout = Layout.of(padded(rng, spec, count))
    parts = [
        {
            c.name: frame.components[c.name][top // c.vsub :, left // c.hsub :][
                tuple(map(slice, c.shape(width, height)))
            ]
            for c in frame.format.components
        }
        for frame in frames
    ]
    return replace(
        real,
        name=f"{real.name}/{seed}",
        data=written(rng, parts, layout),
        truths=[layout],
        kind="generated",
    )
