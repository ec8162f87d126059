"""`frame-roll`: the picture's edge runs through the frame, and the frame's own edges join up.

A break alone may be a horizon or a split screen. The proof is that the details of the last row
(or column) carry on in the first.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding, Ledger
from fmtool.check.measures import Floats, main_component, site_step
from fmtool.frame import Frame, Samples

_LEAST_SIDE = 48
_POINTS = 400  # along a line, at most twice this
_JOINED, _SURELY_JOINED = 0.3, 0.5  # correlation of the details of two lines
_BREAK, _SURE_BREAK = 0.6, 1.2  # bits by which a line's jump exceeds those beside it


class _Wrap(NamedTuple):
    at: int  # the first row or column of the picture
    sure: bool


class _Lines:
    """The rows of an array, in 256ths of the range. Those of a mosaic are rows of whole cells."""

    def __init__(self, samples: Samples, step: int, bits: int) -> None:
        self.samples, self.step, self._unit = samples, step, 2**bits / 256 * step**2
        self.count = len(samples) // step

    def between(self, start: int, stop: int, along: int = 0) -> Floats:
        """`along` moves the points that are read of each line."""
        step, cells = self.step, self.samples.shape[1] // self.step - 1
        every = max(1, cells // _POINTS) * step
        rows = self.samples[start * step : stop * step]
        sites = (
            rows[y::step, along * step + x :: every][:, : cells * step // every].astype(np.float32)
            for y in range(step)
            for x in range(step)
        )
        lines: Floats = sum(sites, np.float32(0)) / self._unit
        return lines


class Rolls:
    def __init__(self) -> None:
        self._found = Ledger()
        self._frames = 0
        self._last_rows: tuple[int, Floats] | None = None  # of the frame with this number

    def add(self, number: int, frame: Frame) -> None:
        component, step = main_component(frame.format), site_step(frame.format)
        samples = frame.components[component.name]
        if frame.lost or min(samples.shape) < _LEAST_SIDE * step:
            return
        self._frames += 1
        rows, columns = (_Lines(array, step, component.bits) for array in (samples, samples.T))
        ends = [rows.between(rows.count - 2, rows.count)]
        # In a moving scene, the top of a frame carries on from the bottom of the frame before.
        if self._last_rows and self._last_rows[0] == number - 1:
            ends += [last for last in self._last_rows[1:] if last.shape == ends[0].shape]
        self._last_rows = number, ends[0]
        down = _wrap(rows, [(end, rows.between(0, 2)) for end in ends])
        # A row that starts late takes its last part from the next line of the picture.
        end = columns.between(columns.count - 2, columns.count)
        across = _wrap(columns, [(end, columns.between(0, 2, along)) for along in (0, 1)])
        if down or across:
            self._found.add(_finding(down, across).at(number))

    def end(self) -> Iterator[Finding]:
        """A picture that scrolls wraps too, but in another place each time."""
        found = list(self._found)
        steady = len({finding.evidence for finding in found}) == 1
        always = steady and 2 * sum(finding.count for finding in found) > self._frames
        for finding in found if steady else found[:1]:
            yield finding if always else finding.graded(WARNING)


def _wrap(lines: _Lines, joins: list[tuple[Floats, Floats]]) -> _Wrap | None:
    """`joins` are ways to pair the last two lines with the first two."""
    joined = max(_joined(np.concatenate(pair)) for pair in joins)
    if joined < _JOINED:
        return None
    every = lines.between(0, lines.count)
    jumps = _distance(every[2:], every[:-2])  # two apart, as a break may lie inside a cell
    excess = jumps[2:-2] - np.maximum(jumps[:-4], jumps[4:])
    best = int(excess.argmax())
    # Blanking between two frames has a break on each side.
    near = max(4, lines.count // 10)
    others = np.concatenate([excess[: max(0, best - near)], excess[best + near :]])
    height = float(excess[best])
    if height < max(_BREAK, 1.5 * others.max()):
        return None
    if _likeness(every[best + 2], every[best + 4]) > joined / 2:
        return None
    return _Wrap(_exact_place(lines, best + 2), joined > _SURELY_JOINED and height > _SURE_BREAK)


def _joined(lines: Floats) -> float:
    """How alike the details of the middle two of four lines are, if as close as the others."""
    before, across, after = _distance(lines[1:], lines[:-1])
    if across > 1.25 * max(before, after) + 0.05:
        return 0.0
    likeness = _likeness(lines[1], lines[2])
    # Lines that are the same are a border, a tiled texture or stripes, not a photograph's.
    return likeness if across > 0.4 * min(before, after) > 0 else 0.0


def _distance(a: Floats, b: Floats) -> Floats:
    """In bits. The logarithm keeps a few edges from outweighing all the smooth places."""
    distance: Floats = np.log2(1 + np.abs(a - b)).mean(-1)
    return distance


def _likeness(a: Floats, b: Floats) -> float:
    """The correlation of two lines' slopes, with shading taken out and steep ones cut down."""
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
    parts = []
    if down:
        parts.append(f"The picture starts at row {down.at}, and the last row joins the first.")
    if across:
        parts.append(
            f"The picture starts at column {across.at}, and the last column joins the first."
        )
    return Finding(
        "frame-roll",
        ERROR if any(wrap and wrap.sure for wrap in (down, across)) else WARNING,
        " ".join(parts),
        "The buffer starts in the wrong place of the signal. Check the "
        f"{'frame' if down else 'line'} synchronisation and its polarity, and that the capture "
        "did not begin in mid-frame.",
        details={"row": down.at if down else None, "column": across.at if across else None},
    )
