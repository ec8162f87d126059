"""What the net sees of a channel: the steps between neighbouring samples, and not the scene."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.check.damage.breaks import MEASURES, breaks
from fmtool.check.damage.channels import CELL, Channel, Traits
from fmtool.frame import Samples
from fmtool.measure import Floats

PATCH = 4  # samples across and down that the first layer takes at once
_HALF = PATCH // 2  # the same in the companion
PATCH_INPUTS = 8 * PATCH**2 + 4 * _HALF**2 + len(Traits._fields)
CELL_INPUTS = 2 * MEASURES


class Piece(NamedTuple):
    """Whole cells of a channel."""

    samples: Samples  # with a margin of two
    companion: Samples  # with a margin of one
    breaks: Floats
    unit: float
    traits: Traits

    @classmethod
    def of(cls, channel: Channel) -> Piece:
        """All of it, with its edges repeated out to whole cells."""
        measures = breaks(channel)
        samples = _padded(channel.samples, measures.shape[:2], CELL, 2)
        companion = _padded(channel.companion, measures.shape[:2], CELL // 2, 1)
        return cls(samples, companion, measures, channel.unit, channel.traits)

    @property
    def cells(self) -> tuple[int, int]:
        """Down and across."""
        return len(self.breaks), self.breaks.shape[1]

    def cut(self, top: int, bottom: int, left: int, right: int) -> Piece:
        """In cells."""

        def part(of: Samples, side: int, margins: int) -> Samples:
            return of[top * side : bottom * side + margins, left * side : right * side + margins]

        return self._replace(
            samples=part(self.samples, CELL, 4),
            companion=part(self.companion, CELL // 2, 2),
            breaks=self.breaks[top:bottom, left:right],
        )


def patches(piece: Piece) -> Floats:
    """Indexed by feature, and by the row and column of the patch."""
    height, width = (count * CELL // PATCH for count in piece.cells)
    scale = np.float32(1 / piece.unit)
    own, beside = _own_maps(piece.samples * scale), _companion_maps(piece.companion * scale)
    found = rest = np.empty((PATCH_INPUTS, height, width), np.float32)
    for side, maps in ((PATCH, own), (_HALF, beside)):
        for each in maps:
            target, rest = rest[: side**2].reshape(side, side, height, width), rest[side**2 :]
            target[...] = each.reshape(height, side, width, side).transpose(1, 3, 0, 2)
    rest[...] = np.array(piece.traits)[:, None, None]
    return found


def _own_maps(levels: Floats) -> list[Floats]:
    down, across = np.diff(levels[:-1, 2:-2], axis=0), np.diff(levels[2:-2, :-1])
    tall, wide = _size(down), _size(across)
    inner = levels[2:-2, 2:-2]
    return [
        tall[1:-1],
        wide[:, 1:-1],
        np.copysign(tall[1:-1], down[1:-1]),
        np.copysign(wide[:, 1:-1], across[:, 1:-1]),
        # A lens spreads an edge over several steps, and a break is one step alone.
        tall[1:-1] - np.maximum(tall[:-2], tall[2:]),
        wide[:, 1:-1] - np.maximum(wide[:, :-2], wide[:, 2:]),
        _size(down[:-2] + down[1:-1]),  # over two rows, as within a field
        # Memory that was never written is exactly zero, and a dark scene is only near it.
        _size(inner.clip(0, 255)) - np.float32(4) - (inner == 0) * np.float32(2),
    ]


def _companion_maps(levels: Floats) -> list[Floats]:
    steps = np.diff(levels[:-1, 1:-1], axis=0), np.diff(levels[1:-1, :-1])
    sizes = list(map(_size, steps))
    return [*sizes, *map(np.copysign, sizes, steps)]


def _size(steps: Floats) -> Floats:
    sizes = np.abs(steps)
    sizes += 1
    np.log(sizes, out=sizes)
    return sizes


def _padded(samples: Samples, cells: tuple[int, ...], side: int, margin: int) -> Samples:
    samples = samples[: cells[0] * side, : cells[1] * side]
    widths = [(margin, margin + a * side - b) for a, b in zip(cells, samples.shape, strict=True)]
    return np.pad(samples, widths, "edge")
