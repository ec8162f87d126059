"""From a byte of a buffer to its place in the picture, and back."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.codecs.tiling import byte_offsets
from fmtool.frame import Mask
from fmtool.v4l2.layout import Layout, PlaneLayout

Indices = NDArray[np.intp]


class Places(NamedTuple):
    """One value for each byte that was asked about. Rows and columns count only where `inside`."""

    inside: Mask  # the byte holds samples of this plane: it is no padding and no header
    row: Indices  # of the plane
    column: Indices  # in bytes


def locate(place: PlaneLayout, offsets: Indices) -> Places:
    """The inverse of `byte_offsets`."""
    if tile := place.plane.tile:
        starts, numbers = _tile_runs(place)
        index = np.searchsorted(starts, offsets, "right") - 1
        beyond = offsets - starts[index]
        row, run = np.divmod(numbers[index], -(-place.row_bytes // tile.run))
        column = run * tile.run + beyond
        return Places((index >= 0) & (beyond < tile.run) & (column < place.row_bytes), row, column)
    row, column = np.divmod(offsets - place.offset, place.pitch)
    return Places((row >= 0) & (row < place.rows) & (column < place.row_bytes), row, column)


def picture_rows_at(layout: Layout, offsets: Indices) -> Indices:
    """The row of the picture, as stored, that each byte belongs to; -1 for padding."""
    rows = np.full(offsets.shape, -1)
    for place in layout.planes:
        inside, row, _ = locate(place, offsets)
        rows[inside] = row[inside] * place.plane.rows
    return rows


@lru_cache(maxsize=4)
def _tile_runs(place: PlaneLayout) -> tuple[Indices, Indices]:
    """Where each unbroken piece of a row starts, in memory order, and its number in row order."""
    assert place.plane.tile
    columns = np.arange(0, place.row_bytes, place.plane.tile.run)
    starts = byte_offsets(place, np.arange(place.rows)[:, None], columns).ravel()
    numbers = np.argsort(starts)
    return starts[numbers], numbers
