"""`stale-lines`: aligned runs of bytes are zero, or still hold an earlier frame.

Shadows, holes and still areas also give such runs, but they start and end anywhere. Skipped
macroblocks and overlays may be aligned, but they go on in the rows above and below. So the proof
is made of the runs that stand alone: far more of them are aligned than chance allows.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import accumulate, pairwise
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, Finding
from fmtool.check.history import REMEMBERED
from fmtool.check.places import Indices, locate, picture_rows_at
from fmtool.check.view import View
from fmtool.codecs.tiling import byte_offsets
from fmtool.frame import Bytes, Mask
from fmtool.measure.runs import runs
from fmtool.support.wording import plural
from fmtool.v4l2.layout import Layout, PlaneLayout
from fmtool.v4l2.padding import PAGE

Words = NDArray[np.uint64]

_LINE = 32  # bytes of the shortest cache line
_WORD = 8  # bytes that are compared at once
_WORDS = _LINE // _WORD
_MOST_HELD = 96 << 20  # bytes of earlier frames; of very large frames fewer are kept
_LEAST_RUNS = 3  # in a frame
_MOST_EXAMINED = 1 << 15  # runs in a frame
# Shares of the 16-bit units that are zero or old too: all round a lone run, and on any one side.
_ALIKE_AROUND, _ALIKE_BESIDE = 0.4, 0.7
_BLOCK_ROWS = 8  # of a video codec's smallest usual block
_MOST_STACKED = 0.35  # of the aligned runs may go on in the next row, beyond what chance gives
_CHANCE = 1e-5  # that a healthy frame has as many aligned runs


class _Frame(NamedTuple):
    number: int
    buffer: Bytes
    lines: list[Words]  # of each memory plane, one line a row
    heads: list[Words]  # the first word of each line, which is enough to rule most lines out


class _Runs(NamedTuple):
    """Runs of at least a line's length, to the nearest word. One value for each."""

    start: Indices  # in the buffer
    stop: Indices
    aligned: Mask
    whole_lines: Mask  # its length is that of some lines, wherever it starts
    alone: Mask  # it stops sharply at both ends, and does not go on above or below
    stacked: Mask  # it goes on both above and below


