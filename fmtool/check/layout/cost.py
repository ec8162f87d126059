"""How rough a frame is under a layout, in bits a byte. The true layout is the smoothest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.check.measures import Floats, colours, site_step, spread
from fmtool.codecs.packing import spare_bits, unpack_rows
from fmtool.codecs.raw import plane_rows
from fmtool.frame import Bytes, Samples
from fmtool.geometry import Layout, PlaneLayout

_BAND = 8  # picture rows: a whole number of groups in every format
_BANDS = 16
_FEW_LEVELS = 24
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
    arrays: dict[str, Samples] = {}
    spare = 0.0
    for place in places:
        rows = _strips(buffer, place, tops, layout.width)
        unpack_rows(rows, place.plane, layout.format, arrays)
        spare += _changing_padding(rows, place) / (place.plane.pixels * place.plane.rows)
    samples = {name: a.reshape(len(tops), -1, a.shape[1]) for name, a in arrays.items()}
    size = sum(place.plane.size / (place.plane.pixels * place.plane.rows) for place in places)
    return Bands(layout, samples, spare, size)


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


def cost(bands: Bands) -> float:
    row = bands.layout.format
    bits = bands.spare
    for name, depth, hsub, vsub in row.components:
        if name in bands.samples:
            # A scene with no colour leaves no mosaic.
            rough = min(roughness(bands.samples[name], depth, n) for n in {1, site_step(row)})
            # Alpha is nearly always constant, so a reading that fills it with detail pays more.
            bits += min(depth, rough * (3 if name == "A" else 1)) / (hsub * vsub)
    return bits / bands.bytes_a_pixel


def roughness(samples: Samples, depth: int, step: int = 1) -> float:
    """About the bits that a sample takes, given its neighbour to the left or above."""
    values = _ranked(samples) if depth > 8 else samples.astype(np.float32)
    sizes = [
        float(np.log2(1 + np.abs(gaps)).mean())
        for gaps in (values[..., step:] - values[..., :-step], values[:, step:] - values[:, :-step])
        if gaps.size
    ]
    # A difference also has a sign and a length to state, unless nearly all are zero.
    return float(np.mean([size + 2.4 * size / (size + 0.4) for size in sizes] or [0]))


def _ranked(samples: Samples) -> Floats:
    """With unused levels closed up, so that 8-bit content costs the same in a deep format."""
    ranks = (np.bincount(samples.ravel()) > 0).cumsum().astype(np.float32)
    if ranks[-1] < _FEW_LEVELS:  # closing up the levels of a drawn picture would hide its edges
        ranks = np.arange(len(ranks), dtype=np.float32) * min(1, 256 / len(ranks))
    values: Floats = ranks[samples]
    return values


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
