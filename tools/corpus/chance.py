"""Seeded choices and noise."""

from functools import cache
from typing import Any

import numpy as np

Random = np.random.Generator


def pick(rng: Random, options: Any) -> Any:
    """One of a sequence, or a key of a dictionary of weights."""
    keys = list(options)
    weights = np.array(list(options.values()), float) if isinstance(options, dict) else None
    return keys[rng.choice(len(keys), p=None if weights is None else weights / weights.sum())]


def chance(rng: Random, probability: float) -> bool:
    return bool(rng.random() < probability)


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@cache
def _bank() -> np.ndarray:
    return np.random.default_rng(0).standard_normal(1 << 23, np.float32)


def noise(rng: Random, shape: tuple[int, ...]) -> np.ndarray:
    """Gaussian. It is cut from one long run, since drawing it anew is most of a dump's cost."""
    count = int(np.prod(shape))
    if count >= len(_bank()):
        return rng.standard_normal(shape, np.float32)
    start = rng.integers(len(_bank()) - count)
    return _bank()[start : start + count].reshape(shape)
