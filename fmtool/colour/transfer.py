"""Transfer functions and primaries of the V4L2 colorspaces, and conversion to sRGB."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmtool.v4l2.colorimetry import Colorimetry

Floats = NDArray[np.floating[Any]]

# Slope of the straight part, the linear value where it ends, the offset, and the exponent.
_CURVES = {
    "rec709": (4.5, 0.018, 0.099, 0.45),
    "srgb": (12.92, 0.0031308, 0.055, 1 / 2.4),
    "smpte240m": (4.0, 0.0228, 0.1115, 0.45),
    "oprgb": (1.0, 0.0, 0.0, 1 / 2.19921875),
    "dcip3": (1.0, 0.0, 0.0, 1 / 2.6),
    "none": (1.0, 0.0, 0.0, 1.0),
}
_PQ_M1, _PQ_M2 = 2610 / 4096 / 4, 2523 / 4096 * 128
_PQ_C1, _PQ_C2, _PQ_C3 = 3424 / 4096, 2413 / 4096 * 32, 2392 / 4096 * 32
_PQ_PEAK_OVER_SDR_WHITE = 100  # 10000 cd/m2 against 100

_D65 = (0.3127, 0.3290)
_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070), _D65)
_SRGB = ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65)
# x and y of red, green, blue and white. Other colorspaces have sRGB's, or none of their own.
_PRIMARIES = {
    "smpte170m": _SMPTE_C,
    "smpte240m": _SMPTE_C,
    "oprgb": ((0.640, 0.330), (0.210, 0.710), (0.150, 0.060), _D65),
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    "dcip3": ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), (0.314, 0.351)),
    "470m": ((0.670, 0.330), (0.210, 0.710), (0.140, 0.080), (0.310, 0.316)),
    "470bg": ((0.640, 0.330), (0.290, 0.600), (0.150, 0.060), _D65),
}
_BRADFORD = ((0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296))


def to_linear(coded: Floats, transfer: str) -> Floats:
    """Linear light, 1 being SDR white. Negative values mirror, as in xvYCC."""
    if transfer == "smpte2084":
        root = coded.clip(0, 1) ** (1 / _PQ_M2)
        share = (np.maximum(root - _PQ_C1, 0) / (_PQ_C2 - _PQ_C3 * root)) ** (1 / _PQ_M1)
        bright: Floats = share * _PQ_PEAK_OVER_SDR_WHITE
        return bright
    slope, knee, offset, power = _CURVES[transfer]
    size = np.abs(coded)
    curved = np.copysign(((size + offset) / (1 + offset)) ** (1 / power), coded)
    return np.where(size < slope * knee, coded / slope, curved)


def from_linear(linear: Floats, transfer: str) -> Floats:
    slope, knee, offset, power = _CURVES[transfer]
    size = np.abs(linear)
    curved = np.copysign((1 + offset) * size**power - offset, linear)
    return np.where(size < knee, linear * slope, curved)


def to_srgb(channels: list[Floats], colour: Colorimetry) -> list[Floats]:
    """One grey or three colour channels as sRGB. Light outside its gamut is clipped later."""
    if not colour.ycbcr_enc.startswith("xv"):
        channels = [channel.clip(0, 1) for channel in channels]
    linear = [to_linear(channel, colour.xfer_func) for channel in channels]
    if len(linear) == 3 and colour.colorspace in _PRIMARIES:
        red, green, blue = linear
        linear = [r * red + g * green + b * blue for r, g, b in _srgb_matrix(colour.colorspace)]
    return [from_linear(channel, "srgb") for channel in linear]


@cache
def _srgb_matrix(colorspace: str) -> list[list[float]]:
    source, target = _to_xyz(_PRIMARIES[colorspace]), _to_xyz(_SRGB)
    cones = np.array(_BRADFORD)
    scale = (cones @ target.sum(1)) / (cones @ source.sum(1))
    adapt = np.linalg.solve(cones, scale[:, None] * cones)
    matrix: list[list[float]] = np.linalg.solve(target, adapt @ source).tolist()
    return matrix


def _to_xyz(primaries: tuple[tuple[float, float], ...]) -> Floats:
    points = np.array([(x / y, 1, (1 - x - y) / y) for x, y in primaries]).T
    matrix: Floats = points[:, :3] * np.linalg.solve(points[:, :3], points[:, 3])
    return matrix
