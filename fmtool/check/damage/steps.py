"""A quick summary of every row of a channel: the mean step to the next line, piece by piece."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fmtool.check.damage.channels import Channel
from fmtool.frame import Bytes, Samples
from fmtool.measure import Floats
from fmtool.measure.distance import unsigned_gaps

_MOST_LEVELS = 31  # that one step counts for, so that eight add up inside a byte
_SEGMENT = 32  # samples along a line
_STRETCH = 8  # segments
_ROW_INTERVAL = 4  # between the rows in which steps from column to column are taken
# A product with these has the sum of a word's eight bytes, or four halves, at its top.
_BYTE_SUM, _HALF_SUM = np.uint64(0x0101010101010101), np.uint64(0x0001000100010001)


class Steps(NamedTuple):
    """In levels. The lines are rows or columns, and are the last axis."""

    segments: Floats
    stretches: Floats  # the last one is the whole line
    samples: int  # in a segment's mean


def steps_of(channel: Channel) -> tuple[Steps, Steps]:
    """From row to row, and from column to column."""
    samples = np.ascontiguousarray(channel.samples)
    down = _apart(samples[1:], samples[:-1], channel.unit)
    width = down.shape[1]
    if width % _SEGMENT:  # the last segment overlaps the one before it
        down = np.hstack([down[:, : width - width % _SEGMENT], down[:, -_SEGMENT:]])
    eights = _top(down, _BYTE_SUM, 8).astype(np.uint16)
    rows = _top(eights, _HALF_SUM, 16).astype(np.uint16)

    count = _SEGMENT // _ROW_INTERVAL
    some = samples[::_ROW_INTERVAL][-(len(samples) // _SEGMENT * count) :]
    across = _apart(some[:, 1:], some[:, :-1], channel.unit)
    columns = across.reshape(-1, count, width - 1).sum(1, np.uint8)
    return _summed(np.ascontiguousarray(rows.T), _SEGMENT), _summed(columns, count)


def _top(values: Samples, factor: np.uint64, bits: int) -> Samples:
    """It overwrites `values`."""
    words = values.view(np.uint64)
    words *= factor
    words >>= np.uint64(64 - bits)
    return words


def _apart(a: Samples, b: Samples, unit: float) -> Bytes:
    gaps = unsigned_gaps(a, b)
    most = min(_MOST_LEVELS * unit, np.iinfo(gaps.dtype).max)
    np.minimum(gaps, np.full(gaps.shape[1], most, gaps.dtype), out=gaps)
    levels: Bytes = np.asarray(gaps if unit == 1 else gaps * np.float32(1 / unit), np.uint8)
    return levels


def _summed(sums: Samples, count: int) -> Steps:
    means = sums * np.float32(1 / count)
    return Steps(means, _pooling(len(means)) @ means, count)


@lru_cache(maxsize=8)
def _pooling(segments: int) -> Floats:
    stretches = max(1, segments // _STRETCH)
    members = np.arange(stretches)[:, None] == np.arange(segments) * stretches // segments
    weights: Floats = np.vstack([members, np.ones(segments)]).astype(np.float32)
    weights /= weights.sum(1, keepdims=True)
    return weights
