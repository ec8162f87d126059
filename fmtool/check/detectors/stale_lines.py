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
from fmtool.measure.components import byte_step
from fmtool.measure.runs import runs
from fmtool.measure.words import HASH_FACTORS
from fmtool.support.wording import plural
from fmtool.v4l2.layout import Layout, PlaneLayout
from fmtool.v4l2.padding import PAGE

Words = NDArray[np.uint64]

_LINE = 32  # bytes of the shortest cache line
_SCREENED = 64  # bytes from one word that the first look reads to the next
_WORD = 8  # bytes that are compared at once
_WORDS = _LINE // _WORD
_AROUND = np.array([-_WORDS - 1, -1, *range(_WORDS)])  # words, from the start of a line
_MOST_HELD = 96 << 20  # bytes of earlier frames; of very large frames fewer are kept
_LEAST_RUNS, _LEAST_SCREENED = 3, 2  # in a frame; the first look misses some short ones
_MOST_EXAMINED = 1 << 15  # runs in a frame
# Shares of the 16-bit units that are zero or old too: all round a lone run, and on any one side.
_ALIKE_AROUND, _ALIKE_BESIDE = 0.4, 0.7
_BLOCK_ROWS = 8  # of a video codec's smallest usual block
_MOST_STACKED = 0.3  # sides on which an aligned run goes on, on average, beyond chance
_LEAST_ALONE = 0.05  # of the aligned runs
_EVEN = 0.6  # of the changed samples in a row change by as much as their neighbour
_LEAST_NOISY = 0.9  # of the lone runs
_CHANCE = 1e-5  # that a healthy frame has as many aligned runs


class _MemoryPlane(NamedTuple):
    """The hardware wrote it from an aligned address."""

    base: int  # in the buffer
    lines: Words  # one line a row
    hashes: NDArray[np.uint32]  # of the words that are screened; 0 for 0


class _Frame(NamedTuple):
    number: int
    buffer: Bytes
    planes: list[_MemoryPlane]


class _Runs(NamedTuple):
    """Runs of at least a line's length, to the nearest word. One value for each."""

    start: Indices  # in the buffer
    stop: Indices
    aligned: Mask
    whole_lines: Mask  # its length is that of some lines, wherever it starts
    alone: Mask  # it stops sharply at both ends, and does not go on above or below
    goes_on: Indices  # on how many sides, of above and below
    noisy: Mask  # the row above changed by noise, and not evenly as a codec changes it


