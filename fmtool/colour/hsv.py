"""HSV. Hue is a fraction of the circle here; `hue_steps` says how a format counts it."""

from __future__ import annotations

import numpy as np

from fmtool.colour.transfer import Floats
from fmtool.v4l2.colorimetry import Colorimetry


def hue_steps(colour: Colorimetry) -> int:
    return int(colour.hsv_enc)


def to_rgb(hue: Floats, saturation: Floats, value: Floats) -> list[Floats]:
    channels = []
    for sextants in (5, 3, 1):
        position = (sextants + 6 * hue) % 6
        fade = np.minimum(position, 4 - position).clip(0, 1)
        channels.append(value * (1 - saturation * fade))
    return channels


def from_rgb(rgb: list[Floats]) -> list[Floats]:
    red, green, blue = rgb
    value = np.maximum(np.maximum(red, green), blue)
    spread = value - np.minimum(np.minimum(red, green), blue)
    safe = np.maximum(spread, 1e-9)
    sextant = np.select(
        [value == red, value == green],
        [(green - blue) / safe, 2 + (blue - red) / safe],
        4 + (red - green) / safe,
    )
    return [sextant / 6 % 1, spread / np.maximum(value, 1e-9), value]