class StaleLines(Detector):
    def __init__(self) -> None:
        self._earlier: deque[_Frame] = deque(maxlen=REMEMBERED)  # the latest first

    def add(self, view: View) -> Iterator[Finding]:
        if not view.rows or view.buffer is None or view.layout is None:
            return
        lines = [_lines(view.buffer[a:b]) for a, b in _memory_planes(view.layout)]
        now = _Frame(view.number, view.buffer, lines, [each[:, 0].copy() for each in lines])
        earlier = [old for old in self._earlier if _is_comparable(old, now)]
        self._earlier.appendleft(now)
        while len(self._earlier) > max(1, _MOST_HELD // len(view.buffer)):
            self._earlier.pop()
        if not view.photographic:
            return
        counts = [_screen(now, old, view.layout) for old in (None, *earlier)]
        suspects: list[_Frame | None] = [None] * (counts[0] >= _LEAST_RUNS)
        if earlier and max(counts[1:]) >= _LEAST_RUNS:
            suspects.append(earlier[int(np.argmax(counts[1:]))])
        for old in suspects:
            found = _runs_of(now, old, view.layout)
            if _is_proof(found, old, len(view.buffer)):
                yield _finding(view, view.layout, found, old).at(view.number)


def _memory_planes(layout: Layout) -> list[tuple[int, int]]:
    """Start and stop of each. The hardware wrote each from an aligned address."""
    header = layout.pix.frame_header or 0
    ends = accumulate(layout.buffer_sizes, initial=0)
    return [(max(start, header), stop) for start, stop in pairwise(ends)]


def _lines(data: Bytes) -> Words:
    return data[: len(data) // _LINE * _LINE].view(np.uint64).reshape(-1, _WORDS)


def _is_comparable(old: _Frame, now: _Frame) -> bool:
    return len(old.buffer) == len(now.buffer)


def _screen(now: _Frame, old: _Frame | None, layout: Layout) -> int:
    """About how many lines are zero, or equal `old`, while the line above or below is not."""
    count, down = 0, max(1, round(layout.planes[0].pitch / _LINE))
    for index, heads in enumerate(now.heads):
        same = heads == (old.heads[index] if old else 0)
        if np.count_nonzero(same) < 1:
            continue
        same[down:-down] &= ~(same[: -2 * down] & same[2 * down :])
        numbers = np.flatnonzero(same)
        lines = now.lines[index][numbers]
        equal = lines == (old.lines[index][numbers] if old else 0)
        count += int(np.count_nonzero(equal.view(np.uint32) == 0x01010101))  # all four words
    return count


def _runs_of(now: _Frame, old: _Frame | None, layout: Layout) -> _Runs:
    parts = []
    for index, (base, _) in enumerate(_memory_planes(layout)):
        words = now.lines[index].ravel()
        same = words == (old.lines[index].ravel() if old else 0)
        spans = runs(same[:-3] & same[1:-2] & same[2:-1] & same[3:])[:_MOST_EXAMINED]
        first, stop = spans[:, 0], spans[:, 1] + _WORDS - 1
        if old:  # a flat colour, which repeats after 8 or 24 bytes, is the same in every frame
            textured = (words[first] != words[first + 1]) & (words[first] != words[first + 3])
            first, stop = first[textured], stop[textured]
        whole_lines = (stop - first) % _WORDS == 0
        aligned = whole_lines & (first % _WORDS == 0)
        for place in layout.planes:
            starts, stops = base + first * _WORD, base + stop * _WORD
            mine = _in_picture(layout, place, starts, stops)
            starts, stops = starts[mine], stops[mine]
            alone, stacked = _surroundings(now, old, place, starts, stops)
            parts.append((starts, stops, aligned[mine], whole_lines[mine], alone, stacked))
    return _Runs(*map(np.concatenate, zip(*parts, strict=True)))


def _in_picture(layout: Layout, place: PlaneLayout, starts: Indices, stops: Indices) -> Mask:
    """Whether each run starts in this plane. Whole rows are aligned in any case, so not those."""
    first, last = locate(place, starts), locate(place, stops - 1)
    whole_rows = (first.column == 0) & (last.column == place.row_bytes - 1)
    mine: Mask = first.inside & ~whole_rows & (picture_rows_at(layout, stops - 1) >= 0)
    return mine


def _surroundings(
    now: _Frame, old: _Frame | None, place: PlaneLayout, starts: Indices, stops: Indices
) -> tuple[Mask, Mask]:
    """Whether each run stands alone, and whether it is stacked."""

    def alike(offsets: Indices, length: int = _LINE) -> NDArray[np.float64]:
        at = (offsets[:, None] + np.arange(length)).clip(0, len(now.buffer) - 1)
        same = now.buffer[at] == (old.buffer[at] if old else 0)
        share: NDArray[np.float64] = (same.view(np.uint16) == 0x0101).mean(1)
        return share

    tile = place.plane.tile
    tall = max(1, _LINE // tile.run) if tile else 1  # rows that a line covers
    first, last = locate(place, starts), locate(place, stops - _LINE)

    def beside(rows: Indices, columns: Indices) -> NDArray[np.float64]:
        """At the edge of the plane, this is the run itself."""
        return alike(byte_offsets(place, rows.clip(0, place.rows - 1), columns))

    # Fields and mosaics go on two rows away.
    above = np.maximum(*(beside(first.row - n * tall, first.column) for n in (1, 2)))
    below = np.maximum(*(beside(last.row + n * tall, last.column) for n in (1, 2)))
    sides = np.array([above, below, alike(starts - 2 * _WORD, 16), alike(stops, 16)])
    sharp = (alike(starts - 4, 4) < 1) & (alike(stops, 4) < 1)
    alone = sharp & (sides.mean(0) <= _ALIKE_AROUND) & (sides.max(0) <= _ALIKE_BESIDE)
    stacked = np.minimum(above, below) > _ALIKE_BESIDE
    if tile:  # a block of the picture may be a single run
        block = (abs(last.row - first.row) + tall) * place.plane.rows >= _BLOCK_ROWS
        return alone & ~block, stacked | block
    return alone, stacked


def _is_proof(found: _Runs, old: _Frame | None, size: int) -> bool:
    hits = int(np.count_nonzero(found.alone & found.aligned))
    if hits < _LEAST_RUNS:
        return False
    if old:
        # Among many skipped blocks, a few rows of other blocks come out the same by rounding.
        covered = (found.stop - found.start)[found.aligned].sum() / size
        if np.mean(~found.alone[found.aligned]) > _MOST_STACKED + 4 * covered:
            return False
    # Where chance makes runs at all, most are one line long, and start at any word of a line.
    # Otherwise each end falls within 4 bytes of the alignment once in 8 times.
    by_chance = np.count_nonzero(~found.aligned) >= _LEAST_RUNS
    others = int(np.count_nonzero(found.alone & ~found.aligned & found.whole_lines))
    return _log_chance(hits, hits + others, 1 / _WORDS if by_chance else 1 / 64) < log(_CHANCE)


def _log_chance(hits: int, trials: int, each: float) -> float:
    """Chernoff's bound on the chance of so many hits or more, as a natural logarithm."""
    share, misses = hits / trials, trials - hits
    if share <= 2 * each:  # runs of a real picture are not independent, so ask for a clear lead
        return 0.0
    return hits * log(each / share) + (misses * log((1 - each) / (1 - share)) if misses else 0)


def _finding(view: View, layout: Layout, found: _Runs, old: _Frame | None) -> Finding:
    chosen = found.aligned & ~found.stacked
    order = np.argsort(found.start[chosen])
    starts, stops = found.start[chosen][order], found.stop[chosen][order]
    rows = picture_rows_at(layout, np.concatenate([starts, stops - 1]))
    alignment = _alignment(layout, found)
    back = view.number - old.number if old else None
    if back:
        kind = Kind.OLD_LINES
        content = f"those of the frame {f'{back} ' * (back > 1)}before"
        cause = "a cache that was not invalidated after the DMA, or bursts that were never written"
    else:
        kind, content = Kind.ZERO_LINES, "zero"
        cause = "a cache that was not flushed before the DMA, or bursts that were never written"
    ranges = view.byte_ranges(zip(starts.tolist(), (stops - 1).tolist(), strict=True))
    where = " The first is bytes {:,} to {:,}.".format(*ranges[0]) if ranges else ""
    return Finding(
        kind,
        ERROR,
        f"In frame {view.number}, {plural(len(starts), 'run')} of bytes are {content}, in a "
        f"picture with grain. They start and end on multiples of {alignment} bytes.{where}",
        f"That is the mark of {cause}.",
        rows=(int(rows.min()), int(rows.max())),
        details={
            "runs": len(starts),
            "alignment": alignment,
            "frames_back": back,
            "byte_ranges": ranges,
        },
    )


def _alignment(layout: Layout, found: _Runs) -> int:
    """The largest that nearly all the lone runs keep to."""
    bases = np.array([start for start, _ in _memory_planes(layout)])
    sure = found.aligned & found.alone
    base = bases[np.searchsorted(bases, found.start[sure], "right") - 1]
    ends = (found.start[sure] - base) | (found.stop[sure] - base) | PAGE
    return int(np.sort(ends & -ends)[len(ends) // 10])
