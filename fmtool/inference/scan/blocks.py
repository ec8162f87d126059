"""A first, cheap look at each block of a file: fill, rough bytes, or perhaps pixels."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes
from fmtool.input.source import Source
from fmtool.measure.distance import unsigned_gaps

BLOCK = 4096
LEAST_FRAME_BYTES = 160 * 120
LEAST_FOREIGN_SHARE = 0.12  # of a file, for it to be searched
GROUPS = (1, 2, 3, 4, 5, 6, 8)  # bytes from a sample to the next of its kind

_FAR = 120  # bytes; a whole number of every group
_PIECE = 360  # bytes that are compared in each half of a block
_CAP = 32  # of a difference, so that edges do not drown the rest
_ROUGH = 19  # mean capped difference; random bytes give 30
_SAMPLES = 96


class Kind(IntEnum):
    FILL = 0  # one byte throughout
    ROUGH = 1  # code, text, and random or compressed bytes
    SMOOTH = 2  # near samples are more alike than far ones
    OTHER = 3  # tables, and the flat parts of pictures


class Shares(NamedTuple):
    foreign: float  # fill and rough blocks
    smooth: float


def kinds_of(data: Bytes) -> NDArray[Any]:
    """The `Kind` of each whole block."""
    halves = data[: len(data) // BLOCK * BLOCK].reshape(-1, 2, BLOCK // 2)
    kinds = np.full(len(halves), Kind.FILL, np.uint8)
    for start in range(0, len(halves), 512):
        pieces = halves[start : start + 512, :, : _PIECE + _FAR]
        varied = np.flatnonzero(pieces.max((1, 2)) != pieces.min((1, 2)))
        kinds[start + varied] = _kinds(pieces[varied])
    return kinds


def sampled_shares(source: Source) -> Shares:
    count = (source.size or 0) // BLOCK
    steps = np.arange(_SAMPLES)
    # The jitter keeps the samples from falling on the same rows of every frame.
    places = set(((steps + steps * 0.618 % 1) * count / _SAMPLES).astype(int).tolist())
    data = b"".join(source.read(place * BLOCK, BLOCK) for place in places)
    kinds = kinds_of(np.frombuffer(data, np.uint8))
    return Shares(float(np.mean(kinds <= Kind.ROUGH)), float(np.mean(kinds == Kind.SMOOTH)))


def _kinds(pieces: Bytes) -> NDArray[Any]:
    flat = pieces.ravel()  # numpy is far quicker on one long row
    cap = np.full(len(flat), _CAP, np.uint8)

    def unlikeness(lag: int) -> NDArray[Any]:
        gaps = np.minimum(unsigned_gaps(flat, np.roll(flat, -lag)), cap).reshape(pieces.shape)
        means: NDArray[Any] = gaps[:, :, :_PIECE].sum(2, dtype=np.uint16).sum(1) / (2 * _PIECE)
        return means

    near = np.min([unlikeness(group) for group in GROUPS], axis=0)
    far = unlikeness(_FAR)
    smooth = far - near > 0.25 + 0.06 * near
    return np.where(smooth, Kind.SMOOTH, np.where(near > _ROUGH, Kind.ROUGH, Kind.OTHER))
