"""`embedded-rows`: a sensor's metadata or optical black lies above or below the picture."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import NOTE, Finding
from fmtool.check.sensor import with_mosaic
from fmtool.check.view import View
from fmtool.colour.sensor_rows import Margin, SensorRows
from fmtool.frame import Frame
from fmtool.support.wording import plural
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import DumpSpec


class EmbeddedRows(Detector):
    def __init__(self, skippable: bool) -> None:
        """The rows are `skippable` where `--offset` can pass over them."""
        self._skippable = skippable
        self._found: list[Finding] = []

    def add(self, view: View) -> Iterable[Finding]:
        if view.first and view.picture is not view.frame:
            layout = view.layout if self._skippable else None
            self._found = [_finding(view.sensor_rows, view.picture, layout)]
        return ()

    def end(self) -> Iterable[Finding]:
        return self._found


def _finding(rows: SensorRows, picture: Frame, layout: Layout | None) -> Finding:
    """`layout` is given where options can skip the rows."""
    edges = zip(rows, ("above", "below"), strict=True)
    parts = [f"{_contents(margin)} {where}" for margin, where in edges if any(margin)]
    height = rows.top + picture.height + rows.bottom
    return Finding(
        Kind.EMBEDDED_ROWS,
        NOTE,
        f"The frame has {', and '.join(parts)} the picture. The figures leave them out.",
        "Sensors send such rows, and the receiver stores them unless it is told to crop.",
        rows=(0, rows.top - 1) if rows.top else (height - rows.bottom, height - 1),
        fix=_skipping(rows, picture, layout) if layout else None,
        details={"top": rows.top, "bottom": rows.bottom, "black_level": rows.black_level},
    )


def _contents(margin: Margin) -> str:
    kinds = (margin.metadata, "metadata"), (margin.black, "optical black")
    return " and ".join(f"{plural(count, 'row')} of {kind}" for count, kind in kinds if count)


def _skipping(rows: SensorRows, picture: Frame, layout: Layout) -> DumpSpec | None:
    place = layout.planes[0]
    if place.plane.tile or place.plane.rows > 1 or place.offset:
        return None
    spec = replace(
        with_mosaic(layout.pix, picture.format.cfa),
        height=picture.height,
        scanlines=None,
        offset=(layout.pix.offset or 0) + rows.top * place.pitch,
        sizeimage=(layout.sizeimage,),
    )
    return spec if try_layout(spec) else None
