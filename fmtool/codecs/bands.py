"""Some rows of a plain buffer as a frame, so that a huge one is never unpacked whole."""

from __future__ import annotations

from dataclasses import replace

from fmtool.codecs import raw
from fmtool.frame import Frame
from fmtool.v4l2.layout import SEQUENTIAL_FIELDS, Layout, ceil_div

PERIOD = 16  # rows after which subsampling, fields and mosaics have all started over


def can_split(data: bytes, layout: Layout) -> bool:
    fmt = layout.format
    in_order = not fmt.tiled and layout.pix.field not in SEQUENTIAL_FIELDS
    return in_order and not fmt.palette_bytes and len(data) >= layout.data_end


def band(data: bytes, layout: Layout, top: int, bottom: int) -> Frame:
    """`top` is a multiple of `PERIOD`."""
    planes = tuple(
        place._replace(
            offset=place.offset + top // place.plane.rows * place.pitch,
            rows=ceil_div(bottom - top, place.plane.rows),
        )
        for place in layout.planes
    )
    return raw.decode(data, replace(layout, height=bottom - top, planes=planes))


def thinned(data: bytes, layout: Layout) -> Frame:
    """One row in 17, which keeps the pattern of a mosaic: enough to measure levels on."""
    step = PERIOD + 1
    height = layout.height // step
    planes = tuple(
        place._replace(pitch=place.pitch * step, rows=ceil_div(height, place.plane.rows))
        for place in layout.planes
    )
    return raw.decode(data, replace(layout, height=height, planes=planes))
