"""Twins: formats of one layout, with Cb and Cr or red and blue exchanged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from fmtool.formats.pixel_format import PixelFormat
from fmtool.formats.table import all_formats

EXCHANGED = {"Cb": "Cr", "Cr": "Cb", "R": "B", "B": "R"}


@cache
def twin_of(fmt: PixelFormat) -> PixelFormat | None:
    wanted = _layout(fmt, EXCHANGED)
    if not fmt.regular or wanted == _layout(fmt, {}):
        return None
    twins = [other for other in all_formats() if other.regular and _layout(other, {}) == wanted]
    # Where an old and a new name share a layout, like pairs with like.
    return min(twins, key=lambda twin: len(twin.name) != len(fmt.name), default=None)


def twin_mosaic(cfa: str) -> str:
    return "".join(EXCHANGED.get(site, site) for site in cfa)


def _layout(fmt: PixelFormat, names: Mapping[str, str]) -> object:
    """All that says where a format's bits are, with its components renamed."""
    fields = [
        [[f._replace(component=names.get(f.component, f.component)) for f in w] for w in p.words]
        for p in fmt.planes
    ]
    shapes = [replace(plane, spec="") for plane in fmt.planes]
    cfa = twin_mosaic(fmt.cfa) if fmt.cfa and names else fmt.cfa
    memory = fmt.multiplanar, fmt.interleaved, fmt.stride_align, fmt.luma_multiple
    return fields, shapes, cfa, memory, fmt.subsampling, fmt.signed, fmt.companding
