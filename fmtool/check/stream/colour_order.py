"""`colour-order`: Cb and Cr, or red and blue, look exchanged."""

from __future__ import annotations

from collections.abc import Iterator

from fmtool.check.finding import WARNING, Finding
from fmtool.formats import PixelFormat
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.twins import twin_spec

# Log-odds at even priors. Most stated orders are right, so it takes far more than even odds.
_CONFIDENT = 4.0


def colour_order(evidence: float, fmt: PixelFormat, layout: Layout | None) -> Iterator[Finding]:
    """`evidence` is the colour net's log-odds that the order is right."""
    if evidence > -_CONFIDENT:
        return
    pair = "Cb and Cr" if fmt.model == "yuv" else "red and blue"
    yield Finding(
        "colour-order",
        WARNING,
        f"The colours look far more natural with {pair} exchanged. This is a judgement of the "
        "scene, so look at the picture: skin should not be blue, nor the sky orange.",
        "The source writes the other order than the stated format has.",
        fix=twin_spec(layout.pix) if layout else None,
        details={"log_odds": round(evidence, 1)},
    )
