"""How alike two series of samples are, in place or at each lag."""

from __future__ import annotations

from math import sqrt

import numpy as np

from fmtool.frame import Bytes
from fmtool.measure import Floats
from fmtool.measure.averages import mean


def correlation(first: Floats, second: Floats) -> float:
    a, b = (values.ravel() - np.float32(mean(values)) for values in (first, second))
    return float(a @ b) / sqrt(float(a @ a) * float(b @ b) + 1e-6)


def cross_correlation(a: Floats, b: Floats, size: int) -> Floats:
    """For each lag below `size`, the sum of `a[i] * b[i + lag]`, wrapping round at `size`."""
    product = np.fft.rfft(a, size).conj() * np.fft.rfft(b, size)
    return np.fft.irfft(product.reshape(-1, product.shape[-1]).sum(0), size)


def slopes(data: Bytes, gap: int) -> Floats:
    """The change from each byte to the one `gap` later, with the large ones cut down."""
    change: Floats = np.clip((data[gap:] - data[:-gap]).view(np.int8), -8, 8).astype(np.float32)
    return change
