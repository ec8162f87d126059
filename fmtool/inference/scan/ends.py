"""The first and the last byte of a stretch of rows: a change point, by likelihood ratio.

Inside, a byte is close to the one a row further in, or to its neighbour in the row. Outside, it
is like the other bytes there. Round addresses and round heights settle what that leaves open.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes

_REACH = 7  # rows on each side of a rough end
_PAGE = 4096
_WORD = 8  # bytes
# Odds, in nats.
_PER_ALIGNED_BIT = 0.6  # for a start at a round address
_BOUNDARY = 6.0  # for a start at the end of the part before
_WHOLE_ROWS = 5.0  # for ends that are a whole number of rows apart
_PER_ROUND_BIT = 1.0  # for each time that 2 divides that number, up to 8
_ZERO_BEFORE, _ZERO_AFTER = -0.8, -0.002  # a frame seldom starts with padding, but ends with it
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
    before = data[max(low, first - _PAGE) : max(first, rows.top - 3 * pitch)]
    after = data[min(last, rows.bottom + 3 * pitch) : min(high, last + _PAGE)]
    start_odds = _odds(data[first:], before, rows.top - first, rows, _ZERO_BEFORE)
    end_odds = _odds(data[:last][::-1], after[::-1], last - rows.bottom, rows, _ZERO_AFTER)

    starts = first + np.arange(len(start_odds))
    aligned = starts | _PAGE
    start_odds += _PER_ALIGNED_BIT * np.log2(aligned & -aligned) + _BOUNDARY * (starts == low)
    likely = np.argsort(start_odds)[-64:]
    starts, start_odds = starts[likely], start_odds[likely]

    # A pitch may be two rows of a mosaic, so lengths go by halves of it.
    halves = 2 * (last - starts[:, None]) // pitch - np.arange(2 * len(end_odds) // pitch)
    ends = starts[:, None] + halves * pitch // 2
    rounded = halves | 16
    odds = end_odds[np.minimum(last - ends, len(end_odds) - 1)]
    odds += _WHOLE_ROWS + _PER_ROUND_BIT * np.log2(rounded & -rounded)
    best = int((start_odds + np.maximum(odds.max(1), 0)).argmax())
    start, end = int(starts[best]), int(ends[best, odds[best].argmax()])

    # Black in a corner looks like the fill before it.
    black = start % _PAGE
    corner = data[start - black : start], data[start + pitch - black : start + pitch]
    if black < pitch // 2 and start - black >= low and not np.concatenate(corner).any():
        return start - black, end - black
    return start, end


def _odds(data: Bytes, outside: Bytes, rough: int, rows: Rows, zero: float) -> NDArray[Any]:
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
    is_black = here[:count] == 0
    if zero == _ZERO_BEFORE:
        is_black &= down[:count] == 0
    for_byte[is_black & (for_byte < 0.5)] = zero
    odds = np.cumsum(for_byte[::-1])[::-1]
    softened: NDArray[Any] = -_DOUBT * np.log1p((odds.max() - odds) / _DOUBT)
    return softened


def _shares(values: Bytes, blur: int = 0) -> NDArray[Any]:
    """How often each byte occurs, with a little left over for those that do not."""
    counts = np.bincount(values, minlength=256) + (1 + len(values) / 32) / 256
    counts = counts + np.mean([np.roll(counts, by) for by in range(-blur, blur + 1)], axis=0)
    shares: NDArray[Any] = counts / counts.sum()
    return shares
