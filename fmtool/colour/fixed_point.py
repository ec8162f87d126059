"""Y'CbCr to 8-bit R'G'B' in integers, several times faster than floating point.

Each channel is a luma term plus a chroma term, in 32nds of a code, summed in 16 bits. Chroma
terms are worked out at chroma resolution. The result is within 0.8 of a code of the formula.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fmtool.colour import chroma, ycbcr
from fmtool.frame import Bytes, Frame, Samples

_SHIFT = 5
_UNIT = 255 << _SHIFT
_GAIN_BITS = 16  # of a chroma gain's fraction
_BIAS = 512  # keeps sums positive, and is not in their low byte
_DARKEST, _BRIGHTEST = np.uint16(_BIAS), np.uint16(_BIAS + 255)
_LUMA_TOLERANCE = 4  # in 32nds of a code, over the whole range
_UFUNC_BUFFER = 512  # numpy copies rows that are shorter than its buffer


def applies(frame: Frame) -> bool:
    constant = frame.colour.ycbcr_enc == ycbcr.CONSTANT_LUMINANCE
    return frame.format.model == "yuv" and "Y" in frame.components and not constant


def fill(frame: Frame, top: int, bottom: int, out: Bytes) -> None:
    """Write rows `top` (a multiple of 8) to `bottom` into the three channels of `out`."""
    gains = ycbcr.chroma_gains(frame.colour.resolved(frame.format).ycbcr_enc)
    usual = np.setbufsize(_UFUNC_BUFFER)
    try:
        red, green, blue = weighted_sums(frame, top, bottom, gains)
        # Spreading values out is the slowest step, so red and green go as one word.
        red &= 0xFF
        green <<= 8
        red |= green
        out[:, :, :2].view("<u2")[:, :, 0] = red
        out[:, :, 2] = blue.astype(np.uint8)
    finally:
        np.setbufsize(usual)


def weighted_sums(
    frame: Frame, top: int, bottom: int, chroma_gains: Sequence[Sequence[float]]
) -> Iterator[Samples]:
    """Luma plus Cb and Cr by each pair of gains, at full range in the low byte of 16-bit words."""
    fmt, colour = frame.format, frame.colour.resolved(frame.format)
    hsub, vsub = fmt.subsampling
    y_range, *ranges = (ycbcr.range_of(c.name, c.bits, colour) for c in fmt.components[:3])
    rows: slice | Samples = slice(top // vsub, bottom // vsub)
    if frame.interlaced or (bottom - top) % vsub:
        rows, vsub = chroma.owner_rows(frame, top, bottom), 1
    luma = _luma_term(frame.components["Y"][top:bottom], y_range).reshape(-1, vsub, frame.width)
    if not any(map(any, chroma_gains)):
        luma >>= _SHIFT
        yield luma.clip(_DARKEST, _BRIGHTEST, out=luma).reshape(-1, frame.width)
        return
    cb, cr = (_widened(frame.components[name][rows], np.int32) for name in ("Cb", "Cr"))
    cb -= int(ranges[0].zero)
    cr -= int(ranges[1].zero)
    for gains in chroma_gains:
        pairs = zip(gains, ranges, strict=True)
        of_cb, of_cr = (round((_UNIT << _GAIN_BITS) * gain / r.span) for gain, r in pairs)
        term = cb * of_cb if of_cb else cr * of_cr
        if of_cb and of_cr:
            term += cr * of_cr
        term >>= _GAIN_BITS
        spread = _repeated(term, hsub)[:, None, : frame.width]
        total = np.add(luma, spread, out=spread if vsub == 1 else None)
        total >>= _SHIFT
        yield total.clip(_DARKEST, _BRIGHTEST, out=total).reshape(-1, frame.width)


def _luma_term(luma: Samples, scale: ycbcr.Range) -> Samples:
    gain = _UNIT / scale.span
    factor = round(4 * gain)
    if scale.bits == 8 and abs(factor / 4 - gain) * 255 <= _LUMA_TOLERANCE:
        term = _widened(luma, np.uint16)
        term *= factor
        term >>= 2
    else:
        term = np.multiply(luma, gain, dtype=np.float32).astype(np.int32).astype(np.uint16)
    # Half a code rounds the sum, and one more 32nd makes up for two truncations.
    term += round((_BIAS + 0.5) * (1 << _SHIFT) + 1 - gain * scale.zero)
    return term


def _widened(samples: Samples, kind: type[np.uint16 | np.int32]) -> Samples:
    """A copy as `kind`. Where bytes lie one such word apart, masking words beats gathering."""
    word = np.dtype(kind).newbyteorder("<")
    if samples.itemsize > 1 or samples.strides[1] != word.itemsize or samples.shape[1] < 2:
        return samples.astype(kind, order="C")
    wide = np.empty(samples.shape, kind)
    # The bytes after a row's last sample may lie outside the buffer.
    shape = len(samples), word.itemsize * (samples.shape[1] - 1)
    words = as_strided(samples, shape, (samples.strides[0], 1)).view(word)
    np.bitwise_and(words, 0xFF, out=wide[:, :-1])
    wide[:, -1] = samples[:, -1]
    return wide


def _repeated(term: Samples, count: int) -> Samples:
    """Each value `count` times, modulo 2**16. A negative pair's second is a 32nd too low."""
    if count == 2:
        term *= 0x10001
        return term.view(np.uint16)
    narrow = term.astype(np.uint16)
    return narrow.repeat(count, axis=1) if count > 1 else narrow
