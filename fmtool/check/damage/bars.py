"""Cutting letterbox bars off a channel. The net sees too near to tell a deep bar from a band."""

from __future__ import annotations

import numpy as np

from fmtool.check.damage.channels import LEAST_SIDE, Channel
from fmtool.frame import Samples
from fmtool.measure.runs import leading, spread

_POINTS = 256  # along a line
# In levels. A black bar may have passed through a codec or an analogue line.
_BLACK, _BLACK_NOISE = 24, 4
_COLOURS = 16, 240  # chroma outside these is no colour, so nobody chose it for a bar
_BEYOND = np.array([4, 12, 24])  # lines past a bar at which the picture must go on


def without_bars(channel: Channel) -> Channel:
    samples = channel.samples
    top, bottom = (_bar(lines, channel) for lines in (samples, samples[::-1]))
    if len(samples) - top - bottom < LEAST_SIDE:
        return channel
    samples = samples[top : len(samples) - bottom]
    left, right = (_bar(lines, channel) for lines in (samples.T, samples.T[::-1]))
    # Nobody puts a bar beside a sensor's raw data.
    if channel.traits.mosaic or samples.shape[1] - left - right < LEAST_SIDE:
        left = right = 0
    row, column = channel.origin
    return channel._replace(
        samples=samples[:, left : samples.shape[1] - right],
        origin=(row + top * channel.step, column + left * channel.step),
    )


def _bar(lines: Samples, channel: Channel) -> int:
    """How many of the first lines are a bar."""
    points = spread(lines.shape[1], _POINTS)
    level = float(np.median(lines[0, points])) / channel.unit
    if channel.traits.chroma and not _COLOURS[0] <= level <= _COLOURS[1]:
        return 0
    slack = _BLACK_NOISE if level <= _BLACK or channel.traits.chroma else 0.1
    plain = np.abs(lines[:, points] / np.float32(channel.unit) - level).mean(1) <= slack
    depth = leading(plain)
    return 0 if plain.take(depth + _BEYOND, mode="clip").any() else depth
