"""The two questions that reading puts to the pixels.

`head` is a seekable source of the first frames, which start at `layout.pix.offset` and have no
stream headers between them. `head.sample()[1]` says whether the dump ends there.
"""

from __future__ import annotations

import shlex
from collections.abc import Sequence

from fmtool.codecs import raw
from fmtool.input.source import Source
from fmtool.reading.doubts import doubts, looks_scrambled
from fmtool.support.diagnostics import Code, Diagnostic, Level
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import DumpSpec

_LEAST_BYTES = 1024
_SAVING_TO_CONFIRM, _SAVING_TO_PREFER = 0.1, 0.03  # shares of the first layout's cost


def choose_layout(head: Source, layouts: Sequence[Layout], stated: bool) -> Layout:
    """The layout that the first frames bear out; among equals, the earliest.

    With `stated`, the first wins unless the pixels confirm another.
    """
    from fmtool.inference.cost import Meter
    from fmtool.inference.data import Data

    data, start = Data(head), layouts[0].pix.offset or 0
    if data.size - start < _LEAST_BYTES:
        return layouts[0]
    meter = Meter(data, start=start)
    later = meter.anchors >= start + max(layout.sizeimage for layout in layouts)

    def cost(layout: Layout) -> float:
        """Bits a byte, predicted from the pixels around it and from the frame before."""
        change = float(meter.drift(layout.sizeimage)[later].mean()) if later.sum() > 16 else 0
        return meter.cost(layout) + change

    costs = [cost(layout) for layout in layouts]
    if min(costs) >= costs[0] * (1 - (_SAVING_TO_CONFIRM if stated else _SAVING_TO_PREFER)):
        return layouts[0]
    enough = min(costs) * (1 + _SAVING_TO_PREFER)
    return next(layout for layout, spent in zip(layouts, costs, strict=True) if spent <= enough)


def sanity_check(head: Source, layout: Layout) -> list[Diagnostic]:
    """Reasons not to trust pictures that are read with `layout`."""
    data = head.read(layout.pix.offset or 0, layout.sizeimage)
    found = list(doubts(data, layout))
    scrambled = len(data) >= layout.data_end and looks_scrambled(raw.decode(data, layout))
    if scrambled and (better := _second_opinion(head, layout)):
        found.append(
            f"the picture is probably wrong: the bytes look like {shlex.join(better.args())}"
        )
    return [Diagnostic(Code.WRONG_LAYOUT, Level.WARNING, message) for message in found]


def _second_opinion(head: Source, layout: Layout) -> DumpSpec | None:
    """What `identify` is sure of, if it puts samples elsewhere than `layout` does."""
    from fmtool.inference import identify

    answer = identify(head, DumpSpec(offset=layout.pix.offset))
    other = try_layout(answer.candidates[0].pix) if answer.verdict == "sure" else None
    return other.pix if other and _skeleton(other) != _skeleton(layout) else None


def _skeleton(layout: Layout) -> object:
    """What twins such as NV12 and NV21 share."""
    planes = [(p.offset, p.pitch, p.plane.size, p.plane.tile) for p in layout.planes]
    luma = [s.runs[0].byte for s in layout.planes[0].plane.samples if s.component == "Y"]
    return planes, luma if layout.format.model == "yuv" else None
