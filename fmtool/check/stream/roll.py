"""`frame-roll`: the picture's edge runs through the frame, and the frame's own edges join up.

A break alone may be a horizon or a split screen. The proof is that the last row (or column)
carries on in the first.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding, Ledger
from fmtool.check.measures import Floats, main_component, site_step
from fmtool.frame import Frame, Samples

_LEAST_SIDE = 48
_POINTS = 256  # along a line, at most twice this
_BLOCK = 8  # rows and columns of a JPEG block
# In bits a sample: how much closer joined lines are than displaced ones, and the height of a break.
_JOIN, _BREAK, _SURE_BREAK = 0.5, 0.6, 1.2
_UNLIKE, _SURELY_ALIKE = 0.35, 0.5  # correlations of the details of two lines


class _Break(NamedTuple):
    at: int  # the first row or column after it
    height: float


class _Wrap(NamedTuple):
    at: int  # the first row or column of the picture
    sure: bool


class _Lines:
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


class Rolls:
    def __init__(self) -> None:
        self._found = Ledger()
        self._frames = 0
        self._sure = False
        self._last_rows: dict[int, Floats] = {}  # of the frame before, by its number

    def add(self, number: int, frame: Frame) -> None:
        component, step = main_component(frame.format), site_step(frame.format)
        samples = frame.components[component.name]
        if frame.lost or min(samples.shape) < _LEAST_SIDE * step:
            return
        self._frames += 1
        rows, columns = (_Lines(array, step, component.bits) for array in (samples, samples.T))
        # In a moving scene, the top of a frame carries on from the bottom of the frame before.
        own = rows.last_two()
        before, self._last_rows = self._last_rows.get(number - 1), {number: own}
        ends = [own] if before is None or before.shape != own.shape else [own, before]
        down = _wrap(rows, ends, [rows.between(0, 2)])
        # A row that starts late takes its last part from the next line of the picture.
        across = _wrap(columns, [columns.last_two()], [columns.between(0, 2, n) for n in (0, 1)])
        if self._frames == 1:
            self._sure = any(wrap and wrap.sure for wrap in (down, across))
        if down or across:
            self._found.add(_finding(down, across).at(number))

    def end(self) -> Iterator[Finding]:
        """A picture that scrolls wraps too, but in another place each time."""
        found = list(self._found)
        if len(found) > 1:
            last = max(finding.frames[-1][1] for finding in found)
            first = found[0].at(found[0].frames[0][0], last)
            yield replace(first, evidence=f"{first.evidence} In later frames the place moves.")
        elif found:
            steady = self._sure and 2 * found[0].count > self._frames
            yield found[0].graded(ERROR if steady else WARNING)


def slipped_blocks(frame: Frame) -> Finding | None:
    """A JPEG that lost some blocks can still decode, and then its lower part wraps sideways."""
    component = main_component(frame.format)
    samples = frame.components[component.name]
    if min(samples.shape) < 16 * _BLOCK or frame.format.cfa:
        return None
    bottom = _Lines(samples[-len(samples) // 3 :].T, 1, component.bits, reach=2 * _BLOCK)
    starts = [bottom.between(0, 2, along) for along in (0, _BLOCK, 2 * _BLOCK)]
    wrap = _wrap(bottom, [bottom.last_two()], starts)
    if wrap is None:
        return None
    edge = np.abs(np.diff(samples[:, wrap.at - 2 : wrap.at + 1].astype(np.int32)))
    excess = np.log2((1 + edge[:, 1]) / (1 + edge[:, 0]))
    row = int((excess[-len(samples) // 3 :].mean() / 2 - excess).cumsum().argmax())
    if row < _BLOCK:
        return None  # the whole picture wraps
    return Finding(
        "slipped-data",
        ERROR if wrap.sure else WARNING,
        f"The picture is shifted sideways, so that its edge runs down column {wrap.at}.",
        "Data was lost before the encoder, or from a scan that still decodes.",
        rows=(row // _BLOCK * _BLOCK, frame.height - 1),
        details={"column": wrap.at},
    )


def _wrap(lines: _Lines, ends: list[Floats], starts: list[Floats]) -> _Wrap | None:
    """Each of `ends` may be the two lines that come before any two of `starts`."""
    joins = [(end[1], start[0]) for end in ends for start in starts if _are_joined(end, start)]
    found = _only_break(lines) if joins else None
    if found is None:
        return None
    alike = max(_likeness(*join) for join in joins)
    return _Wrap(found.at, alike > _SURELY_ALIKE and found.height > _SURE_BREAK)


def _are_joined(end: Floats, start: Floats) -> bool:
    lines = np.concatenate([end, start])
    before, across, after = _distance(lines[1:], lines[:-1])
    # Lines that are closer than neighbours are a border, a tiled texture or stripes.
    if not 0 < 0.4 * min(before, after) < across < 1.25 * max(before, after) + 0.05:
        return False
    moves = np.array([1, 3, 4, 7]) * end.shape[1] // 8
    displaced = np.stack([np.roll(start[0], move) for move in moves])
    return bool(_distance(end[1], displaced).mean() - across > _JOIN)


def _only_break(lines: _Lines) -> _Break | None:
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
    """In bits. The logarithm keeps a few edges from outweighing all the smooth places."""
    distance: Floats = np.log2(1 + np.abs(a - b)).mean(-1)
    return distance


def _likeness(a: Floats, b: Floats) -> float:
    """The correlation of two lines' slopes, with the steep ones cut down."""
    slopes = np.diff(np.stack([a, b])[:, : len(a) // 2 * 2].reshape(2, -1, 2).sum(2))
    slopes = np.sign(slopes) * np.sqrt(np.abs(slopes))
    slopes -= slopes.mean(1, keepdims=True)
    return float(slopes[0] @ slopes[1] / (np.linalg.norm(slopes, axis=1).prod() + 1e-6))


def _exact_place(lines: _Lines, first: int) -> int:
    """The row of samples, in the three lines from `first`, that differs most from those above."""
    step = lines.step
    rows = lines.samples[first * step : (first + 3) * step].astype(np.float32)
    jumps = _distance(rows[step:], rows[:-step])
    return (first + 1) * step + int(np.convolve(jumps, np.ones(step), "valid").argmax())


def _finding(down: _Wrap | None, across: _Wrap | None) -> Finding:
    evidence = [
        f"The picture starts at {line} {wrap.at}, and the last {line} joins the first."
        for wrap, line in ((down, "row"), (across, "column"))
        if wrap
    ]
    return Finding(
        "frame-roll",
        WARNING,
        " ".join(evidence),
        "The buffer starts in the wrong place of the signal. Check the "
        f"{'frame' if down else 'line'} synchronisation and its polarity, and that the capture "
        "did not begin in mid-frame.",
        details={"row": down.at if down else None, "column": across.at if across else None},
    )
