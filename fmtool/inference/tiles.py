"""Is the dump made of tiles, and how many lie side by side?"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmtool.formats import Tile
from fmtool.frame import Bytes
from fmtool.inference.data import Data, log_distance, spread, unlikeness
from fmtool.inference.repetition import mismatch_by_lag
from fmtool.inference.shapes import Shape
from fmtool.v4l2.layout import Layout

WIDEST_TILE = 64  # bytes

_SAMPLED_BYTES = 1 << 19
_BLOCK_EDGES = 0.25  # bits; what a video codec leaves between its blocks
_RUN_BYTES = 48
_FOLDED_BYTES = 1 << 17
_LEAST_CONTRAST = 3.0  # standard deviations by which top rows of tiles follow worse than others


class Tiling(NamedTuple):
    pitch: int  # of the untiled rows
    origin: int  # where the first tile starts


def tilings(data: Data, tile: Tile, offset: int | None) -> list[Tiling]:
    """Ways that `tile` could cover the first plane; none if the bytes show no such tiles."""
    area = tile.width * tile.height
    length = min(data.size * 2 // 3, max(_SAMPLED_BYTES, 2048 * area // 4)) // area * area
    if length < 6 * area:
        return []
    # Tiles show best away from the top, which is often blank sky.
    skipped = min(data.size * 2 // 3 - length, 1 << 20) // 3 // area * area
    stretch = data.span(skipped, length + area)
    phase = _top_row(stretch, tile)
    if phase is None:
        return []
    found = []
    for first in {phase, 0} if offset is None else {offset % area}:
        if min(abs(first - phase), area - abs(first - phase)) > tile.width // 2:
            continue
        if first and offset is None and (data.size - first) % area:
            continue  # blocks left by JPEG fold like tiles, but do not fill the file
        tiles = stretch[first : first + length].reshape(-1, tile.height, tile.width)
        for across in _tiles_across(tiles, tile):
            band = across * area
            origins = {first, data.size % (band // 2)}
            if not tile.z_order:
                origins.add(first + (skipped // area + _left_column(tiles, across)) % across * area)
            origins = origins if offset is None else {offset}
            found += [Tiling(across * tile.width, at) for at in origins if at % area == first]
    return found


def _top_row(stretch: Bytes, tile: Tile) -> int | None:
    """Where tiles start, if one of their rows follows the row before it far worse than all else."""
    area = tile.width * tile.height
    blocks = stretch.reshape(-1, area)
    chosen = np.arange(1, len(blocks), max(1, len(stretch) // _FOLDED_BYTES) | 1)
    above = np.hstack([blocks[chosen - 1, -tile.width :], blocks[chosen, : -tile.width]])
    jumps = log_distance(blocks[chosen], above).mean(0)
    around = np.concatenate([jumps, jumps[: tile.width - 1]])
    by_start = np.convolve(around, np.ones(tile.width) / tile.width, "valid")
    start = int(by_start.argmax())
    others = np.roll(by_start, -start)[tile.width :: tile.width]
    excess = by_start[start] - np.median(others)
    alone = others.max() - np.median(others) < 0.6 * excess
    if not alone or excess * np.sqrt(len(chosen) * tile.width) <= _LEAST_CONTRAST * min(
        1, jumps.mean()
    ):
        return None
    return start if _rows_break_off(np.roll(blocks[chosen], -start, 1), tile) else None


def _rows_break_off(tiles: Bytes, tile: Tile) -> bool:
    """Whether each row of a tile also ends in a seam. Padded plain rows have far fewer."""
    if tile.width < 8:
        return True
    rows = tiles.reshape(-1, tile.width)
    lags = [lag for lag in (2, 5) if lag < tile.width - 2]
    return any(
        log_distance(rows[1:, :lag], rows[:-1, -lag:]).mean()
        > 1.005 * log_distance(rows[:, lag:], rows[:, :-lag]).mean()
        for lag in lags
    )


def _tiles_across(tiles: Bytes, tile: Tile) -> set[int]:
    """The lags at which top rows best continue bottom rows."""
    most = min(len(tiles) // 2, (1 << 15) // tile.width)
    mismatch = mismatch_by_lag(tiles[:, -1], tiles[:, 0])[: most + 3] + 1
    if tile.z_order:  # the tile below is two places short of, or past, two rows of tiles
        counts = np.arange(4, (len(mismatch) - 4) // 2, 2)
        lags = np.stack([2 * counts - 2, 2 * counts + 2])
    else:
        counts = np.arange(max(2, 64 // tile.width), len(mismatch) - 1)
        lags = counts[None]
    if not len(counts):
        return set()
    own = mismatch[lags].sum(0)
    # Planes of one flat value match at many lags, but not better than at the next.
    sharpness = own / (mismatch[lags - 1] + mismatch[lags + 1]).sum(0)
    return {int(counts[own.argmin()]), *counts[np.argsort(sharpness)[:2]].tolist()}


def band_break(untiled: Data, layout: Layout) -> float:
    """Bits a byte by which the picture follows on worse between rows of tiles than inside them.

    With the wrong number of tiles side by side, each tile is still whole, but not the picture.
    """
    place, start = layout.planes[0], layout.pix.offset or 0
    assert place.plane.tile
    height = place.plane.tile.height
    bands = min(place.rows, (untiled.size - start) // place.pitch) // height
    if bands < 2 or height < 8:
        return 0
    tops = np.unique(spread(1, bands, 24)) * height * place.pitch + start
    runs = tops[:, None] + np.unique(spread(0, max(1, place.row_bytes - _RUN_BYTES), 12))
    rows = untiled.take(runs.ravel() - np.array([[2], [1], [0], [-1]]) * place.pitch, _RUN_BYTES)
    before, across, after = (unlikeness(a, b).mean() for a, b in pairwise(rows))
    return max(0.0, float(across - max(before, after)) - _BLOCK_EDGES)


def groups_across(data: Data, shape: Shape, offset: int) -> set[int]:
    """How many groups of several lines may lie side by side."""
    count = min(data.size - offset, _SAMPLED_BYTES) // shape.size
    if count < 16:
        return set()
    first = shape.lanes[0]
    samples = shape.unpack(data.span(offset, count * shape.size).reshape(count, -1))[0]
    return _tiles_across(samples.reshape(count, first.down, -1), Tile(first.across, first.down))


def _left_column(tiles: Bytes, across: int) -> int:
    jumps = log_distance(tiles[1:, :, 0], tiles[:-1, :, -1]).mean(1)
    whole = len(jumps) // across * across
    return int(jumps[:whole].reshape(-1, across).mean(0).argmax()) + 1
