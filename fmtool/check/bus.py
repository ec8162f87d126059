"""Samples of a frame in which to look for the faults of a parallel bus."""

from __future__ import annotations

import numpy as np

from fmtool.frame import Frame, Samples
from fmtool.measure.runs import spread
from fmtool.v4l2.layout import Layout

_LEAST_SIDE = 32  # pixels
_BANDS, _COLUMNS = 24, 384


def may_cross_a_bus(frame: Frame, layout: Layout) -> bool:
    fmt = layout.format
    is_light = fmt.family in ("yuv", "rgb", "grey", "bayer") and not fmt.companding
    large = min(frame.width, frame.height) >= _LEAST_SIDE
    return is_light and large and not frame.lost and 5 <= fmt.bits <= 16


def sample_bands(samples: Samples, step: int) -> Samples:
    """Bands of three rows of one colour, from the middle columns."""
    samples = samples[::step, ::step]
    left = max(0, samples.shape[1] - _COLUMNS) // 8 * 4
    return samples[spread(len(samples) - 2, _BANDS)[:, None] + np.arange(3), left : left + _COLUMNS]
