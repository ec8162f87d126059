"""A quick summary of every row of a channel: the mean step to the next line, piece by piece."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fmtool.check.damage.channels import CELL, Channel
from fmtool.frame import Bytes, Samples
from fmtool.measure import Floats
from fmtool.measure.distance import unsigned_gaps

_MOST_LEVELS = 31  # that one step counts for, so that eight add up inside a byte
_SEGMENT = 32  # samples along a line
_STRETCH = 8  # segments
_ROW_INTERVAL = 4  # between the rows in which steps from column to column are taken
_BAND_BYTES = 270_000  # so that the steps stay in the processor's cache
_CELL_MEAN = np.full(CELL, 1 / CELL, np.float32)
# A product with these has the sum of a word's eight bytes, or four halves, at its top.
_BYTE_SUM, _HALF_SUM = np.uint64(0x0101010101010101), np.uint64(0x0001000100010001)


class Steps(NamedTuple):
    """In levels. The lines are rows or columns, and are the last axis."""

    segments: Floats
    cells: Floats  # the mean of a segment over a cell's lines
    stretches: Floats  # the last one is the whole line
    lone: Floats  # by how much a stretch stands out from those two lines away
    samples: int  # in a segment's mean


def steps_of(channel: Channel) -> tuple[Steps, Steps]:
    """From row to row, and from column to column."""
    samples, unit = _packed(channel.samples), channel.unit
    height, width = samples.shape
    tall = max(1, _BAND_BYTES // samples[0].nbytes)
    eights = np.empty((height - 1, -(-width // _SEGMENT) * _SEGMENT // 8), np.uint16)
    for top in range(0, height - 1, tall):
        band = samples[top : top + tall + 1]
        down = _apart(band[1:], band[:-1], unit)
        if width % _SEGMENT:  # the last segment overlaps the one before it
            down = np.hstack([down[:, : width - width % _SEGMENT], down[:, -_SEGMENT:]])
        eights[top : top + tall] = _top(down, _BYTE_SUM, 8)
    rows = _top(eights, _HALF_SUM, 16).astype(np.uint16)

    count = _SEGMENT // _ROW_INTERVAL
    some = samples[::_ROW_INTERVAL][-(height // _SEGMENT * count) :]
    across = _apart(some[:, 1:], some[:, :-1], unit)
    columns = across.reshape(-1, count, width - 1).sum(1, np.uint8)
    return _summed(np.ascontiguousarray(rows.T), _SEGMENT), _summed(columns, count)


def _packed(samples: Samples) -> Samples:
    """With no gaps along its rows. numpy narrows words eight times as fast as it skips bytes."""
    pitch = samples.strides[1]
    if pitch == samples.itemsize:
        return samples
    if pitch not in (2, 4) or not np.little_endian:
        return np.ascontiguousarray(samples)
    # The last sample's word could end past the buffer.
    inner = samples[:, :-1, None].view(np.uint8)
    words = as_strided(inner, (*inner.shape[:2], pitch), (*inner.strides[:2], 1)).view(f"u{pitch}")
    packed = np.empty(samples.shape, samples.dtype)
    packed[:, :-1], packed[:, -1] = words[..., 0], samples[:, -1]
    return packed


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
    cells = means[:, : means.shape[1] // CELL * CELL].reshape(len(means), -1, CELL) @ _CELL_MEAN
    stretches = _pooling(len(means)) @ means
    lone = stretches[:, 2:-2] - np.minimum(stretches[:, :-4], stretches[:, 4:])
    return Steps(means, cells, stretches, lone, count)


@lru_cache(maxsize=8)
def _pooling(segments: int) -> Floats:
    stretches = max(1, segments // _STRETCH)
    members = np.arange(stretches)[:, None] == np.arange(segments) * stretches // segments
    weights: Floats = np.vstack([members, np.ones(segments)]).astype(np.float32)
    weights /= weights.sum(1, keepdims=True)
    return weights
