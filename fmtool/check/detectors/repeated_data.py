"""`repeated-data`: a long stretch of textured bytes comes twice in one frame.

The words at every byte of a few short windows are looked up among the words on a grid whose step
is a window's length. That finds a repeat at any distance, and reads little of the frame.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from math import gcd
from typing import NamedTuple

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, Finding
from fmtool.check.places import Indices, locate, picture_rows_at
from fmtool.check.view import View
from fmtool.codecs.raw import plane_rows
from fmtool.frame import Bytes, Mask
from fmtool.measure.runs import longest_run, spread
from fmtool.measure.words import HASH_FACTORS, words_at_each_byte
from fmtool.v4l2.layout import Layout

_KEYS, _FIRST_KEYS = 1 << 13, 1 << 16  # in the windows, and as many on the grid
_KEY = 16  # bytes that are hashed at each place
_PLACE_BITS = 20  # at the bottom of a hash, which hold the number of its place
_LEAST_WINDOWS = 12  # so a repeat of one such part of a frame is always found
_DISTANCES_TRIED = 3
_LEAST_BYTES = 512
_NEAR = 2.5  # rows: the least length and distance of a repeat
_PROBES, _PROBE = 24, 48  # pieces of a repeat that are examined, and their bytes
_LEAST_TEXTURED = 6  # probes
_LEAST_LONE = 0.8  # of the textured probes do not come again nearby
_MOST_COPIES = 4  # of one picture, stacked on purpose
_STACKED = 0.9  # of the bytes agree among three or four such copies; labels may differ


class _Repeat(NamedTuple):
    start: int  # of the first copy, in the buffer
    length: int
    distance: int


class RepeatedData(Detector):
    def add(self, view: View) -> Iterator[Finding]:
        layout = view.layout
        if not view.rows or view.buffer is None or layout is None or not view.photographic:
            return
        data = view.buffer[: layout.data_end]
        least = _least_length(layout)
        if len(data) < 4 * least:
            return
        if halves := _equal_halves(view.rows[0]):
            reason = f"its {halves} halves are the same bytes, by design or by a fault"
            yield Finding(Kind.NOT_JUDGED, NOTE, reason).at(view.number)
        for distance in _distances(data, layout, _FIRST_KEYS if view.first else _KEYS):
            start, stop = longest_run(data[distance:] == data[:-distance])
            repeat = _Repeat(start, stop - start, distance)
            if repeat.length >= least and _is_a_fault(data, layout, repeat):
                yield _finding(view, layout, repeat).at(view.number)
                return


def _equal_halves(rows: Bytes) -> str | None:
    """One camera shown as a stereo pair gives them, and so does an ISP that reads a half twice."""
    tall, wide = len(rows) // 2, rows.shape[1] // 2
    pairs = {
        "left and right": (rows[:, :wide], rows[:, wide:]),
        "top and bottom": (rows[:tall], rows[tall:]),
    }
    for name, (first, second) in pairs.items():
        middle = len(first) // 2  # one row settles it for nearly every frame
        if np.array_equal(first[middle], second[middle]) and np.array_equal(first, second):
            return name
    return None


def _least_length(layout: Layout) -> int:
    return max(_LEAST_BYTES, int(_NEAR * layout.planes[0].pitch))


def _reach(layout: Layout) -> int:
    """Bytes within which a pattern repeats. A row of tiles counts as one row."""
    place = layout.planes[0]
    return int(_NEAR * place.pitch * (place.plane.tile.height if place.plane.tile else 1))


def _distances(data: Bytes, layout: Layout, keys: int) -> list[int]:
    """The commonest ones at which a long stretch may come again."""
    places, words = _places(len(data) - _KEY, keys), words_at_each_byte(data)
    hashes = words[places] * HASH_FACTORS[0] ^ words[8:][places] * HASH_FACTORS[1]
    mask = np.uint64((1 << _PLACE_BITS) - 1)
    ordered = np.sort(hashes & ~mask | np.arange(len(places), dtype=np.uint64))
    pairs = np.flatnonzero(ordered[1:] ^ ordered[:-1] <= mask)
    here, there = (places[(ordered[at] & mask).astype(np.intp)] for at in (pairs, pairs + 1))
    # A match inside a long repeat also holds half its least length before or after.
    half = _least_length(layout) // 2 - 8
    before, after = (
        words[(here + shift).clip(0, len(words) - 1)]
        == words[(there + shift).clip(0, len(words) - 1)]
        for shift in (-half, half)
    )
    likely = (there - here > _reach(layout)) & (before | after)
    return _commonest(data, here[likely], (there - here)[likely]) if likely.any() else []


@lru_cache(maxsize=2)
def _places(room: int, keys: int) -> Indices:
    """Those of the grid and of the windows, in order."""
    keys = min(keys, room // 8)
    window = room // keys | 1
    starts = spread(room - window, max(keys // window, _LEAST_WINDOWS))
    windows = np.add.outer(starts, np.arange(window)).ravel()
    return np.sort(np.concatenate([np.arange(0, room, window), windows]))


def _commonest(data: Bytes, starts: Indices, distances: Indices) -> list[int]:
    """Of the matches that are textured, and hold for a probe's length."""
    some = spread(len(starts), 1024)
    at, distances = starts[some, None] + np.arange(_PROBE), distances[some]
    pieces, copies = data.take(at, mode="clip"), data.take(at + distances[:, None], mode="clip")
    good = (pieces == copies).all(1) & _is_textured(pieces)
    values, counts = np.unique(distances[good], return_counts=True)
    return [int(value) for value in values[np.argsort(-counts, kind="stable")[:_DISTANCES_TRIED]]]


