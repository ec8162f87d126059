"""Whether a picture comes again, as the frames of a film do."""

from __future__ import annotations

from math import log2

import numpy as np

from fmtool.inference.data import Data, Floats, spread, unlikeness


def recurrence(data: Data, start: int, period: int, aside: int, drawn: bool) -> float:
    """Bits in favour of frames of `period` bytes, from how alike they are.

    Bytes one period apart must be more alike than those `aside` nearer or further.
    """
    places = spread(start, data.size - period - aside - 96, 192)
    lags = np.array([0, period, period - aside, period + aside])
    here, *others = data.take(lags[:, None] + places, 96)
    same, *beside = (unlikeness(here, other) for other in others)
    return likeness(same, min(beside, key=np.mean), drawn)


def likeness(same: Floats, beside: Floats, drawn: bool) -> float:
    """Bits from the distances at the period, and beside it, at several places."""
    gain = beside - same
    deviations = float(gain.mean() / (gain.std() / np.sqrt(len(gain)) + 1e-3))
    # Parts of a pattern resemble each other, so there frames must be close copies.
    closeness = float(gain.mean() / (gain.mean() + same.mean() + 1e-6)) if drawn else 1
    return 4 * log2(max(1.0, deviations / 2)) * min(1.0, max(0.0, 2.5 * closeness - 0.5))


def mismatch_by_lag(early: Floats, late: Floats) -> Floats:
    """For each lag, the mean squared difference of line `i` of `early` and `i + lag` of `late`."""
    count = len(early)
    level = early.mean(dtype=np.float64)
    early, late = (np.subtract(lines, level, dtype=np.float32) for lines in (early, late))
    length = 1 << (2 * count - 1).bit_length()
    spectra = np.fft.rfft(early, length, 0).conj() * np.fft.rfft(late, length, 0)
    products = np.fft.irfft(spectra.sum(1))[:count]
    energy = np.cumsum((early**2).sum(1), dtype=float) + np.cumsum(
        (late**2).sum(1)[::-1], dtype=float
    )
    mismatch: Floats = np.maximum(energy[::-1] - 2 * products, 0) / np.arange(count, 0, -1)
    return mismatch
