"""The bytes that damage strikes, and draws that regions and effects share."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from tools.corpus.chance import Random, chance, log_uniform, pick

Bytes = Mask = np.ndarray


class Plane(NamedTuple):
    rows: Bytes
    group: int  # bytes from one to the next that means the same
    word: int  # bytes that hold one sample, if it is more than one
    lines: int  # rows from one to the next that means the same
    struck: Mask | None = None  # the region, once it is drawn

    @property
    def groups(self) -> Bytes:
        return self.rows.reshape(len(self.rows), -1, self.group)


def count_between(rng: Random, low: float, high: float) -> int:
    return int(log_uniform(rng, low, max(low, high) + 1))


def inner_place(rng: Random, length: int) -> int:
    """Some are on a half, third or quarter, so that the net does not excuse every break there."""
    if chance(rng, 0.15):
        parts = pick(rng, [2, 3, 4])
        return int(rng.integers(1, parts)) * length // parts
    return int(length * rng.uniform(0.06, 0.94))


def smooth_field(rng: Random, shape: tuple[int, ...], knots: int) -> np.ndarray:
    """Between about -1 and 1, with `knots` independent values each way."""
    coarse = Image.fromarray(rng.uniform(-1, 1, (knots, knots)).astype(np.float32))
    return np.asarray(coarse.resize(shape[::-1], Image.Resampling.BICUBIC))
