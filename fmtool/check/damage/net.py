"""A small convolutional net that gives, for each cell of a channel, the log-odds of damage.

It sees the steps between neighbouring samples, and not the scene. Each cell also sees the mean of
its row, of its column and of the whole channel, which tell a long break from a short edge and a
screen from a photograph. tools/fit/damage_net.py makes the weights.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from fmtool.check.damage.channels import Channel, Traits
from fmtool.frame import Mask, Samples
from fmtool.measure import Floats
from fmtool.support import parallel

Weights = dict[str, Floats]

WEIGHTS = Path(__file__).with_name("net.npz")
CELL = 16  # samples across and down
PATCH = 4  # samples across and down that the first layer takes at once
INPUTS = 8 * PATCH**2 + 2 * PATCH + len(Traits._fields)  # maps of steps, divisions and traits
BLOCKS = 3  # layers that work on cells

_DIVISIONS = (2, 3, 4)  # mosaics of cameras have this many across or down
_TILE = 1280  # samples across and down that are judged at once, which bounds the memory
_BAND_SAMPLES = 60_000  # so that the maps of steps stay in the processor's cache


def damage_odds(channels: list[Channel], weights: Weights) -> list[Floats]:
    """For each channel, indexed by the row and column of the cell."""
    grids = [list(map(_cuts, channel.samples.shape)) for channel in channels]
    tiles = (
        _bands(channel, padded, *tile)
        for channel, grid in zip(channels, grids, strict=True)
        for padded in [with_margin(channel.samples)]
        for tile in product(*grid)
    )
    odds = parallel.ordered_map(partial(_odds, weights), tiles)
    return [np.block([[next(odds) for _ in across] for _ in down]) for down, across in grids]


@cache
def fitted() -> Weights:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def with_margin(samples: Samples) -> Samples:
    """Its edges repeated out to whole cells, and then by two samples all round."""
    margins = [(2, 2 + -side % CELL) for side in samples.shape]
    return np.pad(samples, margins, "edge")


def divisions(length: int) -> Mask:
    """For each boundary between samples, whether a half, third or quarter of the side is there."""
    marks = np.zeros(length + -length % CELL + 1, np.bool_)
    for parts in _DIVISIONS:
        marks[np.arange(1, parts) * length // parts] = True
    return marks


def inputs(samples: Samples, unit: float, traits: Traits, rows: Mask, columns: Mask) -> Floats:
    """Indexed by feature, and by the row and column of the patch.

    `samples` has a margin of two. `rows` and `columns` mark the divisions inside it.
    """
    levels = samples * np.float32(1 / unit)
    down, across = np.diff(levels[:-1, 2:-2], axis=0), np.diff(levels[2:-2, :-1])
    tall, wide = np.log1p(np.abs(down)), np.log1p(np.abs(across))
    inner = levels[2:-2, 2:-2]
    maps = (
        tall[1:-1],
        wide[:, 1:-1],
        tall[1:-1] * np.sign(down[1:-1]),
        wide[:, 1:-1] * np.sign(across[:, 1:-1]),
        # A lens spreads an edge over several steps, and a break is one step alone.
        tall[1:-1] - np.maximum(tall[:-2], tall[2:]),
        wide[:, 1:-1] - np.maximum(wide[:, :-2], wide[:, 2:]),
        np.log1p(np.abs(down[:-2] + down[1:-1])),  # over two rows, as within a field
        # Memory that was never written is exactly zero, and a dark scene is only near it.
        np.log1p(inner.clip(0, 255)) - np.float32(4) - (inner == 0) * np.float32(2),
    )
    height, width = (side // PATCH for side in maps[0].shape)
    found = np.empty((INPUTS, height, width), np.float32)
    patches, hints = np.split(found, [len(maps) * PATCH**2])
    for target, each in zip(patches.reshape(-1, PATCH, PATCH, height, width), maps, strict=True):
        target[...] = each.reshape(height, PATCH, width, PATCH).transpose(1, 3, 0, 2)
    hints[:PATCH] = rows[: height * PATCH].reshape(-1, PATCH).T[:, :, None]
    hints[PATCH : 2 * PATCH] = columns[: width * PATCH].reshape(-1, PATCH).T[:, None]
    hints[2 * PATCH :] = np.array(traits)[:, None, None]
    hints[: 2 * PATCH] *= 4  # as large as a break
    return found


def _cuts(length: int) -> list[slice]:
    cells = -(-length // CELL)
    ends = np.linspace(0, cells, -(-length // _TILE) + 1).astype(int) * CELL
    return [slice(start, stop) for start, stop in pairwise(ends.tolist())]


def _bands(channel: Channel, padded: Samples, down: slice, across: slice) -> Iterator[Floats]:
    rows, columns = map(divisions, channel.samples.shape)
    tall = max(CELL, _BAND_SAMPLES // (across.stop - across.start) // CELL * CELL)
    for top in range(down.start, down.stop, tall):
        samples = padded[top : min(top + tall, down.stop) + 4, across.start : across.stop + 4]
        yield inputs(samples, channel.unit, channel.traits, rows[top:], columns[across])


def _layer(weights: Weights, name: str, maps: Floats) -> Floats:
    outputs = maps.reshape(-1, maps.shape[-1]) @ weights[name]
    outputs += weights[f"{name}.bias"]
    return outputs.reshape(*maps.shape[:-1], -1)


def _odds(weights: Weights, bands: Iterable[Floats]) -> Floats:
    layer = partial(_layer, weights)
    patches = (_relu(layer("patch", np.moveaxis(band, 0, -1))) for band in bands)
    maps = np.concatenate([_relu(layer("half", _quads(band))) for band in patches])
    maps += _relu(layer("near", _neighbourhoods(maps)))
    maps = _relu(layer("cell", _quads(maps)))
    for block in range(BLOCKS):
        change = layer(f"around{block}", _neighbourhoods(maps))
        for name, axes in (("row", (1,)), ("column", (0,)), ("whole", (0, 1))):
            change += layer(f"{name}{block}", maps.mean(axes, keepdims=True))
        maps += _relu(change)
    return layer("odds", maps)[..., 0]


def _relu(maps: Floats) -> Floats:
    np.maximum(maps, 0, out=maps)
    return maps


def _quads(maps: Floats) -> Floats:
    """The features of each 2x2 block, side by side."""
    rows, columns, _ = maps.shape
    blocks = maps.reshape(rows // 2, 2, columns // 2, -1).swapaxes(1, 2)
    return blocks.reshape(rows // 2, columns // 2, -1)


def _neighbourhoods(maps: Floats) -> Floats:
    """The features of each place and the eight around it, side by side."""
    rows, columns, _ = maps.shape
    padded = np.pad(maps, ((1, 1), (1, 1), (0, 0)))
    return np.concatenate([padded[y:, x:][:rows, :columns] for y in range(3) for x in range(3)], 2)