def _is_textured(pieces: Bytes) -> Mask:
    """A flat colour repeats after 12, 20 or 16 bytes in nearly every format."""
    changes = [(pieces[:, lag:] != pieces[:, :-lag]).mean(1) for lag in (12, 16, 20)]
    textured: Mask = np.min(changes, 0) > 0.15
    return textured


def _is_a_fault(data: Bytes, layout: Layout, repeat: _Repeat) -> bool:
    """Patterns, wallpapers, doubled lines and copied edge rows also repeat close by."""
    starts = repeat.start + spread(repeat.length - _PROBE, _PROBES)
    pieces = data[starts[:, None] + np.arange(_PROBE)]
    shown = (picture_rows_at(layout, np.add.outer([0, repeat.distance], starts)) >= 0).all(0)
    textured = starts[shown & _is_textured(pieces)].tolist()
    if len(textured) < _LEAST_TEXTURED or _is_by_design(data, layout, repeat.distance, textured[0]):
        return False
    reach = _reach(layout)
    counts = [
        data[max(0, at - reach) : at + reach].tobytes().count(data[at : at + _PROBE].tobytes())
        for at in textured
    ]
    return counts.count(1) >= _LEAST_LONE * len(counts)


def _is_by_design(data: Bytes, layout: Layout, distance: int, inside: int) -> bool:
    """Equal planes, or copies of one picture that are stacked at an exact part of the height."""
    if distance in {b.offset - a.offset for a in layout.planes for b in layout.planes}:
        return True
    for place in layout.planes:
        here, rows, columns = locate(place, np.array([inside, inside + distance]))
        if here.all() and columns[0] == columns[1]:
            period = gcd(place.rows, int(rows[1] - rows[0]))
            if not 2 <= (copies := place.rows // period) <= _MOST_COPIES:
                return False
            plane = plane_rows(data, place)
            return copies == 2 or bool(np.mean(plane[period:] == plane[:-period]) > _STACKED)
    return False


def _finding(view: View, layout: Layout, repeat: _Repeat) -> Finding:
    start, length, distance = repeat
    spans = [(first, first + length - 1) for first in (start, start + distance)]
    ranges = view.byte_ranges(spans)
    rows = picture_rows_at(layout, start + distance + spread(length, 4096))
    rows = rows[rows >= 0]
    where = (
        " They are bytes {:,} to {:,}, and {:,} to {:,}.".format(*chain(*ranges)) if ranges else ""
    )
    return Finding(
        Kind.REPEATED_DATA,
        ERROR,
        f"In frame {view.number}, {length:,} bytes of the picture come again {distance:,} bytes "
        f"later, grain and all.{where}",
        "The picture starts again, as when the read pointer of a FIFO or ring buffer wraps."
        if start <= layout.planes[0].offset
        else "The same memory was read or sent twice. The bytes do not show where.",
        rows=(int(rows.min()), int(rows.max())),
        details={"distance": distance, "length": length, "byte_ranges": ranges},
    )
