"""How rough a frame is under a layout, in bits a byte. The true layout is the smoothest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmtool.check.measures import Floats, colours, main_component, site_step, spread
from fmtool.codecs.packing import spare_bits, unpack_rows
from fmtool.codecs.raw import plane_rows
from fmtool.formats import Component
from fmtool.formats.plane import PADDING
from fmtool.frame import Bytes, Samples
from fmtool.v4l2.layout import Layout, PlaneLayout

_BAND = 8  # picture rows: a whole number of groups in every format
_BANDS = 24
_ENOUGH_JOINS = 3  # with fewer, one may fall on an edge of the picture
_MANY_LEVELS = 20
_MOST_COLUMNS = 640


class Bands(NamedTuple):
    """Strips from all over a frame: for each component, strips by rows by columns."""

    layout: Layout
    samples: dict[str, Samples]
    spare: float  # bits a pixel that change although they are padding
    bytes_a_pixel: float


def bands_of(buffer: Bytes, layout: Layout, planes: int | None = None) -> Bands | None:
    """From the first `planes` planes, or all that `buffer` holds. None if it holds too little."""
    places = [place for place in layout.planes[:planes] if place.data_end <= len(buffer)]
    height = layout.height
    if layout.format.interleaved or not places:
        places = list(layout.planes if layout.format.interleaved else layout.planes[:1])
        present = (len(buffer) - places[-1].offset) // places[0].pitch
        height = 0 if layout.format.tiled else min(height, present * places[0].plane.rows)
    if height < _BAND or layout.width < 2 * _BAND:
        return None
    tops = spread(height // _BAND, _BANDS) * _BAND
    if (tile := layout.planes[0].plane.tile) and _straddles(layout):
        band = max(_BAND, tile.height)
        tops = (spread((height - _BAND // 2) // band, _BANDS) + 1) * band - _BAND // 2
    arrays: dict[str, Samples] = {}
    spare = 0.0
    for place in places:
        rows = _strips(buffer, place, tops, layout.width)
        unpack_rows(rows, place.plane, layout.format, arrays)
        spare += _changing_padding(rows, place) / (place.plane.pixels * place.plane.rows)
    samples = {name: a.reshape(len(tops), -1, a.shape[1]) for name, a in arrays.items()}
    size = sum(place.plane.size / (place.plane.pixels * place.plane.rows) for place in places)
    return Bands(layout, samples, spare, size)


def _straddles(layout: Layout) -> bool:
    """Whether the strips lie across the joins between rows of tiles."""
    plane = layout.planes[0].plane
    return bool(plane.tile and plane.lines == 1 and layout.height >= plane.tile.height + _BAND)


def _strips(buffer: Bytes, place: PlaneLayout, tops: Samples, width: int) -> Bytes:
    """Each strip starts at another column, so that together they cover the width."""
    plane = place.plane
    count = _BAND // plane.rows
    rows = plane_rows(buffer, place._replace(rows=int(tops[-1]) // plane.rows + count))
    groups = max(1, min(width, _MOST_COLUMNS) // plane.pixels)
    if rows.shape[1] < groups * plane.size:
        rows = np.pad(rows, ((0, 0), (0, groups * plane.size - rows.shape[1])))
    room = max(0, width - _MOST_COLUMNS) // 48  # in steps that keep the planes together
    lefts = np.arange(len(tops)) % 4 * room // 3 * 48 // plane.pixels * plane.size
    return np.concatenate(
        [
            rows[top // plane.rows :][:count, left : left + groups * plane.size]
            for top, left in zip(tops, lefts, strict=True)
        ]
    )


def _changing_padding(rows: Bytes, place: PlaneLayout) -> float:
    mask = spare_bits(place.plane)
    if not mask.any():
        return 0.0
    groups = rows.reshape(len(rows), -1, len(mask)) & mask
    moved = np.bitwise_or.reduce(groups ^ groups[:, :1], 1)
    return float(np.unpackbits(moved).sum() / len(rows))


def cost(bands: Bands, generous: bool = False) -> float:
    """`generous` is for the stated format: it pays nothing for what a healthy dump may have."""
    fmt = bands.layout.format
    # Below a sample at the top of its word, drivers may repeat its bits.
    at_top = [field.component == PADDING for field in fmt.planes[0].words[0]] == [False, True]
    bits = 0.0 if generous and at_top else bands.spare
    lacks_a_colour = any(np.ptp(bands.samples[n]) == 0 for n in "RGB" if n in bands.samples)
    for component in fmt.components:
        if component.name in bands.samples:
            rough = min(_roughnesses(bands, component, generous))
            # Alpha is nearly always constant, so a reading that fills it with detail pays more.
            rough *= 3 if component.name == "A" and (lacks_a_colour or not generous) else 1
            bits += min(component.bits, rough) / (component.hsub * component.vsub)
    return bits / bands.bytes_a_pixel


def _roughnesses(bands: Bands, component: Component, generous: bool) -> Iterator[float]:
    fmt, samples = bands.layout.format, bands.samples[component.name]
    quantum = quantum_of(samples, component.bits, 2 if generous else _MANY_LEVELS)
    join = _BAND // 2 if _straddles(bands.layout) and component.vsub == 1 else None
    # A scene with no colour leaves no mosaic, and dither makes one.
    for step in (1, 2) if fmt.cfa or (generous and component.bits < 8) else (1,):
        yield roughness(samples / quantum, step, join)
        if generous and join and len(samples) < _ENOUGH_JOINS:
            yield roughness(samples / quantum, step)
        if generous and component.name in ("R", "B") and "G" in bands.samples:
            green = bands.samples["G"] * 2.0 ** (component.bits - fmt.component("G").bits)
            yield roughness((samples - green) / quantum, step)


def roughness(values: Floats, step: int = 1, join: int | None = None) -> float:
    """About the bits that a sample takes, given its neighbour to the left or above.

    Inside a tile the row above is near in memory whatever the truth, so the row `join`, where
    two tiles meet, speaks for all.
    """
    values = values.astype(np.float32)
    column = values if join is None else values[:, join - 1 : join + 1]
    sizes = [
        float(np.log2(1 + np.abs(gaps)).mean())
        for gaps in (values[..., step:] - values[..., :-step], column[:, step:] - column[:, :-step])
        if gaps.size
    ]
    # A difference also has a sign and a length to state, unless nearly all are zero.
    return float(np.mean([size + 2.4 * size / (size + 0.4) for size in sizes] or [0]))


def quantum_of(samples: Samples, depth: int, least_levels: int = 2) -> np.float32:
    """The usual step between levels, so that 8-bit content costs the same in a deep format."""
    levels = np.flatnonzero(np.bincount(samples.ravel())) if depth > 8 else ()
    if len(levels) < least_levels:
        return np.float32(1)
    return np.float32(min(float(np.median(np.diff(levels))), (1 << depth - 8) + 1))


def is_natural(bands: Bands) -> bool:
    """Whether it has grain and many levels, and passes smoothly between them."""
    main = main_component(bands.layout.format)
    samples = bands.samples.get(main.name)
    if samples is None or len(np.unique(samples[:, :2])) < min(_MANY_LEVELS, 2**main.bits / 4):
        return False
    step = site_step(bands.layout.format)
    gaps = np.abs(samples[..., step:].astype(np.float32) - samples[..., :-step])
    grain = np.mean(gaps[:, step:] != gaps[:, :-step])
    return bool(grain > 0.2 and np.median(gaps[gaps > 0]) < 0.7 * samples.std())


def is_green_and_pink(bands: Bands) -> bool:
    """Whether Cb and Cr are one picture, with more in it than Y has: they hold the luma."""
    if not {"Y", "Cb", "Cr"} <= bands.samples.keys():
        return False
    luma, blue, red = (
        bands.samples[c.name] * np.float32(256 / 2**c.bits) for c in colours(bands.layout.format)
    )
    if min(blue.shape[1:]) < 2:
        return False
    step = bands.layout.format.subsampling[0]
    detail = [float(np.abs(np.diff(a, axis=1)).mean()) for a in (luma, blue, red)]
    alike = float(np.abs(blue - red).mean()) < 0.2 * float(blue.std()) + 1.2 * detail[1]
    wider = min(blue.std(), red.std()) > max(
        2.0, 1.2 * detail[1], 0.9 * float(luma[..., ::step].std())
    )
    return bool(alike and wider and min(detail[1:]) >= 0.8 * detail[0])
