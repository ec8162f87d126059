"""Y'CbCr to 8-bit R'G'B' in 16-bit integers, several times faster than floating point.

Each channel is a luma term plus a chroma term, in 32nds of a code. Chroma terms are worked
out at chroma resolution. The result is within 0.75 of a code of the exact formula.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fmtool.colour import chroma, ycbcr
from fmtool.frame import Bytes, Frame, Samples

_SHIFT = 5
_UNIT = 255 << _SHIFT
_BIAS = 512  # keeps sums positive, and vanishes when they are narrowed to a byte
_DARKEST, _BRIGHTEST = np.uint16(_BIAS), np.uint16(_BIAS + 255)
_LUMA_TOLERANCE = 4  # in 32nds of a code, over the whole range


def applies(frame: Frame) -> bool:
    constant = frame.colour.ycbcr_enc == ycbcr.CONSTANT_LUMINANCE
    return frame.format.model == "yuv" and "Y" in frame.components and not constant


def fill(frame: Frame, top: int, bottom: int, out: Bytes) -> None:
    """Write rows `top` (a multiple of 8) to `bottom` into the first three channels of `out`."""
    row, colour = frame.format, frame.colour.resolved(frame.format)
    hsub, vsub = row.subsampling
    y_range, *ranges = (ycbcr.range_of(c.name, c.bits, colour) for c in row.components[:3])
    luma = _luma_term(frame.components["Y"][top:bottom], _UNIT / y_range.span, y_range.bits)
    rows: slice | Samples = slice(top // vsub, bottom // vsub)
    if frame.interlaced or (bottom - top) % vsub:
        rows, vsub = chroma.owner_rows(frame, top, bottom), 1
    cb, cr = (frame.components[name][rows].astype(np.float32) for name in ("Cb", "Cr"))
    luma = luma.reshape(-1, vsub, frame.width)
    total = np.empty_like(luma)
    narrow = np.empty(out.shape[:2], np.uint8)
    for index, gains in enumerate(ycbcr.chroma_gains(colour.ycbcr_enc)):
        of_cb, of_cr = (_UNIT * gain / r.span for gain, r in zip(gains, ranges, strict=True))
        term = cb * of_cb if of_cb else cr * of_cr
        if of_cb and of_cr:
            term += cr * of_cr
        zero = of_cb * ranges[0].zero + of_cr * ranges[1].zero + _UNIT * y_range.zero / y_range.span
        # Half a code rounds the sum, and one more 32nd makes up for two truncations.
        term += (_BIAS + 0.5) * (1 << _SHIFT) + 1 - zero
        np.add(luma, _widened(term, hsub)[:, None, : frame.width], out=total)
        total >>= _SHIFT
        total.clip(_DARKEST, _BRIGHTEST, out=total)
        # Narrowing and then spreading is quicker than both in one step.
        np.copyto(narrow, total.reshape(narrow.shape), casting="unsafe")
        out[:, :, index] = narrow


def _luma_term(luma: Samples, gain: float, bits: int) -> Samples:
    factor = round(4 * gain)
    if bits != 8 or abs(factor / 4 - gain) * 255 > _LUMA_TOLERANCE:
        return np.multiply(luma, gain, dtype=np.float32).astype(np.int32).astype(np.uint16)
    term = _as_words(luma)
    term *= factor
    term >>= 2
    return term


def _as_words(luma: Bytes) -> Samples:
    """A 16-bit copy. Where every other byte is a sample, masking words beats gathering bytes."""
    if luma.strides[1] != 2 or luma.shape[1] < 2:
        return luma.astype(np.uint16, order="C")
    words = np.empty(luma.shape, np.uint16)
    # The byte after the last sample may lie outside the buffer.
    pairs = as_strided(luma, (len(luma), 2 * luma.shape[1] - 2), (luma.strides[0], 1))
    np.bitwise_and(pairs.view("<u2"), 0xFF, out=words[:, :-1])
    words[:, -1] = luma[:, -1]
    return words


def _widened(term: Samples, hsub: int) -> Samples:
    """As 16-bit integers, each repeated `hsub` times."""
    whole = term.astype(np.int32, order="C")
    if hsub != 2:
        return whole.astype(np.uint16).repeat(hsub, axis=1) if hsub > 1 else whole.astype(np.uint16)
    whole = whole.view(np.uint32)
    whole *= 0x10001
    return whole.view(np.uint16)
