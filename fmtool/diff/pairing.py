"""What the second dump takes over from the first, and making two frames comparable."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from fmtool.colour.convert import convert
from fmtool.frame import Frame
from fmtool.v4l2.spec import DumpSpec


class Pair(NamedTuple):
    """Two frames whose components mean the same."""

    a: Frame
    b: Frame
    conversion: str | None  # what was done to make them so


def inherited(a: DumpSpec, b: DumpSpec) -> DumpSpec:
    """`b` over whatever of `a` can still hold for it."""
    if b.format and a.format and b.format.name != a.format.name:
        same_model = a.format.regular and b.format.regular and a.format.model == b.format.model
        a = replace(
            _unpadded(a),
            offset=None,
            bit_align=None,
            endian=None,
            packing=None,
            quantization=a.quantization if same_model else None,
        )
    elif b.width and (b.width, b.height) != (a.width, a.height):
        a = _unpadded(a)
    elif b.bytesperline or b.scanlines or b.plane_offsets:
        a = replace(a, sizeimage=(), plane_offsets=())
    return b.over(a)


def _unpadded(pix: DumpSpec) -> DumpSpec:
    return replace(pix, bytesperline=(), scanlines=None, plane_offsets=(), sizeimage=())


def paired(a: Frame, b: Frame, a_gives_way: bool = False) -> Pair:
    """B in the terms of A, or the reverse. Frames that differ only in layout stay as they are."""
    if _meaning(a) == _meaning(b):
        return Pair(a, b, None)
    name, moved, kept = ("A", a, b) if a_gives_way else ("B", b, a)
    converted = convert(replace(moved, lost={}), kept.format, kept.colour.resolved(kept.format))
    arrays = dict(converted.components)
    if "A" not in moved.components:
        arrays.pop("A", None)
    converted = replace(converted, components=arrays)
    for component, rows in moved.lost.items():
        step = moved.format.component(component).vsub
        lost = rows.repeat(step)[: moved.height] | next(iter(converted.lost.values()), False)
        converted = converted.with_lost_rows(lost, "")
    told = f"{name} was converted from {_described(moved)} to {_described(kept)}"
    return Pair(converted, b, told) if a_gives_way else Pair(a, converted, told)


def _meaning(frame: Frame) -> tuple[object, ...]:
    fmt, colour = frame.format, frame.colour.resolved(frame.format)
    encoding = {"yuv": colour.ycbcr_enc, "hsv": colour.hsv_enc}.get(fmt.model)
    colours = tuple(component for component in fmt.components if component.name != "A")
    return colours, fmt.cfa, fmt.cube, colour.quantization, encoding


def _described(frame: Frame) -> str:
    colour = frame.colour.resolved(frame.format)
    if frame.format.model != "yuv":
        return frame.format.name
    return f"{frame.format.name} ({colour.ycbcr_enc}, {colour.quantization})"
