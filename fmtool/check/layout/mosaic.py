"""`format-mismatch` for Bayer: the two greens of a cell lie on the other diagonal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.layout.cost import bands_of
from fmtool.check.measures import Floats
from fmtool.formats import PixelFormat, all_formats
from fmtool.frame import Bytes
from fmtool.v4l2.layout import Layout

_CELLS_AVERAGED = 8
_LEAST_SHARE = 0.015  # of the contrast; a sensor's two greens differ by less


def wrong_diagonal(buffer: Bytes, layout: Layout) -> Finding | None:
    fmt = layout.pix.format
    if fmt is None or not fmt.cfa or fmt.companding or not (bands := bands_of(buffer, layout)):
        return None
    mosaic = bands.samples["raw"].astype(np.float32)
    mosaic = mosaic[..., : mosaic.shape[2] // 2 * 2]
    gaps = [_diagonal_gap(mosaic), _diagonal_gap(mosaic[..., ::-1])]
    stated, other = gaps if fmt.cfa[0] == "G" else gaps[::-1]
    if stated < max(2.5 * other, _LEAST_SHARE * float(mosaic.mean() - mosaic.min()), 0.5):
        return None
    a, b, c, d = list(fmt.cfa)
    orders = [sibling for cfa in (b + a + d + c, c + d + a + b) if (sibling := _sibling(fmt, cfa))]
    if not orders:
        return None
    return Finding(
        "format-mismatch",
        ERROR if stated > 3.5 * other else WARNING,
        f"The greens are on the other diagonal: the two that {fmt.name} takes for green differ "
        f"by {stated:.1f} on average, and its red and blue by {other:.1f}. The order is "
        f"{' or '.join(order.name for order in orders)}; only the colours can tell which.",
        "A flip, or a crop that starts on an odd row or column, changed the Bayer order, and the "
        "driver still reports the old one.",
        fix=replace(layout.pix, format=orders[0]),
        details={"formats": [order.name for order in orders]},
    )


def _diagonal_gap(mosaic: Floats) -> float:
    """How far a cell's last site is from the four first sites round it, once texture cancels."""
    first, last = mosaic[:, ::2, ::2], mosaic[:, 1:-1:2, 1:-1:2]
    around = (first[:, :-1, :-1] + first[:, :-1, 1:] + first[:, 1:, :-1] + first[:, 1:, 1:]) / 4
    gaps = (last - around).mean(1)
    count = min(_CELLS_AVERAGED, gaps.shape[1])
    blocks = gaps[:, : gaps.shape[1] // count * count].reshape(-1, count).mean(1)
    return float(np.abs(blocks).mean())


def _sibling(fmt: PixelFormat, cfa: str) -> PixelFormat | None:
    alike = (r for r in all_formats() if (r.cfa, r.planes) == (cfa, fmt.planes))
    return next((other for other in alike if not other.companding), None)
