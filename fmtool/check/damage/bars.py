"""Cutting letterbox bars off a channel. The net sees too near to tell a deep bar from a band."""

from __future__ import annotations

import numpy as np

from fmtool.check.damage.channels import LEAST_SIDE, Channel
from fmtool.measure.runs import leading, spread

_POINTS = 256  # along a line
# In levels. A black bar may have passed through a codec or an analogue line.
_BLACK, _BLACK_NOISE = 24, 4
_COLOURS = 16, 240  # chroma outside these is no colour, so nobody chose it for a bar
_BEYOND = np.array([4, 12, 24])  # lines past a bar at which the picture must go on
_COMPANION_NOISE = 1.5  # levels from the median of its line; more is a picture behind the bar


def without_bars(channel: Channel) -> Channel:
    height, width = channel.samples.shape
    top, bottom = (_bar(channel, turns) for turns in (0, 2))
    if height - top - bottom < LEAST_SIDE:
        return channel
    channel = channel.cut(top, height - bottom, 0, width)
    if channel.traits.mosaic:  # nobody puts a bar beside a sensor's raw data
        return channel
    left, right = (_bar(channel, turns) for turns in (3, 1))
    if width - left - right < LEAST_SIDE:
        return channel
    return channel.cut(0, len(channel.samples), left, width - right)


def _bar(channel: Channel, turns: int) -> int:
    """How many of the first rows are a bar, after some quarter turns to the left."""
    lines, beside = (np.rot90(each, turns) for each in (channel.samples, channel.companion))
    points = spread(lines.shape[1], _POINTS)
    level = float(np.median(lines[0, points])) / channel.unit
    if channel.traits.chroma and not _COLOURS[0] <= level <= _COLOURS[1]:
        return 0
    slack = _BLACK_NOISE if level <= _BLACK or channel.traits.chroma else 0.1
    plain = np.abs(lines[:, points] / np.float32(channel.unit) - level).mean(1) <= slack
    depth = leading(plain)
    if not depth or plain.take(depth + _BEYOND, mode="clip").any():
        return 0
    # A bar is in every plane. A flat part of the luma alone was not written.
    if depth >= LEAST_SIDE and not channel.traits.chroma:
        behind = beside[depth // 4, spread(beside.shape[1], _POINTS)] / np.float32(channel.unit)
        if np.abs(behind - np.median(behind)).mean() > _COMPANION_NOISE:
            return 0
    return depth
