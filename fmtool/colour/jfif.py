"""A Y'CbCr frame as JPEG stores it, without the way through R'G'B'."""

from __future__ import annotations

import numpy as np

from fmtool.colour import fixed_point, ycbcr
from fmtool.formats import CHROMA, lookup
from fmtool.frame import Frame
from fmtool.support import parallel
from fmtool.v4l2.colorimetry import Colorimetry

_JFIF = Colorimetry("jpeg")
_PLANAR = {(1, 1): "YUV444M", (2, 1): "YUV422P", (2, 2): "YUV420"}


def applies(frame: Frame) -> bool:
    """JPEG has no fields, so their 4:2:0 chroma would go to the wrong rows."""
    subsampling = frame.format.subsampling
    in_fields = frame.interlaced and subsampling[1] > 1
    plain = not frame.lost and not in_fields and not frame.colour.premul_alpha
    return plain and subsampling in _PLANAR and fixed_point.applies(frame)


def to_jfif(frame: Frame) -> Frame:
    """8-bit full-range BT.601, at the frame's own subsampling."""
    fmt, colour = lookup(_PLANAR[frame.format.subsampling]), frame.colour.resolved(frame.format)
    # What the frame's Cb and Cr add to each of JPEG's components.
    gains = np.array(ycbcr.chroma_gains(colour.ycbcr_enc), np.float32)
    to_luma, *to_chroma = (row.round(6).tolist() for row in ycbcr.from_rgb(list(gains), "601"))
    ranges = [ycbcr.range_of(name, frame.format.component(name).bits, colour) for name in CHROMA]
    arrays = {
        c.name: np.empty(c.shape(frame.width, frame.height), np.uint8) for c in fmt.components
    }

    def fill(band: tuple[int, int]) -> None:
        (top, bottom), vsub = band, fmt.subsampling[1]
        (arrays["Y"][top:bottom],) = fixed_point.weighted_sums(frame, top, bottom, [to_luma])
        rows = slice(top // vsub, -(-bottom // vsub))
        cb, cr = (r.values(frame.components[n][rows]) for n, r in zip(CHROMA, ranges, strict=True))
        for name, (of_cb, of_cr) in zip(CHROMA, to_chroma, strict=True):
            values = cb * of_cb + cr * of_cr if of_cb and of_cr else cb if of_cb else cr
            arrays[name][rows] = ycbcr.Range(128, 255, 8).codes(values)

    parallel.for_each(fill, parallel.bands(0, frame.height, frame.width))
    return Frame(fmt, frame.width, frame.height, arrays, _JFIF)
