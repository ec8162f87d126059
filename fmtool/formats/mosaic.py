"""Colour filter arrays: 4 or 16 letters, row by row, from R, G, B and I for infrared."""

from __future__ import annotations

import re
from math import isqrt

from fmtool.support.errors import FormatError

BAYER_ORDERS = ("BGGR", "GBRG", "GRBG", "RGGB")
QUAD = "quad"


def parse(text: str) -> str:
    """`quad`, or the letters of the smallest cell that repeats."""
    cfa = re.sub(r"[\s,/-]", "", text).upper()
    if cfa == QUAD.upper():
        return QUAD
    if len(cfa) not in (4, 16) or not set("RGB") <= set(cfa) <= set("RGBI"):
        raise FormatError(
            f"{text!r} is not a mosaic: give 'quad', or 4 or 16 letters row by row, with R, G "
            "and B, and I for infrared, such as BGRGGIGIRGBGGIGI"
        )
    corner = cfa[:2] + cfa[4:6]
    return corner if cfa == (corner[:2] * 2 + corner[2:] * 2) * 2 else cfa


def side(cfa: str) -> int:
    """Samples along each side of the cell: 2 or 4."""
    return isqrt(len(cfa))


def quad_of(order: str) -> str:
    """The 4x4 mosaic in which each site of a 2x2 one is four."""
    return "".join(order[y // 2 * 2 + x // 2] for y in range(4) for x in range(4))
