"""Demosaicing any cell of 2x2 or 4x4 sites, such as quad Bayer and RGB-IR.

A missing colour is read off a plane, fitted by weighted least squares to the nearest samples of
that colour. Unlike a plain mean, that is exact on a ramp when the samples lie to one side.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from fmtool.colour.transfer import Floats
from fmtool.formats.mosaic import side
from fmtool.frame import Samples

_MARGIN = 8  # whole cells, and enough for two passes
_REACH = 4

_Taps = tuple[tuple[int, int, float], ...]  # rows down, columns across, weight


def demosaic(raw: Samples, cfa: str, top: int, bottom: int, follow_green: bool) -> list[Floats]:
    """Red, green and blue of these rows. Infrared sites are gaps, and nothing is subtracted.

    With `follow_green`, red and blue take their fine detail from green, which has more sites.
    """
    cell, width = side(cfa), raw.shape[1]
    first = top // cell * cell
    rows, columns = _around(first, bottom, len(raw), cell), _around(0, width, width, cell)
    band = raw[rows][:, columns].astype(np.float32)
    green = _filled(band, cfa, "G")
    base = green if follow_green else np.zeros_like(green)
    rest = band[_REACH:-_REACH, _REACH:-_REACH] - base
    green, base = (each[_REACH:-_REACH, _REACH:-_REACH] for each in (green, base))
    rgb = base + _filled(rest, cfa, "R"), green, base + _filled(rest, cfa, "B")
    return [channel[top - first : bottom - first, :width] for channel in rgb]


def _around(start: int, stop: int, length: int, cell: int) -> Samples:
    """Indices of whole cells and a margin. Past an edge, the nearest site of its kind stands in."""
    at = np.arange(start - _MARGIN, stop + -stop % cell + _MARGIN)
    last = length - 1 - (length - 1 - at) % cell
    inside: Samples = np.minimum(np.maximum(at, at % cell), last).clip(0)
    return inside


def _filled(band: Floats, cfa: str, colour: str) -> Floats:
    """One colour at every site of `band`, less a border of `_REACH`."""
    cell = side(cfa)
    phases = {(y, x): band[y::cell, x::cell].copy() for y, x in product(range(cell), repeat=2)}
    filled = np.empty([length - 2 * _REACH for length in band.shape], np.float32)
    down, across = (length // cell for length in filled.shape)
    for y, x in phases:
        total = np.zeros((down, across), np.float32)
        for dy, dx, weight in _taps(cfa, colour, y, x):
            (row, phase_y), (column, phase_x) = (divmod(n + _REACH, cell) for n in (y + dy, x + dx))
            total += weight * phases[phase_y, phase_x][row : row + down, column : column + across]
        filled[y::cell, x::cell] = total
    return filled


@lru_cache(maxsize=256)
def _taps(cfa: str, colour: str, y: int, x: int) -> _Taps:
    cell = side(cfa)
    if cfa[y * cell + x] == colour:
        return ((0, 0, 1.0),)
    steps = product(range(-_REACH, _REACH + 1), repeat=2)
    places = np.array(
        [s for s in steps if cfa[(y + s[0]) % cell * cell + (x + s[1]) % cell] == colour]
    )
    distances = (places**2).sum(1)
    # Take the nearest samples, and more until they surround the site.
    for limit in np.unique(distances):
        near = places[distances <= limit]
        if (near.min(0) <= 0).all() and (near.max(0) >= 0).all() and _spans(near):
            break
    design = np.column_stack([np.ones(len(near)), near])
    root = 1 / (near**2).sum(1)  # weights fall with the fourth power of the distance
    weights = np.linalg.pinv(design * root[:, None])[0] * root
    return tuple((dy, dx, float(w)) for (dy, dx), w in zip(near.tolist(), weights, strict=True))


def _spans(places: Samples) -> bool:
    """Whether a plane through samples at these places has just one value at the origin."""
    with_level = np.column_stack([np.ones(len(places)), places])
    return bool(np.linalg.matrix_rank(with_level) > np.linalg.matrix_rank(places))
