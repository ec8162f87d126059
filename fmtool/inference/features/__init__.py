"""Hypotheses and bytes give named numbers. How much each counts is in the model's data file.

Each function takes the choices made so far and the options for the next. It gives, by name, one
number for each option, or one for all. A name ends in its unit where it has one: `bits` is the
mean of log2(1 + |difference|), `share` runs from 0 to 1, and `log` is a logarithm.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fmtool.measure import Floats

Features = dict[str, Any]


def signed_log(values: Any) -> Floats:
    """Keeps a number without bounds from swamping the others."""
    squashed: Floats = np.sign(values) * np.log2(1 + np.abs(values))
    return squashed


def log_ratio(first: Any, second: Any, floor: float = 0.05) -> Floats:
    ratio: Floats = np.log2((first + floor) / (second + floor))
    return ratio


def roundness(numbers: Any, most: int = 256) -> Floats:
    """How many times 2 divides each number."""
    powers: Floats = np.log2(np.gcd(numbers, most))
    return powers


def by_option(each: list[Features]) -> Features:
    """From the features of one option after another."""
    return {name: np.array([one[name] for one in each], np.float32) for name in each[0]}


def table(features: Features, count: int) -> Floats:
    """`count` options by the features."""
    values = np.empty((len(features), count), np.float32)
    for line, each in zip(values, features.values(), strict=True):
        line[...] = each
    return values.T
