"""Demosaicing, and making a mosaic."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fmtool.colour import any_mosaic
from fmtool.colour.transfer import Floats
from fmtool.formats.mosaic import BAYER_ORDERS, side
from fmtool.frame import Samples

_MARGIN = 2
_CHANNEL = {"R": 0, "G": 1, "B": 2}
_Neighbour = Callable[[int, int], Floats]


def sites(cfa: str) -> dict[str, tuple[int, int]]:
    """Row and column of each site in the cell.

    Bayer's are R, Gr, Gb and B. Those of other mosaics are numbered row by row: R0, R1 and so on.
    """
    places = {}
    for index, colour in enumerate(cfa):
        if cfa not in BAYER_ORDERS:
            name = f"{colour}{cfa[:index].count(colour)}"
        else:
            name = colour + cfa[index ^ 1].lower() if colour == "G" else colour
        places[name] = divmod(index, side(cfa))
    order = sorted(places, key=lambda name: ("RGBI".index(name[0]), name == "Gb"))
    return {name: places[name] for name in order}


def mosaic(rgb: list[Floats], cfa: str) -> Floats:
    """The rows start at the top of a cell. Infrared sites get no light."""
    picked, cell = np.zeros_like(rgb[0]), side(cfa)
    for name, (y, x) in sites(cfa).items():
        if name[0] in _CHANNEL:
            picked[y::cell, x::cell] = rgb[_CHANNEL[name[0]]][y::cell, x::cell]
    return picked


def demosaic(raw: Samples, cfa: str, top: int, bottom: int, method: str) -> list[Floats]:
    """Red, green and blue of rows `top` (which is even) to `bottom`, in sample values.

    "malvar" is the 5x5 linear filter of Malvar, He and Cutler (ICASSP 2004): bilinear
    interpolation, corrected by the curvature of the colour that the pixel does have.
    """
    if cfa not in BAYER_ORDERS:
        return any_mosaic.demosaic(raw, cfa, top, bottom, follow_green=method == "malvar")
    height, width = bottom - top, raw.shape[1]
    down, across = (height + 1) // 2, (width + 1) // 2
    start, stop = top - _MARGIN, top + 2 * down + _MARGIN
    # Mirroring about the edge pixel keeps each colour on its own sites.
    edges = ((max(0, -start), max(0, stop - len(raw))), (_MARGIN, _MARGIN + width % 2))
    padded = np.pad(raw[max(0, start) : stop], edges, mode="reflect")
    phases = [[padded[y::2, x::2].astype(np.float32) for x in (0, 1)] for y in (0, 1)]
    rgb = [np.empty((2 * down, 2 * across), np.float32) for _ in range(3)]
    for name, (y, x) in sites(cfa).items():

        def at(dy: int, dx: int, y: int = y, x: int = x) -> Floats:
            (row, odd_y), (column, odd_x) = divmod(y + dy + _MARGIN, 2), divmod(x + dx + _MARGIN, 2)
            return phases[odd_y][odd_x][row : row + down, column : column + across]

        estimate = _at_green if name[0] == "G" else _at_red_or_blue
        values = estimate(at, method == "malvar")
        for channel, value in zip(
            rgb, values if name in ("R", "Gr") else values[::-1], strict=True
        ):
            channel[y::2, x::2] = value
    return [channel[:height, :width] for channel in rgb]


def _at_red_or_blue(at: _Neighbour, corrected: bool) -> list[Floats]:
    """The pixel's own colour, green, and the opposite colour."""
    own = at(0, 0)
    green = (at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1)) * 0.25
    opposite = (at(-1, -1) + at(-1, 1) + at(1, -1) + at(1, 1)) * 0.25
    if corrected:
        curvature = own - (at(-2, 0) + at(2, 0) + at(0, -2) + at(0, 2)) * 0.25
        green += curvature * 0.5
        opposite += curvature * 0.75
    return [own, green, opposite]


def _at_green(at: _Neighbour, corrected: bool) -> list[Floats]:
    """The colour of the pixel's row, green, and the colour of its column."""
    own = at(0, 0)
    of_row, of_column = (at(0, -1) + at(0, 1)) * 0.5, (at(-1, 0) + at(1, 0)) * 0.5
    if corrected:
        shared = own * 0.625 - (at(-1, -1) + at(-1, 1) + at(1, -1) + at(1, 1)) * 0.125
        along, across = (at(0, -2) + at(0, 2)) * 0.0625, (at(-2, 0) + at(2, 0)) * 0.0625
        of_row += shared + across - 2 * along
        of_column += shared + along - 2 * across
    return [of_row, own, of_column]
