"""Asking `identify` on behalf of other commands: for what is missing, or for a second opinion."""

from __future__ import annotations

import shlex

from fmtool.inference import identify
from fmtool.input.source import Source
from fmtool.reading.reader import needs_size
from fmtool.support.errors import InputError
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import DumpSpec

_MOST_SUGGESTIONS = 5


def assume(source: Source, known: DumpSpec) -> tuple[DumpSpec, str]:
    """`known` completed, and the verdict. Otherwise an error that lists the candidates."""
    answer = identify(source, known)
    best = answer.candidates[0] if answer.candidates else None
    if best and best.container:
        headline = f"{source.name} is {best.container}, not a raw dump"
        raise InputError("\n  ".join([headline, *best.evidence]))
    if best and answer.trusted and not needs_size(best.pix):
        return best.pix, answer.verdict
    lacking = [] if known.format else ["format (-f)"]
    lacking += [] if known.width else ["size (-s)"]
    lines = [
        f"cannot tell what {source.name} is ({answer.verdict}); give its {' and '.join(lacking)}"
    ]
    lines += answer.notes
    lines += [f"try {shlex.join(c.pix.args())}" for c in answer.candidates[:_MOST_SUGGESTIONS]]
    raise InputError("\n  ".join(lines))


def second_opinion(source: Source, layout: Layout) -> DumpSpec | None:
    """What `identify` is sure of, if it puts samples elsewhere than `layout` does."""
    answer = identify(source, DumpSpec())
    other = try_layout(answer.candidates[0].pix) if answer.verdict == "sure" else None
    return other.pix if other and _skeleton(other) != _skeleton(layout) else None


def _skeleton(layout: Layout) -> object:
    """What twins such as NV12 and NV21 share."""
    planes = [(p.offset, p.pitch, p.plane.size, p.plane.tile) for p in layout.planes]
    luma = [s.runs[0].byte for s in layout.planes[0].plane.samples if s.component == "Y"]
    return planes, luma if layout.format.model == "yuv" else None
