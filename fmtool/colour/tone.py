"""Black level, white balance, stretch and gamma, and finding them from the picture."""

from __future__ import annotations

import numpy as np

from fmtool.colour.style import Tone
from fmtool.colour.transfer import Floats
from fmtool.formats import PixelFormat
from fmtool.support.errors import FormatError

_DISPLAY_GAMMA = 2.2
_DARK_PERCENTILE, _BRIGHT_PERCENTILE = 0.1, 99.5
_MAX_GAIN = 8


def levels(tone: Tone, bits: int) -> tuple[float, float]:
    """Black and white."""
    black = tone.black_level or 0
    white = 2**bits - 1 if tone.white_level is None else tone.white_level
    if white <= black:
        raise FormatError(f"the white level, {white:g}, must be above the black level, {black:g}")
    return black, white


def adjust(channels: list[Floats], tone: Tone, bits: int) -> list[Floats]:
    top, (black, white) = 2**bits - 1, levels(tone, bits)
    gains = tone.wb if tone.wb and len(channels) == 3 else (1.0,) * len(channels)
    adjusted = []
    for channel, gain in zip(channels, gains, strict=True):
        level = ((channel - black / top) * (gain * top / (white - black))).clip(0, 1)
        adjusted.append(level ** (1 / tone.gamma) if tone.gamma not in (None, 1) else level)
    return adjusted


def estimate(pixels: Floats, fmt: PixelFormat, stated: Tone, linear: bool) -> Tone:
    """`stated`, completed from a sample of pixels with one column a channel.

    Black is the darkest level, balance is grey-world over unclipped pixels, and white is the
    brightest level after balancing. `linear` data gets a display's gamma.
    """
    codes = pixels.astype(np.float64).clip(0, 1) * (2**fmt.bits - 1)
    black, white, gains = stated.black_level, stated.white_level, stated.wb
    brightest = float(codes.max())
    if black is None:
        black = float(np.floor(np.percentile(codes, _DARK_PERCENTILE, axis=0).min() + 1e-3))
        if brightest - black < 1 or (white is not None and black >= white):
            black = 0.0  # a flat frame has no dark part to measure
    signal = (codes - black).clip(0)
    if gains is None and codes.shape[1] == 3:
        unclipped = signal[codes.max(1) < 0.98 * brightest]
        means = (unclipped if len(unclipped) > len(signal) / 10 else signal).mean(0) + 1e-6
        red, green, blue = (means.max() / means).clip(1, _MAX_GAIN).round(2).tolist()
        gains = (red, green, blue)
    if white is None:
        balanced = signal * gains if gains and codes.shape[1] == 3 else signal
        # Above the sensor's own ceiling, clipped highlights would turn pink.
        span = min(float(np.percentile(balanced.max(1), _BRIGHT_PERCENTILE)), brightest - black)
        white = black + max(1, round(span))
    gamma = stated.gamma or (_DISPLAY_GAMMA if linear else 1.0)
    return Tone(black, white, gains, gamma)
