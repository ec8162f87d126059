"""Moving the bytes of a plane between tiles and plain rows."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fmtool.formats import Tile
from fmtool.frame import Bytes


def untile(data: Bytes, tile: Tile, stride: int) -> Bytes:
    """Rows of `stride` bytes from the flat bytes of whole rows of tiles."""
    across = stride // tile.width
    tiles = _tile_rows(data, tile).reshape(-1, tile.height)
    down = len(tiles) // across
    if tile.z_order:
        tiles = tiles[z_order(across, down).ravel()]
    rows = np.ascontiguousarray(tiles.reshape(down, across, tile.height).transpose(0, 2, 1))
    return rows.view(np.uint8).reshape(-1, stride)


def retile(rows: Bytes, tile: Tile) -> Bytes:
    """The inverse of `untile`."""
    down, across = len(rows) // tile.height, rows.shape[1] // tile.width
    pieces = _tile_rows(rows, tile).reshape(down, tile.height, across)
    tiles = np.ascontiguousarray(pieces.transpose(0, 2, 1)).reshape(-1, tile.height)
    if tile.z_order:
        tiles = tiles[np.argsort(z_order(across, down).ravel())]
    return tiles.view(np.uint8).ravel()


@lru_cache(maxsize=8)
def z_order(across: int, down: int) -> NDArray[np.intp]:
    """The place in memory of the tile at each row and column.

    Blocks of 2x2 tiles follow each other along a pair of rows. Even blocks store their top
    pair first and odd blocks their bottom pair. A last row with no partner is stored in order.
    """
    row, column = np.indices((down, across))
    block = column // 2
    second_pair = (row ^ block) & 1
    places: NDArray[np.intp] = row // 2 * 2 * across + 4 * block + 2 * second_pair + column % 2
    if down % 2:
        places[-1] = (down - 1) * across + np.arange(across)
    return places


def _tile_rows(data: Bytes, tile: Tile) -> NDArray[np.generic]:
    """One element for each row of a tile, so that numpy moves it in one step."""
    unit = f"u{tile.width}" if tile.width in (2, 4, 8) else f"V{tile.width}"
    return np.ascontiguousarray(data).reshape(-1).view(unit)
