"""Resampling chroma. V4L2 sites a chroma sample in the middle of the pixels that share it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fmtool.colour.transfer import Floats
from fmtool.frame import Frame, Samples


def owner_rows(frame: Frame, top: int, bottom: int) -> NDArray[np.intp]:
    """The chroma row of each picture row. In two fields, a row takes chroma from its own."""
    vsub = frame.format.subsampling[1]
    rows = np.arange(top, bottom)
    owners = rows // (2 * vsub) * 2 + rows % 2 if frame.interlaced else rows // vsub
    return np.minimum(owners, len(frame.components["Cb"]) - 1)


def upsample(frame: Frame, name: str, top: int, bottom: int, method: str = "nearest") -> Samples:
    """Rows `top` to `bottom` of a chroma component, at the picture's resolution."""
    samples = frame.components[name]
    hsub, vsub = frame.format.subsampling
    if method == "nearest" or frame.interlaced or vsub == 1:
        rows = samples[owner_rows(frame, top, bottom)]
    else:
        rows = _interpolate(samples, np.arange(top, bottom), vsub)
    if method == "nearest" or hsub == 1:
        return rows.repeat(hsub, axis=1)[:, : frame.width]
    return _interpolate(rows.T, np.arange(frame.width), hsub).T


def downsample(values: Floats, hsub: int, vsub: int, interlaced: bool = False) -> Floats:
    """The mean of each block, with the edges repeated to fill the last ones."""
    if (hsub, vsub) == (1, 1):
        return values
    if interlaced and vsub > 1 and len(values) > 1:
        even, odd = (downsample(values[first::2], hsub, vsub) for first in (0, 1))
        woven = np.empty((-(-len(values) // vsub), even.shape[1]), values.dtype)
        woven[::2], woven[1::2] = even, odd[: len(woven) // 2]
        return woven
    whole = np.pad(values, ((0, -len(values) % vsub), (0, -values.shape[1] % hsub)), mode="edge")
    total = np.zeros_like(whole[::vsub, ::hsub])
    for y, x in np.ndindex(vsub, hsub):
        total += whole[y::vsub, x::hsub]
    return total / (hsub * vsub)


def _interpolate(samples: Samples, wanted: NDArray[np.intp], factor: int) -> Floats:
    position = ((wanted + 0.5) / factor - 0.5).clip(0, len(samples) - 1)
    before = position.astype(np.intp)
    after = np.minimum(before + 1, len(samples) - 1)
    weight = (position - before).astype(np.float32)[:, None]
    mixed: Floats = samples[before] * (1 - weight) + samples[after] * weight
    return mixed
