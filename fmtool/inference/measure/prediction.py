"""The bits a sample that a spatial predictor needs: the *cost* of reading bytes a given way.

The predictor is MED, the median edge detector of JPEG-LS. Arrays hold small blocks of samples,
as blocks by rows by columns.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmtool.frame import Samples
from fmtool.measure import Floats
from fmtool.measure.averages import line_means, quantile
from fmtool.measure.distance import log_size


class Cost(NamedTuple):
    """In bits a sample."""

    plain: float  # from the nearest neighbours
    mosaic: float  # from the neighbours two samples away, which in a mosaic have the same colour


def quantum(blocks: Samples, depth: int) -> float:
    """The step between the levels in use: over 1 if the samples were widened from fewer bits."""
    gaps = np.abs(np.subtract(blocks[:, -1], blocks[:, -3], dtype=np.float32))
    least = quantile(gaps[gaps > 0], 0.05)
    return max(1.0, min(least, 2 ** max(depth - 8, 0) + 1 if depth > 8 else 4 * (depth == 8)))


def costs(lanes: Sequence[Floats]) -> list[Cost]:
    """Of the components of one plane. Each may borrow from the one before, as R'G'B' can."""
    found: list[Cost] = []
    before = None
    for values in lanes:
        errors = np.stack([_errors(values, 1), _errors(values, 2)])
        bits = _entropy(errors)
        if before is not None and before.shape == errors.shape:
            bits = np.minimum(bits, _entropy(errors - before))
        found.append(Cost(*bits.tolist()))
        before = errors
    return found


def _errors(values: Floats, step: int) -> Floats:
    """Of the last row of each block."""
    here, above = values[:, -1], values[:, -1 - step]
    left, up, corner = here[:, 2 - step : -step], above[:, 2:], above[:, 2 - step : -step]
    guess = np.minimum(np.maximum(left + up - corner, np.minimum(left, up)), np.maximum(left, up))
    errors: Floats = here[:, 2:] - guess
    return errors


def _entropy(errors: Floats) -> Floats:
    """For each of several sets of blocks: a fit to the entropy of Laplacian errors.

    Isolated errors are charged their length alone. Charging for their places would favour wide
    samples, which meet an edge once where narrow ones meet it several times.
    """
    gaps = np.abs(errors)
    crowding = np.minimum(2.5 * line_means(np.minimum(gaps, 1)), 1)
    length = line_means(log_size(gaps))
    overhead = 3.25 - 2 * np.exp(length * -2.5) - 1.25 * np.exp(length / -3.5)
    return line_means(length + crowding * overhead)
