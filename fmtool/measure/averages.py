"""Means and quantiles that are quicker than numpy's on small arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmtool.measure import Floats


def line_means(values: Floats) -> Floats:
    """Along the last axis. A matrix product is much quicker than a reduction of short lines."""
    length = values.shape[-1]
    flat = values.reshape(-1, length) @ np.full(length, 1 / length, np.float32)
    means: Floats = flat.reshape(values.shape[:-1])
    return means


def mean(values: NDArray[Any]) -> float:
    """Of all the values, or 0 if there are none."""
    if values.dtype == bool:
        return np.count_nonzero(values) / max(1, values.size)
    return float(np.add.reduce(values, None)) / max(1, values.size)


def quantile(values: NDArray[Any], share: float) -> float:
    rank = int(share * (values.size - 1))
    return float(np.partition(values, rank, None)[rank]) if values.size else 0.0
