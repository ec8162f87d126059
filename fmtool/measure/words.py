"""Bytes as 64-bit words, which numpy compares and hashes eight at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes

# Odd numbers with well-mixed bits. The top bits of a product depend on all of a word.
HASH_FACTORS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


def words_at_each_byte(data: Bytes) -> NDArray[np.uint64]:
    """A view, in which the words overlap."""
    return np.ndarray(len(data) - 7, np.uint64, data, strides=(1,))
