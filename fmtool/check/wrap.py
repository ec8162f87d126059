"""Finding where a picture wraps round: its last line joins its first, and one break crosses it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.frame import Samples
from fmtool.measure import Floats
from fmtool.measure.distance import log_distance

_POINTS = 256  # along a line, at most twice this
# In bits a sample: how much closer joined lines are than displaced ones, and the height of a break.
_JOIN, _BREAK, _SURE_BREAK = 0.5, 0.6, 1.2
_UNLIKE, _SURELY_ALIKE = 0.35, 0.5  # correlations of the details of two lines


class _Break(NamedTuple):
    at: int  # the first row or column after it
    height: float


class Wrap(NamedTuple):
    at: int  # the first row or column of the picture
    sure: bool


class Lines:
    """The rows of an array, in 256ths of the range. Those of a mosaic are rows of whole cells."""

    def __init__(self, samples: Samples, step: int, bits: int, reach: int = 1) -> None:
        """Up to `reach` cells at the end of a line are left out, so that it can be moved along."""
        self.samples, self.step, self._unit = samples, step, 2**bits / 256 * step**2
        self.count, self._cells = len(samples) // step, samples.shape[1] // step - reach

    def between(self, start: int, stop: int, along: int = 0) -> Floats:
        step, every = self.step, max(1, self._cells // _POINTS)
        rows = self.samples[start * step : stop * step, along * step :]
        sites = (
            rows[y::step, x :: every * step][:, : self._cells // every].astype(np.float32)
            for y in range(step)
            for x in range(step)
        )
        lines: Floats = sum(sites, np.float32(0)) / self._unit
        return lines

    def last_two(self) -> Floats:
        return self.between(self.count - 2, self.count)


def find_wrap(lines: Lines, ends: list[Floats], starts: list[Floats]) -> Wrap | None:
    """Each of `ends` may be the two lines that come before any two of `starts`."""
    joins = [(end[1], start[0]) for end in ends for start in starts if _are_joined(end, start)]
    found = _only_break(lines) if joins else None
    if found is None:
        return None
    alike = max(_likeness(*join) for join in joins)
    return Wrap(found.at, alike > _SURELY_ALIKE and found.height > _SURE_BREAK)


def _are_joined(end: Floats, start: Floats) -> bool:
    lines = np.concatenate([end, start])
    before, across, after = _distance(lines[1:], lines[:-1])
    # Lines that are closer than neighbours are a border, a tiled texture or stripes.
    if not 0 < 0.4 * min(before, after) < across < 1.25 * max(before, after) + 0.05:
        return False
    moves = np.array([1, 3, 4, 7]) * end.shape[1] // 8
    displaced = np.stack([np.roll(start[0], move) for move in moves])
    return bool(_distance(end[1], displaced).mean() - across > _JOIN)


def _only_break(lines: Lines) -> _Break | None:
    """Where two unrelated parts meet, if no other place comes close."""
    every = lines.between(0, lines.count)
    jumps = _distance(every[2:], every[:-2])  # two apart, as a break may lie inside a cell
    excess = jumps[2:-2] - np.maximum(jumps[:-4], jumps[4:])
    best = int(excess.argmax())
    near = max(4, lines.count // 10)  # blanking between two frames has a break on each side
    others = np.concatenate([excess[: max(0, best - near)], excess[best + near :]])
    if excess[best] < max(_BREAK, 1.2 * others.max()):
        return None
    if _likeness(every[best + 2], every[best + 4]) > _UNLIKE:
        return None
    return _Break(_exact_place(lines, best + 2), float(excess[best]))


def _distance(a: Floats, b: Floats) -> Floats:
    """Between lines, in bits a sample."""
    distance: Floats = log_distance(a, b).mean(-1)
    return distance


def _likeness(a: Floats, b: Floats) -> float:
    """The correlation of two lines' slopes, with the steep ones cut down."""
    slopes = np.diff(np.stack([a, b])[:, : len(a) // 2 * 2].reshape(2, -1, 2).sum(2))
    slopes = np.sign(slopes) * np.sqrt(np.abs(slopes))
    slopes -= slopes.mean(1, keepdims=True)
    return float(slopes[0] @ slopes[1] / (np.linalg.norm(slopes, axis=1).prod() + 1e-6))


def _exact_place(lines: Lines, first: int) -> int:
    """The row of samples, in the three lines from `first`, that differs most from those above."""
    step = lines.step
    rows = lines.samples[first * step : (first + 3) * step].astype(np.float32)
    jumps = _distance(rows[step:], rows[:-step])
    return (first + 1) * step + int(np.convolve(jumps, np.ones(step), "valid").argmax())
