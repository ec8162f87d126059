"""How far apart samples are, in bits: log2(1 + |difference|).

The logarithm keeps a few edges from outweighing all the smooth places.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes, Samples
from fmtool.measure import Floats


def log_size(gaps: Floats) -> Floats:
    """Of differences, as floats. It overwrites `gaps`, which saves a copy."""
    np.abs(gaps, out=gaps)
    gaps += 1
    return np.log2(gaps, out=gaps)  # type: ignore[no-any-return, unused-ignore]


def log_distance(first: NDArray[Any], second: NDArray[Any]) -> Floats:
    return log_size(np.subtract(first, second, dtype=np.float32))


_BITS = log_size(np.arange(256.0)).astype(np.float32)
_WRAPPED_BITS = _BITS[np.minimum(np.arange(256), 256 - np.arange(256))]


def unsigned_gaps(first: Samples, second: Samples) -> Samples:
    """The plain |difference|, without widening the samples."""
    gaps: Samples = np.maximum(first, second)
    gaps -= np.minimum(first, second)
    return gaps


def byte_distance(first: Bytes, second: Bytes) -> Floats:
    """`log_distance` of bytes, from a table."""
    distance: Floats = _BITS.take(unsigned_gaps(first, second))
    return distance


def wrapped_distance(first: Bytes, second: Bytes) -> Floats:
    """The same modulo 256, as the low byte of a deep sample steps from 255 to 0."""
    distance: Floats = _WRAPPED_BITS.take(first - second)
    return distance
