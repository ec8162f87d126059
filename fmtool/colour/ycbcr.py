"""Y'CbCr encodings and quantization ranges, as the kernel's colorspace pages give them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.colour.transfer import Floats, from_linear, to_linear
from fmtool.frame import Samples, sample_type
from fmtool.v4l2.colorimetry import LIMITED, Colorimetry

CONSTANT_LUMINANCE = "bt2020c"
_BT601, _BT709, _BT2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
_RED_AND_BLUE_WEIGHTS = {
    "601": _BT601,
    "xv601": _BT601,
    "sycc": _BT601,
    "709": _BT709,
    "xv709": _BT709,
    "bt2020": _BT2020,
    CONSTANT_LUMINANCE: _BT2020,
    "smpte240m": (0.2122, 0.0865),
}
# Constant luminance divides a colour difference by one number below zero and another above.
_BLUE_DIVISORS = np.float32(1.9404), np.float32(1.5816)
_RED_DIVISORS = np.float32(1.7184), np.float32(0.9936)


class Range(NamedTuple):
    """A code is `zero + span * value`."""

    zero: float
    span: float
    bits: int

    def values(self, codes: Samples) -> Floats:
        values = codes.astype(np.float32)
        if self.zero:
            values -= self.zero
        values *= 1 / self.span
        return values

    def codes(self, values: Floats) -> Samples:
        scaled = values * np.float32(self.span)
        scaled += self.zero + 0.5
        codes: Samples = scaled.clip(0, 2**self.bits - 1, out=scaled).astype(sample_type(self.bits))
        return codes


def full_range(bits: int) -> Range:
    return Range(0, 2**bits - 1, bits)


def range_of(component: str, bits: int, colour: Colorimetry) -> Range:
    """`colour` must be resolved."""
    limited, step = colour.quantization == LIMITED, 2.0 ** (bits - 8)
    if component in ("Cb", "Cr"):
        return Range(128 * step, 224 * step if limited else 2**bits - 1, bits)
    if not limited or component not in ("Y", "R", "G", "B", "raw", "left", "right"):
        return full_range(bits)
    span = 237 if component == "Y" and colour.colorspace == "bt878" else 219
    return Range(16 * step, span * step, bits)


def weights(encoding: str) -> tuple[float, float, float]:
    red, blue = _RED_AND_BLUE_WEIGHTS[encoding]
    return red, 1 - red - blue, blue


def chroma_gains(encoding: str) -> tuple[tuple[float, float], ...]:
    """What Cb and Cr add to Y' to give each of R', G' and B'."""
    red, green, blue = weights(encoding)
    to_red, to_blue = 2 * (1 - red), 2 * (1 - blue)
    return (0, to_red), (-to_blue * blue / green, -to_red * red / green), (to_blue, 0)


def to_rgb(y: Floats, cb: Floats, cr: Floats, encoding: str) -> list[Floats]:
    if encoding != CONSTANT_LUMINANCE:
        return [y + of_cb * cb + of_cr * cr for of_cb, of_cr in chroma_gains(encoding)]
    red = y + cr * np.where(cr <= 0, *_RED_DIVISORS)
    blue = y + cb * np.where(cb <= 0, *_BLUE_DIVISORS)
    of_red, of_green, of_blue = weights(encoding)
    rest = to_linear(y, "rec709") - of_red * to_linear(red, "rec709")
    rest -= of_blue * to_linear(blue, "rec709")
    return [red, from_linear(rest / of_green, "rec709"), blue]


def luma(rgb: list[Floats], encoding: str) -> Floats:
    constant = encoding == CONSTANT_LUMINANCE
    red, green, blue = (to_linear(channel, "rec709") if constant else channel for channel in rgb)
    of_red, of_green, of_blue = weights(encoding)
    total: Floats = of_red * red + of_green * green + of_blue * blue
    return from_linear(total, "rec709") if constant else total


def from_rgb(rgb: list[Floats], encoding: str) -> list[Floats]:
    y = luma(rgb, encoding)
    red, blue = rgb[0] - y, rgb[2] - y
    if encoding == CONSTANT_LUMINANCE:
        cb = blue / np.where(blue <= 0, *_BLUE_DIVISORS)
        return [y, cb, red / np.where(red <= 0, *_RED_DIVISORS)]
    (_, to_red), _, (to_blue, _) = chroma_gains(encoding)
    return [y, blue / to_blue, red / to_red]
