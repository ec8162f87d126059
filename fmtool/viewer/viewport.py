"""Which pixels a screen shows, and on which of its dots."""

from __future__ import annotations

from typing import NamedTuple

from fmtool.colour.style import Crop


class Viewport(NamedTuple):
    window: Crop  # in pixels of the picture
    size: tuple[int, int]  # in dots of the screen

    @classmethod
    def of(
        cls, extent: tuple[int, int], room: tuple[int, int], zoom: float, cursor: tuple[int, int]
    ) -> Viewport:
        """`zoom` is dots a pixel, but the picture always fills the room one way. Pans by cursor."""
        scale = max(zoom, fitting_zoom(extent, room))
        pairs = zip(extent, room, strict=True)
        width, height = (max(1, min(side, int(dots / scale + 1e-6))) for side, dots in pairs)
        x = max(0, min(cursor[0] - width // 2, extent[0] - width))
        y = max(0, min(cursor[1] - height // 2, extent[1] - height))
        across = max(1, min(room[0], round(width * scale)))
        down = max(1, min(room[1], round(height * scale)))
        return cls(Crop(x, y, width, height), (across, down))

    def dots_of(self, pixels: Crop) -> Crop:
        """At least one each way."""
        window, (across, down) = self
        left, right = ((x - window.x) * across // window.width for x in _ends(pixels)[0])
        top, bottom = ((y - window.y) * down // window.height for y in _ends(pixels)[1])
        return Crop(left, top, max(1, right - left), max(1, bottom - top))

    def pixel_at(self, x: float, y: float) -> tuple[int, int]:
        window, (across, down) = self
        return window.x + int(x * window.width / across), window.y + int(y * window.height / down)


def fitting_zoom(extent: tuple[int, int], room: tuple[int, int]) -> float:
    return min(room[0] / extent[0], room[1] / extent[1])


def _ends(box: Crop) -> tuple[tuple[int, int], tuple[int, int]]:
    return (box.x, box.x + box.width), (box.y, box.y + box.height)
