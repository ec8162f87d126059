"""Runs of true values, and places that are spread over a range."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Mask

_GOLDEN_RATIO = 0.6180339887


@lru_cache(maxsize=64)
def spread(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` numbers below `count`, evenly spaced. Each frame asks for the same ones."""
    numbers = np.linspace(0, count - 1, max(0, min(count, most))).astype(np.intp)
    numbers.flags.writeable = False
    return numbers


def scatter(start: int, stop: int, count: int) -> NDArray[Any]:
    """One place in each of `count` equal parts of a range, jittered so as to follow no period."""
    steps = np.arange(count)
    jitter = (steps + 1) ** 2 * _GOLDEN_RATIO % 1
    return start + ((steps + jitter) * (max(0, stop - start) / count)).astype(np.int64)


def runs(mask: Mask) -> NDArray[np.intp]:
    """Start and stop of each run of true values, one run a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def longest_run(mask: Mask) -> tuple[int, int]:
    """Start and stop of the longest run of true values; (0, 0) if there is none."""
    edges = runs(mask)
    if not len(edges):
        return 0, 0
    start, stop = edges[np.diff(edges).argmax()]
    return int(start), int(stop)


def leading(mask: Mask) -> int:
    """How many values are true before the first that is not."""
    return len(mask) if mask.all() else int(mask.argmin())
