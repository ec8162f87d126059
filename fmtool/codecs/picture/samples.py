"""The arrays that picture files hold, as frames. No sample loses a bit unremarked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmtool.formats import lookup
from fmtool.frame import Frame, Samples, frame_of_picture
from fmtool.support import limits

Page = Callable[[], Frame]  # decodes when it is called, on any thread

ROUNDED = "floating point"  # the format's name, where samples had to be rounded to 16 bits
_TOP = 0xFFFF
_MOST_PIXELS_A_BYTE = 1032  # deflate's limit
_GREY_OF_TOP = {2**bits - 1: f"Y{bits}" for bits in (10, 12, 14)}


def check_size(width: int, height: int, file_bytes: int) -> None:
    limits.check_size(width, height, "the size of the picture")
    limits.check_backed(width, height, file_bytes, width * height // _MOST_PIXELS_A_BYTE)


def frame_of(samples: Samples, top: int | None = None) -> Frame:
    """From rows, columns and up to 4 channels of any type. `top` is white, if not the type's."""
    samples = np.atleast_3d(samples)
    if samples.shape[2] == 2:
        samples = samples[:, :, [0, 0, 0, 1]]  # grey and alpha
    if samples.dtype.kind != "u" or samples.itemsize > 2:
        return _from_wide(samples)
    samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    whole = np.iinfo(samples.dtype).max
    if top is None or top == whole:
        return frame_of_picture(samples)
    if samples.max() > top:
        raise ValueError(f"it has samples above its stated maximum of {top}")
    if samples.shape[2] == 1 and top in _GREY_OF_TOP:
        return replace(frame_of_picture(samples), format=lookup(_GREY_OF_TOP[top]))
    scaled = (samples.astype(np.uint32) * whole + top // 2) // top
    return frame_of_picture(scaled.astype(samples.dtype))


def _from_wide(samples: Samples) -> Frame:
    """Floats from 0 to 1 are scaled to 16 bits. Whole numbers that fit in 16 bits stay."""
    least, most = samples.min(), samples.max()
    if samples.dtype.kind == "f" and least >= 0 and most <= 1:
        frame = frame_of_picture(np.rint(samples.astype(np.float64) * _TOP).astype(np.uint16))
        note = "floating-point samples from 0 to 1 were rounded to 16 bits"
        return replace(frame, format=replace(frame.format, name=ROUNDED), notes=(note,))
    if least >= 0 and most <= _TOP and (samples.astype(np.uint16) == samples).all():
        return frame_of_picture(samples.astype(np.uint16))
    raise ValueError(
        f"its {samples.dtype.name} samples run from {least:g} to {most:g}; fmtool reads floats "
        f"from 0 to 1, and whole numbers from 0 to {_TOP}"
    )
