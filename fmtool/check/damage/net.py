"""A small convolutional net that gives, for each cell of a channel, the log-odds of damage.

Each cell also sees the mean of its row, of its column and of the whole channel, which tell a long
break from a short edge and a screen from a photograph. tools/fit/damage_net.py trains one.
"""

from __future__ import annotations

from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmtool.check.damage.channels import CELL, Channel
from fmtool.check.damage.inputs import Piece, patches
from fmtool.measure import Floats
from fmtool.support import parallel

Weights = dict[str, Floats]
Nets = tuple[Weights, Weights]

WEIGHTS = Path(__file__).with_name("net.npz")
DILATIONS = (1, 2, 4, 1)  # in cells, of the layers that work on cells

_TILE = 1280  # samples across and down that are judged at once, which bounds the memory
# A band has so many samples or places, so that its maps stay in the processor's cache.
_BAND_SAMPLES, _BAND_PLACES = 120_000, 2000


class Fit(NamedTuple):
    nets: Nets
    thresholds: dict[str, float]


def damage_odds(channels: list[Channel], weights: Weights) -> list[Floats]:
    """For each channel, indexed by the row and column of the cell."""
    grids = [list(map(_cuts, channel.samples.shape)) for channel in channels]
    tiles = (
        whole.cut(*down, *across)
        for whole, grid in zip(map(Piece.of, channels), grids, strict=True)
        for down, across in product(*grid)
    )
    odds = parallel.ordered_map(partial(_odds, weights), tiles)
    return [np.block([[next(odds) for _ in across] for _ in down]) for down, across in grids]


@cache
def fitted() -> Fit:
    """In the file, each layer has the nets along its first axis."""
    with np.load(WEIGHTS) as stored:
        arrays = {name: stored[name].astype(np.float32) for name in stored.files}
    thresholds = {name: float(each) for name, each in arrays.items() if not each.ndim}
    first, second = ({name: each[n] for name, each in arrays.items() if each.ndim} for n in (0, 1))
    return Fit((first, second), thresholds)


def _cuts(length: int) -> list[tuple[int, int]]:
    """In cells."""
    cells = -(-length // CELL)
    ends = np.linspace(0, cells, -(-length // _TILE) + 1).astype(int)
    return list(pairwise(ends.tolist()))


def _odds(weights: Weights, tile: Piece) -> Floats:
    layer = partial(_layer, weights)
    down, across = tile.cells
    tall = max(1, _BAND_SAMPLES // CELL**2 // across)
    bands = (
        patches(tile.cut(top, min(top + tall, down), 0, across)) for top in range(0, down, tall)
    )
    bands = (_relu(layer("patch", np.moveaxis(band, 0, -1))) for band in bands)
    maps = np.concatenate([_relu(layer("half", _quads(band))) for band in bands])
    maps += _relu(_convolved(weights, "near", maps, 1))
    maps = _relu(layer("cell", _quads(maps)) + layer("breaks", tile.breaks))
    for block, dilation in enumerate(DILATIONS):
        change = _convolved(weights, f"around{block}", maps, dilation)
        for name, axes in (("row", (1,)), ("column", (0,)), ("whole", (0, 1))):
            change += layer(f"{name}{block}", maps.mean(axes, keepdims=True))
        maps += _relu(change)
    return layer("odds", maps)[..., 0]


def _layer(weights: Weights, name: str, maps: Floats) -> Floats:
    """`maps` is indexed by row and column, and then by anything."""
    rows, columns = maps.shape[:2]
    outputs = maps.reshape(rows * columns, -1) @ weights[name]
    outputs += weights[f"{name}.bias"]
    return outputs.reshape(rows, columns, -1)


def _convolved(weights: Weights, name: str, maps: Floats, dilation: int) -> Floats:
    """A layer on each place and the eight that lie `dilation` places around it."""
    padded = np.pad(maps, ((dilation, dilation), (dilation, dilation), (0, 0)))
    windows = sliding_window_view(padded, 2 * [2 * dilation + 1], (0, 1))
    around = np.moveaxis(windows[..., ::dilation, ::dilation], 2, -1)
    tall = _BAND_PLACES // maps.shape[1]
    bands = (around[top : top + tall] for top in range(0, len(maps), tall))
    return np.concatenate([_layer(weights, name, band) for band in bands])


def _relu(maps: Floats) -> Floats:
    np.maximum(maps, 0, out=maps)
    return maps


def _quads(maps: Floats) -> Floats:
    """The features of each 2x2 block, side by side."""
    rows, columns, _ = maps.shape
    return maps.reshape(rows // 2, 2, columns // 2, -1).swapaxes(1, 2)
