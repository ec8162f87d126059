"""The options that read the same bytes with other colours."""

from __future__ import annotations

from dataclasses import replace

from fmtool.formats.twins import twin_mosaic, twin_of
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import DumpSpec


def twin_spec(spec: DumpSpec) -> DumpSpec | None:
    """With Cb and Cr, or red and blue, exchanged."""
    fmt = spec.format
    if fmt is None or not fmt.regular:
        return None
    if spec.cfa and twin_mosaic(spec.cfa) != spec.cfa:
        return replace(spec, cfa=twin_mosaic(spec.cfa))
    if other := twin_of(fmt):
        return replace(spec, format=other)
    if {plane.name for plane in fmt.planes[1:]} not in ({"Cb", "Cr"}, {"R", "B"}):
        return None
    first, second, third = (place.offset for place in Layout.of(spec).without_headers().planes)
    usual = try_layout(replace(spec, plane_offsets=(), frame_header=None, row_header=None))
    is_usual = usual and [place.offset for place in usual.planes] == [first, third, second]
    return replace(spec, plane_offsets=() if is_usual else (first, third, second))
