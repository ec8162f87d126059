"""Where pictures begin and end: the lines, across or down, that do not continue the one before."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np

from fmtool.frame import Bytes
from fmtool.inference.data import Data, Floats, Places, spread
from fmtool.inference.repetition import likeness, mismatch_by_lag
from fmtool.inference.shapes import Shape
from fmtool.v4l2.layout import ceil_div

PICTURE, RUBBISH = -1, -2  # what a line holds, unless it is one byte value throughout

_RUN = 8  # neighbouring samples that are also compared by their mean, which has less noise
_RUNS = 24
_LEAD = 3  # lines before a seam that measuring it takes
_RUBBISH_JUMP = 0.23  # of the range; random samples differ by a third
_RUBBISH_EDGE = 7.0
_STILL = 0.02  # bits from line to line, below which they are copies
_NO_SEAM = 4.0  # bits against a boundary where the picture simply goes on
_MOST_EVIDENCE = 14.0
_DRAWN_EVIDENCE = 4.0  # drawn pictures are full of straight edges


class Profile:
    """A picture's rows, or its columns. Line `i` is `lines[i + _LEAD]`.

    Lines are compared with the next but one, which in a Bayer mosaic has the same colours.
    """

    def __init__(self, lines: Floats, ranges: Floats, uniform: Places) -> None:
        # A search keeps many profiles alive, so samples stay in their own narrow type.
        self._samples_kept = lines.astype(np.min_scalar_type(int(ranges.max()) - 1))
        gaps = np.abs(lines[2:] - lines[:-2])
        moved = gaps[:: max(1, len(gaps) // 64)]
        moved = moved[moved > 0]
        self._unit = max(1.0, _quantile(moved, 0.2) / 2) if len(moved) else 1.0
        self.strengths, busy = _strengths(lines / np.float32(self._unit))
        self._scale = 1.5 * _quantile(np.abs(self.strengths), 0.7) + 0.015
        self._sorted = np.sort(self.strengths)
        self.drawn = _quantile(busy, 0.5) < _STILL
        jumps = gaps @ (1 / (ranges * len(ranges)))
        wild = (np.minimum(jumps[1:-2], jumps[3:]) > _RUBBISH_JUMP) & (
            _quantile(jumps, 0.1) < _RUBBISH_JUMP / 2
        )
        count = len(wild)
        own = lines[_LEAD : _LEAD + count][wild]
        wild[wild] = (np.abs(own[:, 2:] - own[:, :-2]) / ranges[2:]).mean(1) > _RUBBISH_JUMP
        wild[1:-1] |= wild[:-2] & wild[2:]  # a short line of rubbish can look calm by chance
        self.kinds = np.where(wild, RUBBISH, uniform[_LEAD : _LEAD + count])
        # Where even distant lines are alike, a boundary need not show.
        inner = lines[_LEAD:-_LEAD] if len(lines) > 4 * _LEAD else lines
        step = len(inner) // 128 * 2 + 1
        some, next_but_one = (part[::step] / self._unit for part in (inner[:-2], inner[2:]))
        far = _jumps(some, np.roll(some, len(some) // 6 * 2, 0))
        self.contrast = float(far.mean() - _jumps(some, next_but_one).mean()) / self._scale
        self.evidence = self.weigh(self.strengths, busy)
        # A picture with a busy edge leaves no seam against rubbish, but the change is plain.
        for start, stop in self.runs:
            if self.kinds[start] == RUBBISH and stop - start >= 3:
                edges = [edge for edge in (start, stop) if 0 < edge < count]
                self.evidence[edges] = np.maximum(self.evidence[edges], _RUBBISH_EDGE)

    @property
    def lines(self) -> Floats:
        return self._samples_kept.astype(np.float32)

    def weigh(self, strengths: Floats, busy: Floats) -> Floats:
        """Bits in favour of a boundary at seams of these strengths; negative where none shows."""
        shown = 3 * np.log2(1 + np.maximum(strengths / self._scale, 0) ** 2 / 3)
        shown -= _NO_SEAM * np.clip(np.maximum(self.contrast / 4, shown / _NO_SEAM), 0, 1)
        if not self.drawn:  # between the black bars of two frames there is nothing to see
            shown = np.where(busy < _STILL, np.maximum(shown, 0), shown)
        alike = len(self._sorted) - np.searchsorted(self._sorted, 0.6 * strengths)
        rarity = np.log2(len(self._sorted) / np.maximum(alike - 0.9, 0.1))
        most = _DRAWN_EVIDENCE if self.drawn else _MOST_EVIDENCE
        evidence: Floats = np.minimum(np.minimum(shown, rarity), most)
        # Among seams that all reach the limit, the stronger is still the better guess.
        evidence += np.clip(strengths / (self._sorted[-1] + self._scale), 0, 1)
        return evidence

    def strongest(self, count: int, least: int = 1) -> list[int]:
        order = least + np.argsort(-self.strengths[least:], kind="stable")[:count]
        return [line for line in order.tolist() if self.evidence[line] > 0]

    def kind(self, start: int, stop: int) -> int:
        """What the lines from `start` to `stop` hold, if they are all of a kind."""
        kinds = self.kinds[start:stop]
        if not len(kinds):
            return PICTURE
        middle = int(kinds[len(kinds) // 2])
        return middle if np.count_nonzero(kinds == middle) >= 0.8 * len(kinds) else PICTURE

    @cached_property
    def runs(self) -> list[tuple[int, int]]:
        """Start and stop of each run of lines that hold no picture."""
        edges = [0, *(np.flatnonzero(np.diff(self.kinds)) + 1).tolist(), len(self.kinds)]
        return [(a, b) for a, b in pairwise(edges) if b > a and self.kinds[a] != PICTURE]

    def breaks_off_before(self, line: int) -> bool:
        """Whether `line` lies in a run without picture that begins at a seam."""
        starts = [start for start, stop in self.runs if start <= line < stop]
        return not self.drawn and any(self.evidence[start] > 2 for start in starts)

    def side_by_side(self, count: int) -> float:
        """How far the first `count` lines hold one picture two or three times, from 0 to 1."""
        means = _run_means(self.lines[_LEAD : _LEAD + count])
        reach = 2 * max(1, count // 100)
        slopes = means[reach:] - means[:-reach]
        # Only changes from row to row count, since vertical bars repeat sideways too.
        changes = np.diff(slopes, axis=1)
        signs = np.sign(changes) * (np.abs(changes) > 0.3)
        if self.drawn or np.count_nonzero(signs) < max(200, signs.size / 3):
            return 0

        def agreement(shift: int) -> float:
            both = signs[shift:] * signs[: len(signs) - shift]
            return float(both.sum()) / max(1, int(np.count_nonzero(both)))

        found = max(agreement(count // 2), agreement(count // 3)) - agreement(count // 10 * 4)
        return min(1.0, max(0.0, found - 0.1 - (reach * 8 / signs.size) ** 0.5) / 0.25)

    @cached_property
    def copies(self) -> list[tuple[int, int]]:
        """Start and stop of each run that repeats the line before, as an encoder pads a picture."""
        same = (self.lines[_LEAD:] == self.lines[_LEAD - 1 : -1]).all(1)[: len(self.kinds)]
        if same.mean() > 0.3:
            return []
        edges = np.flatnonzero(np.diff(same & (self.kinds == PICTURE), prepend=0, append=0))
        return [(a, b) for a, b in edges.reshape(-1, 2).tolist() if b - a >= 4]

    def is_copied(self, start: int, stop: int) -> bool:
        return any(a == start and stop - 1 <= b <= stop for a, b in self.copies)


def _run_means(lines: Floats) -> Floats:
    means: Floats = lines.reshape(-1, _RUN) @ np.full(_RUN, 2 / _RUN, np.float32)
    return means.reshape(*lines.shape[:-1], -1)


def _jumps(first: Floats, second: Floats) -> Floats:
    gaps = first - second
    parts = (np.log2(np.abs(part) + 1).mean(-1) for part in (gaps, _run_means(gaps)))
    jumps: Floats = next(parts) + next(parts)
    return jumps / 2


def _strengths(lines: Floats) -> tuple[Floats, Floats]:
    """How many bits worse each line follows than its neighbours do; and how badly those do."""
    jumps = _jumps(lines[2:], lines[:-2])
    calm = np.minimum(jumps[:-3], jumps[3:])
    busy = np.maximum(jumps[:-3], jumps[3:])
    across = np.minimum(jumps[1:-2], jumps[2:-1])
    return across - calm, busy


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def _uniform(lines: Bytes) -> Places:
    return np.where((lines == lines[:, :1]).all(1), lines[:, 0].astype(np.int64), PICTURE)


def columns(data: Data, shape: Shape, pitch: int, start: int, rows: int) -> Profile:
    """The columns of pixels in `rows` rows from `start` on. Column 0 follows the row before."""
    size, across = shape.size, shape.plane.pixels
    runs = max(2, min(12, rows // _RUN, (1 << 18) // (pitch * _RUN)))
    tops = spread(1, max(1, rows - _RUN), runs)
    starts = start + (tops[:, None] + np.arange(_RUN)).ravel() % max(rows, 1) * pitch
    whole, lead = pitch // size * size, ceil_div(_LEAD, across) * size
    parts = ((starts - pitch + whole - lead, lead), (starts, whole), (starts + pitch, lead))
    groups = np.hstack([data.take(places, length) for places, length in parts])
    skipped = lead // size * across - _LEAD
    lanes = [
        (samples.T[skipped:], lane.bits)
        for lane, samples in zip(shape.lanes, shape.unpack(groups), strict=True)
        if lane.across == across
    ]
    by_group = groups.reshape(len(groups), -1, size).transpose(1, 0, 2)
    uniform = np.repeat(_uniform(by_group.reshape(len(by_group), -1)), across)[skipped:]
    return Profile(*_side_by_side(lanes), uniform)


def _side_by_side(lanes: list[tuple[Floats, int]]) -> tuple[Floats, Floats]:
    ranges = [np.full(samples.shape[1], 1 << bits, np.float32) for samples, bits in lanes]
    return np.hstack([samples for samples, _ in lanes], dtype=np.float32), np.concatenate(ranges)


class Rows(Profile):
    """The first `count` rows from `start` on, and the means to look at any other place."""

    def __init__(
        self, data: Data, shape: Shape, pitch: int, start: int, count: int, row_bytes: int
    ) -> None:
        self._data, self._shape, self._pitch, self._start = data, shape, pitch, start
        groups = _RUN // np.gcd(_RUN, shape.plane.pixels) if shape.size < 16 else 1
        self._length = int(groups) * shape.size
        runs = max(4, min(_RUNS, 1024 // self._length))
        self._columns = spread(0, (row_bytes - self._length) // shape.size + 1, runs) * shape.size
        self._seen: dict[int, float] = {}
        picked = self._pick(start + np.arange(-_LEAD, count + _LEAD) * pitch)
        super().__init__(*self._samples(picked), _uniform(picked))
        self.strengths[:2] = self.evidence[:2] = 0

    def _pick(self, starts: Places) -> Bytes:
        starts = np.where(
            starts < 0, starts % self._pitch - starts // self._pitch * self._pitch, starts
        )
        return self._data.take(starts[:, None] + self._columns, self._length).reshape(
            len(starts), -1
        )

    def _samples(self, picked: Bytes) -> tuple[Floats, Floats]:
        lanes = []
        for lane, samples in zip(self._shape.lanes, self._shape.unpack(picked), strict=True):
            line = samples[:: lane.down]
            lanes.append((line[:, : line.shape[1] // _RUN * _RUN], lane.bits))
        return _side_by_side(lanes)

    def at(self, places: list[int]) -> list[float]:
        """The evidence for a boundary at each of these byte offsets."""
        for place in places:
            line, rest = divmod(place - self._start, self._pitch)
            if not rest and 2 <= line < len(self.evidence):
                self._seen[place] = float(self.evidence[line])
        if new := [place for place in places if place not in self._seen]:
            starts = np.array(new) + np.arange(-_LEAD, _LEAD)[:, None] * self._pitch
            lines = self._samples(self._pick(starts.ravel()))[0] / np.float32(self._unit)
            strengths, busy = _strengths(lines.reshape(*starts.shape, -1))
            self._seen.update(zip(new, self.weigh(strengths[0], busy[0]).tolist(), strict=True))
        return [self._seen[place] for place in places]

    @property
    def alike(self) -> bool:
        """Whether the rows are so like each other that no height could show."""
        return self.contrast < 2

    @cached_property
    def _coarse(self) -> Floats:
        """The picture in blocks of a few rows, in which a faint scene outlasts the noise."""
        means = _run_means(self.lines[_LEAD:-_LEAD] / np.float32(self._unit))
        sums = np.cumsum(means, 0, np.float64)
        blocks: Floats = (sums[_RUN:] - sums[:-_RUN]) / np.sqrt(_RUN)
        return blocks

    def recurrence(self, lag: int, aside: int) -> float:
        """Bits in favour of frames of `lag` rows: they match better than `aside` rows off."""
        count = len(self._coarse) - lag - aside
        if count < 6 * _RUN or aside >= lag:
            return 0
        here = self._coarse[:count:_RUN]
        same, *beside = (
            np.log2(np.abs(here - self._coarse[gap : gap + count : _RUN]) + 1).mean(1)
            for gap in (lag, lag - aside, lag + aside)
        )
        # Neighbouring blocks are not independent witnesses.
        return 0.7 * likeness(same, min(beside, key=np.mean), self.drawn)

    @cached_property
    def repeats(self) -> list[int]:
        """Numbers of rows after which the picture comes again."""
        means = self.lines[_LEAD:-_LEAD:, ::_RUN]
        mismatch = mismatch_by_lag(means, means)[: len(means) * 7 // 8]
        dips = mismatch / (np.maximum.accumulate(mismatch) + 1e-3)
        dips += np.arange(len(dips)) * 0.05 / max(1, len(dips))
        lows = 1 + np.flatnonzero((dips[1:-1] < dips[:-2]) & (dips[1:-1] <= dips[2:]))
        lows = lows[(lows > 16) & (dips[lows] < 0.5)]
        found: list[int] = lows[np.argsort(dips[lows])[:3]].tolist()
        return found


def filling(data: Data, start: int, stop: int) -> int:
    """What the bytes from `start` to `stop` hold: one value, `RUBBISH` or `PICTURE`."""
    length = min(stop - start, 64)
    sample = data.take(spread(start, stop - length, min(16, (stop - start) // length)), length)
    if np.count_nonzero(sample == sample[-1, -1]) >= 0.9 * sample.size:
        return int(sample[-1, -1])
    flat = sample.ravel().astype(np.int16)
    jumps = [np.abs(flat[lag:] - flat[:-lag]).mean() for lag in (2, 3, 4, 5) if lag < len(flat)]
    return RUBBISH if min(jumps, default=255) > 85 - 150 / np.sqrt(len(flat)) - 6 else PICTURE
