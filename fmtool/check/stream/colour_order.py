"""`colour-order`: Cb and Cr, or red and blue, look exchanged."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from fmtool.check.finding import WARNING, Finding
from fmtool.check.sensor import with_mosaic
from fmtool.formats import PixelFormat, all_formats
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec

# Log-odds at even priors. Most stated orders are right, so it takes far more than even odds.
_CONFIDENT = 3.0
_EXCHANGED = {"Cb": "Cr", "Cr": "Cb", "R": "B", "B": "R"}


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
        fix=_exchanged(layout.pix) if layout else None,
        details={"log_odds": round(evidence, 1)},
    )


def _exchanged(spec: DumpSpec) -> DumpSpec | None:
    stated = spec.format
    if stated is None:
        return None
    if cfa := spec.stored_format().cfa:
        return with_mosaic(spec, "".join(_EXCHANGED.get(letter, letter) for letter in cfa))
    planes = tuple(
        replace(plane, spec=re.sub(r"C[br]|[RB](?=\d)", lambda m: _EXCHANGED[m[0]], plane.spec))
        for plane in stated.planes
    )
    twins = [f for f in all_formats() if (f.planes, f.subsampling) == (planes, stated.subsampling)]
    twins.sort(key=lambda twin: twin.multiplanar != stated.multiplanar)
    return replace(spec, format=twins[0]) if twins else None