class StaleLines(Detector):
    def __init__(self) -> None:
        self._earlier: deque[_Frame] = deque(maxlen=REMEMBERED)  # the latest first

    def add(self, view: View) -> Iterator[Finding]:
        if not view.rows or view.buffer is None or view.layout is None:
            return
        now = _Frame(view.number, view.buffer, list(_memory_planes(view.buffer, view.layout)))
        earlier = [old for old in self._earlier if len(old.buffer) == len(now.buffer)]
        self._earlier.appendleft(now)
        while len(self._earlier) > max(1, _MOST_HELD // len(view.buffer)):
            self._earlier.pop()
        if not view.photographic:
            return
        counts = [_screen(now, old, view.layout) for old in (None, *earlier)]
        suspects: list[_Frame | None] = [None] * (counts[0] >= _LEAST_SCREENED)
        if earlier and max(counts[1:]) >= _LEAST_SCREENED:
            suspects.append(earlier[int(np.argmax(counts[1:]))])
        for old in suspects:
            found = _runs_of(now, old, view.layout)
            if _is_proof(found, old, len(view.buffer)):
                yield _finding(view, view.layout, found, now, old).at(view.number)


def _memory_planes(buffer: Bytes, layout: Layout) -> Iterator[_MemoryPlane]:
    for start, stop in pairwise(accumulate(layout.buffer_sizes, initial=0)):
        base = max(start, layout.pix.frame_header or 0)
        data = buffer[base:stop]
        lines = data[: len(data) // _LINE * _LINE].view(np.uint64).reshape(-1, _WORDS)
        hashes = lines[:: _SCREENED // _LINE, 0] * HASH_FACTORS[0]
        hashes >>= np.uint64(32)
        yield _MemoryPlane(base, lines, hashes.astype(np.uint32))


def _screen(now: _Frame, old: _Frame | None, layout: Layout) -> int:
    """About how many lone runs there are, by their first lines. It reads few bytes."""
    count, pitch = 0, layout.planes[0].pitch
    down = max(1, round(pitch / _SCREENED))
    for index, (base, lines, hashes) in enumerate(now.planes):
        same = hashes == (old.planes[index].hashes if old else 0)
        if not same.any():
            continue
        numbers = np.flatnonzero(same[1:] > same[:-1]) + 1
        inside_a_row = (base + numbers * _SCREENED - layout.planes[0].offset) % pitch >= _LINE
        numbers = numbers[inside_a_row]
        if not len(numbers):
            continue
        numbers = numbers[~same.take(numbers - down, mode="clip")]
        # The run starts at this line or the one before, so one of the words before them differs.
        words = numbers[:, None] * (_SCREENED // _WORD) + _AROUND
        equal = lines.take(words) == (old.planes[index].lines.take(words) if old else 0)
        count += int(np.count_nonzero(equal[:, 2:].all(1) & ~equal[:, :2].all(1)))
    return count


def _runs_of(now: _Frame, old: _Frame | None, layout: Layout) -> _Runs:
    parts = []
    for index, (base, lines, _) in enumerate(now.planes):
        words = lines.ravel()
        same = words == (old.planes[index].lines.ravel() if old else 0)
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
            alone, goes_on = _surroundings(now, old, place, starts, stops)
            noisy = _is_noisy(now, old, place, starts, byte_step(layout, place))
            parts.append((starts, stops, aligned[mine], whole_lines[mine], alone, goes_on, noisy))
    return _Runs(*map(np.concatenate, zip(*parts, strict=True)))


def _in_picture(layout: Layout, place: PlaneLayout, starts: Indices, stops: Indices) -> Mask:
    """Whether each run starts in this plane. Whole rows are aligned in any case, so not those."""
    first, last = locate(place, starts), locate(place, stops - 1)
    whole_rows = (first.column == 0) & (last.column == place.row_bytes - 1)
    mine: Mask = first.inside & ~whole_rows & (picture_rows_at(layout, stops - 1) >= 0)
    return mine


def _surroundings(
    now: _Frame, old: _Frame | None, place: PlaneLayout, starts: Indices, stops: Indices
) -> tuple[Mask, Indices]:
    """Whether each run stands alone, and on how many sides it goes on."""

    def alike(offsets: Indices, length: int = _LINE) -> NDArray[np.float64]:
        at = (offsets[:, None] + np.arange(length)).clip(0, len(now.buffer) - 1)
        same = now.buffer[at] == (old.buffer[at] if old else 0)
        share: NDArray[np.float64] = (same.view(np.uint16) == 0x0101).mean(1)
        return share

    tile = place.plane.tile
    tall = _rows_of_a_line(place)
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
    goes_on = np.count_nonzero(sides[:2] > _ALIKE_BESIDE, 0)
    if tile:  # a block of the picture may be a single run
        block = np.minimum((stops - starts) // tile.run, tile.height) >= _BLOCK_ROWS
        return alone & ~block, np.where(block, 2, goes_on)
    return alone, goes_on


def _rows_of_a_line(place: PlaneLayout) -> int:
    tile = place.plane.tile
    return min(max(1, _LINE // tile.run), tile.height) if tile else 1


def _is_noisy(
    now: _Frame, old: _Frame | None, place: PlaneLayout, starts: Indices, step: int
) -> Mask:
    if old is None:
        return np.ones(len(starts), np.bool_)
    _, row, column = locate(place, starts)
    above = byte_offsets(place, (row - _rows_of_a_line(place)).clip(0), column)
    at = (above[:, None] + np.arange(_LINE)).clip(0, len(now.buffer) - 1)
    change, step = now.buffer[at] - old.buffer[at], min(step, _LINE // 2)
    changed = change[:, step:] != 0
    even = changed & (change[:, step:] == change[:, :-step])
    noisy: Mask = even.sum(1) < _EVEN * changed.sum(1)
    return noisy


def _is_proof(found: _Runs, old: _Frame | None, size: int) -> bool:
    hits = int(np.count_nonzero(found.alone & found.aligned))
    if hits < _LEAST_RUNS or (old and _is_decoded_video(found, size)):
        return False
    # Where chance makes runs at all, most are one line long, and start at any word of a line.
    # Otherwise each end falls within 4 bytes of the alignment once in 8 times.
    unaligned = np.count_nonzero(~found.aligned) >= _LEAST_RUNS
    others = int(np.count_nonzero(found.alone & ~found.aligned & found.whole_lines))
    return _log_chance(hits, hits + others, 1 / _WORDS if unaligned else 1 / 64) < log(_CHANCE)


def _is_decoded_video(found: _Runs, size: int) -> bool:
    """A codec skips whole blocks, and single rows of other blocks round to what they were."""
    aligned = found.aligned
    covered = (found.stop - found.start)[aligned].sum() / size
    by_chance = 2 * (1 - (1 - covered) ** 2)  # two rows are looked at on each side
    return bool(
        found.goes_on[aligned].mean() > by_chance + _MOST_STACKED
        or found.alone[aligned].mean() < _LEAST_ALONE
        or found.noisy[aligned & found.alone].mean() < _LEAST_NOISY
    )


def _log_chance(hits: int, trials: int, each: float) -> float:
    """Chernoff's bound on the chance of so many hits or more, as a natural logarithm."""
    share, misses = hits / trials, trials - hits
    if share <= 2 * each:  # runs of a real picture are not independent, so ask for a clear lead
        return 0.0
    return hits * log(each / share) + (misses * log((1 - each) / (1 - share)) if misses else 0)


def _finding(view: View, layout: Layout, found: _Runs, now: _Frame, old: _Frame | None) -> Finding:
    chosen = found.aligned & (found.goes_on < 2)
    order = np.argsort(found.start[chosen])
    starts, stops = found.start[chosen][order], found.stop[chosen][order]
    rows = picture_rows_at(layout, np.concatenate([starts, stops - 1]))
    alignment = _alignment(now, found)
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


def _alignment(now: _Frame, found: _Runs) -> int:
    """The largest that nearly all the lone runs keep to."""
    bases = np.array([plane.base for plane in now.planes])
    sure = found.aligned & found.alone
    base = bases[np.searchsorted(bases, found.start[sure], "right") - 1]
    ends = (found.start[sure] - base) | (found.stop[sure] - base) | PAGE
    return int(np.sort(ends & -ends)[len(ends) // 10])
