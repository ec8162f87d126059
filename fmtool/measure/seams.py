"""Seams: places where bytes do not continue the ones before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes
from fmtool.measure import Floats
from fmtool.measure.distance import wrapped_distance


def jump_excess(jumps: Floats) -> Floats:
    """How much the middle one of three jumps, along the last axis, exceeds the other two."""
    excess: Floats = jumps[..., 1] - (jumps[..., 0] + jumps[..., 2]) / 2
    return excess


def seam_excess(data: Bytes, starts: NDArray[np.intp], step: int) -> Floats:
    """How much more the bytes jump at each of `starts` than a group before and after it."""
    around = data.take(starts[:, None] + np.arange(-2 * step, 2 * step), mode="clip")
    jumps = wrapped_distance(around[:, step:], around[:, :-step])
    return jump_excess(jumps.reshape(-1, 3, step).mean(2))


class Seam(NamedTuple):
    """A break that runs down many rows, as where one row ends and the next begins."""

    height: float  # in bits
    certainty: float  # in standard errors

    @classmethod
    def of(cls, excess: Floats) -> Seam:
        if len(excess) < 2:
            return cls(0.0, 0.0)
        height = float(excess.mean())
        return cls(height, height * len(excess) ** 0.5 / (float(excess.std()) + 0.1))

    @property
    def is_clear(self) -> bool:
        return self.height > 0.15 and self.certainty > 5
