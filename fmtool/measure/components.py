"""Which samples and bytes of a format belong together."""

from __future__ import annotations

from math import lcm

from fmtool.formats import Component, PixelFormat, mosaic
from fmtool.v4l2.layout import Layout, PlaneLayout


def site_step(fmt: PixelFormat) -> int:
    """Samples from one to the next of the same colour, across and down."""
    return mosaic.side(fmt.cfa) if fmt.cfa else 1


def byte_step(layout: Layout, place: PlaneLayout) -> int:
    """Bytes from one to the next that means the same."""
    pixels = place.plane.pixels
    return place.plane.size * lcm(pixels, site_step(layout.format)) // pixels


def colours(fmt: PixelFormat) -> list[Component]:
    return [component for component in fmt.components if component.name != "A"]


def main_component(fmt: PixelFormat) -> Component:
    """The one with most of the picture's detail."""
    return fmt.component({"rgb": "G", "hsv": "V"}.get(fmt.model, fmt.components[0].name))


def picture_rows(layout: Layout, place: PlaneLayout, start: int, stop: int) -> tuple[int, int]:
    """First and last row of the picture that these rows of a plane cover."""
    return start * place.plane.rows, min(stop * place.plane.rows, layout.height) - 1
