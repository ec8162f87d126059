"""The first and the last byte of a stretch of rows: a change point, by likelihood ratio.

Inside, a byte is close to the one a row further in, or to its neighbour in the row. Outside, it
is like the other bytes there. Round addresses and round heights settle what that leaves open.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes
from fmtool.v4l2.padding import PAGE

_REACH = 7  # rows on each side of a rough end
_WORD = 8  # bytes
_RUN = 15  # zeros that are padding, and no part of a number
# Odds, in nats.
_PER_ALIGNED_BIT = 0.3  # for a start at a round address
_WHOLE_PAGE = 4.0  # and more for one at a page
_BOUNDARY = 6.0  # for a start at the end of the part before
_WHOLE_ROWS = 5.0  # for ends that are a whole number of rows apart
_PER_ROUND_BIT = 1.0  # for each time that 2 divides that number, up to 4
_VIDEO_HEIGHT = 1.5  # for a number of rows that 30 divides
_ZERO_BEFORE = -1.0  # for each byte: a frame seldom starts with padding
_ZERO_ROW_AFTER = -0.6  # for each row: it often ends with some
_ODD_ROW = -1.6  # for each last row that is kept against the evidence
_DOUBT = 3.0  # longer odds than these count by their logarithm: a first row may be odd


class Rows(NamedTuple):
    top: int  # roughly
    bottom: int
    pitch: int
    group: int  # bytes from a sample to the next of its kind


def exact_ends(data: Bytes, rows: Rows, low: int, high: int) -> tuple[int, int]:
    """Between the bytes `low` and `high`."""
    pitch = rows.pitch
    first, last = max(low, rows.top - _REACH * pitch), min(high, rows.bottom + _REACH * pitch)
    before = data[max(low, first - PAGE) : max(first, rows.top - 3 * pitch)]
    after = data[min(last, rows.bottom + 3 * pitch) : min(high, last + PAGE)]
    start_odds = _odds(data[first:], before, rows.top - first, rows, is_start=True)
    end_odds = _odds(data[:last][::-1], after[::-1], last - rows.bottom, rows, is_start=False)
    for _ in range(2):  # a sensor's last rows may be unlike the others
        end_odds[:-pitch] = np.maximum(end_odds[:-pitch], end_odds[pitch:] + _ODD_ROW)

    starts = first + np.arange(len(start_odds))
    aligned = starts | PAGE
    start_odds += _PER_ALIGNED_BIT * np.log2(aligned & -aligned) + _BOUNDARY * (starts == low)
    start_odds += _WHOLE_PAGE * (starts % PAGE == 0)
    likely = np.argsort(start_odds)[-64:]
    starts, start_odds = starts[likely], start_odds[likely]

    # A pitch may be two rows of a mosaic, so lengths go by halves of it.
    halves = 2 * (last - starts[:, None]) // pitch - np.arange(2 * len(end_odds) // pitch)
    ends = starts[:, None] + halves * pitch // 2
    rounded = halves | 8
    odds = end_odds[np.minimum(last - ends, len(end_odds) - 1)]
    odds += _WHOLE_ROWS + _PER_ROUND_BIT * np.log2(rounded & -rounded)
    odds += _VIDEO_HEIGHT * (halves % 60 == 0)
    best = int((start_odds + np.maximum(odds.max(1), 0)).argmax())
    start, end = int(starts[best]), int(ends[best, odds[best].argmax()])

    # Black in a corner looks like the fill before it.
    black = start % PAGE
    corner, below = data[start - black : start], data[start + pitch - black : start + pitch]
    is_black = not corner.any() and 2 * np.count_nonzero(below) < black
    if is_black and black < pitch // 2 and start - black >= low:
        return start - black, end - black
    return start, end


def _odds(data: Bytes, outside: Bytes, rough: int, rows: Rows, is_start: bool) -> NDArray[Any]:
    """For each place up to a little past `rough`, the log odds that the rows begin there."""
    count = rough + _REACH * rows.pitch
    here = data[: count + 4 * rows.pitch]

    def steps(lag: int) -> Bytes:
        return here - data[lag : lag + len(here)]

    down, along = steps(rows.pitch), steps(rows.group)
    inside = 0.6 * _shares(down[count:], 2)[down] + 0.25 * _shares(along[count:], 2)[along]
    inside += 0.15 * _shares(here[count:], 8)[here]
    # Tables differ from place to place, but all repeat the upper bytes of their words.
    elsewhere = _shares(outside)[here] + 0.2 * ((steps(_WORD) == 0) & (along != 0))
    for_byte = np.log(inside / elsewhere)[:count]
    if is_start:
        for_byte[(here[:count] == 0) & (down[:count] == 0) & (for_byte < 0.5)] = _ZERO_BEFORE
    else:
        zeros = np.convolve(here[:count] == 0, np.ones(_RUN), "same") >= _RUN
        for_byte[np.convolve(zeros, np.ones(_RUN), "same") > 0] = _ZERO_ROW_AFTER / rows.pitch
    odds = np.cumsum(for_byte[::-1])[::-1]
    softened: NDArray[Any] = -_DOUBT * np.log1p((odds.max() - odds) / _DOUBT)
    return softened


def _shares(values: Bytes, blur: int = 0) -> NDArray[Any]:
    """How often each byte occurs, with a little left over for those that do not."""
    counts = np.bincount(values, minlength=256) + (1 + len(values) / 32) / 256
    counts = counts + np.mean([np.roll(counts, by) for by in range(-blur, blur + 1)], axis=0)
    shares: NDArray[Any] = counts / counts.sum()
    return shares
