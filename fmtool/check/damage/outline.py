"""The rectangle near a point whose sides run along the most breaks.

A side gains where the step across it is larger than the next step outside. That holds round junk, a
fill or a misplaced piece of picture alike, and is zero on average anywhere else.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from fmtool.frame import Samples
from fmtool.measure import Floats
from fmtool.measure.distance import log_size

_TOLL = 1.15  # bits that a side must gain at each sample to be worth its length
_MOST_GAIN = 4.5  # bits at one sample, so that one hard edge in the scene cannot outweigh a side
_EARLY_END = 0.7  # of the gain of its first side; a line inside that gains more ends an outline
_CANDIDATES = 4  # lines for each of the first and the last side


class Outline(NamedTuple):
    gain: float  # in bits, after the toll
    lines: slice  # empty for a lone break
    along: slice


class Strip:
    """Some lines of a picture, at their full length. Transpose the picture to get columns."""

    def __init__(self, samples: Samples, lines: slice, unit: float, step: int) -> None:
        margin = 2 * step
        self._first = max(0, lines.start - margin)
        levels = samples[self._first : lines.stop + margin] * np.float32(1 / unit)
        self._opens, self._closes = _gains(levels, step)
        # Each is a running sum down the lines, so that a side's gain is one subtraction.
        self._starts, self._ends = (
            np.pad(gains.T, ((1, 0), (0, 0))).cumsum(0) for gains in _gains(levels.T, step)
        )
        # The picture's own edges are free, and those of the strip are no sides.
        self._opens[0] = 0 if self._first == 0 else -_MOST_GAIN
        self._closes[-1] = 0 if self._first + len(levels) == len(samples) else -_MOST_GAIN

    def outline(self, lines: slice, along: slice, picture_edges: slice) -> Outline:
        """The best that touches the box of `lines` and `along`.

        It may end at the picture's first or last line only if `picture_edges` reaches that.
        """
        start, stop = max(0, lines.start - self._first), lines.stop - self._first
        opens, closes = (gains[:, along].sum(1) for gains in (self._opens, self._closes))
        if picture_edges.start > 0:
            opens[0] = -np.inf
        if picture_edges.stop < self._first + len(closes) - 1:
            closes[-1] = -np.inf
        tops, bottoms = _best(opens[:stop]), [start + at for at in _best(closes[start:])]
        # Two bands near each other must not be taken for one that spans the gap.
        pairs = [
            (top, bottom)
            for top, bottom in product(tops, bottoms)
            if top < bottom
            and closes[top + 1 : bottom].max(initial=0) <= _EARLY_END * max(opens[top], 0)
        ]
        pairs += [(line, line) for line in tops if line in bottoms]
        found = (self._between(*pair, along) for pair in pairs)
        return max(found, key=lambda outline: outline.gain, default=Outline(0, lines, along))

    def exclude(self, lines: slice, along: slice) -> None:
        """The breaks in and round another outline are explained, and gain nothing more."""
        spent = slice(*(max(0, at - self._first) for at in (lines.start, lines.stop + 1)))
        for gains in (self._opens, self._closes):
            inside = gains[spent, max(0, along.start) : along.stop]
            np.minimum(inside, 0, out=inside)

    def _between(self, top: int, bottom: int, near: slice) -> Outline:
        gains = (self._opens[top] + self._closes[bottom]) / (2 if top == bottom else 1)
        totals = np.append(0, gains.cumsum())
        starts = (self._starts[bottom] - self._starts[top] - totals)[: near.stop]
        ends = self._ends[bottom] - self._ends[top] + totals
        stops = np.arange(near.start + 1, len(ends))
        best_start = np.maximum.accumulate(starts).take(stops - 1, mode="clip")
        stop = int(stops[(best_start + ends[stops]).argmax()])
        start = int(starts[:stop].argmax())
        lines = slice(self._first + top, self._first + bottom)
        return Outline(float(starts[start] + ends[stop]), lines, slice(start, stop))


def _gains(levels: Floats, step: int) -> tuple[Floats, Floats]:
    """For a side before each line and after the last: if the inside follows, and if it precedes."""
    sizes = np.pad(log_size(levels[step:] - levels[:-step]), ((2 * step, 2 * step), (0, 0)), "edge")
    # In a mosaic a break shows in one line for each colour.
    sizes = np.mean([sizes[n : len(sizes) - step + 1 + n] for n in range(step)], 0)
    before, across, after = sizes[: -2 * step], sizes[step:-step], sizes[2 * step :]
    # A fill has no steps inside, and its sides count in full however busy the scene is.
    opens, closes = (
        np.minimum(across - outside * (inside > 0), _MOST_GAIN) - np.float32(_TOLL)
        for outside, inside in ((before, after), (after, before))
    )
    opens[0] = closes[-1] = 0
    return opens, closes


def _best(gains: Floats) -> list[int]:
    return [int(at) for at in np.argsort(-gains)[:_CANDIDATES] if gains[at] > -np.inf]
