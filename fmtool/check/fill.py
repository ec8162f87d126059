"""Values that memory holds when no picture was written to it."""

from __future__ import annotations

from fmtool.formats import CHROMA
from fmtool.frame import Frame

POISON = {0xAA, 0x55, 0xA5, 0x5A, 0xCD, 0x6B}  # what tests and debug allocators fill memory with


def ends_in_no_colour(frame: Frame) -> bool:
    """Whether the last pixel has Cb and Cr both at one end, where no R'G'B' colour puts them."""
    if frame.format.model != "yuv":
        return False
    fmt = frame.format
    ends = [frame.components[name][-1, -1] / (1 << fmt.component(name).bits) for name in CHROMA]
    return bool(max(ends) < 0.08 or min(ends) > 0.93)
