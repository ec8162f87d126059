"""The widget that shows the picture."""

from __future__ import annotations

from rich.segment import Segment
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from fmtool.colour.glimpse import glimpse, marked
from fmtool.colour.style import Crop
from fmtool.output import graphics, terminal
from fmtool.output.capabilities import Drawing, Terminal
from fmtool.viewer.state import Viewer


class Picture(Widget):
    """Its lines are ready-made escape codes: a styled segment for each cell is far too slow.

    Textual cannot cut such a line, so nothing may lie beside this widget or over it.
    """

    ALLOW_SELECT = False

    def __init__(self, viewer: Viewer, device: Terminal) -> None:
        super().__init__()
        self._viewer, self._device = viewer, device
        self._drawn: object = None
        self._lines: list[Strip] = []
        self._corner = 0, 0  # the picture's first column and line

    @property
    def room(self) -> tuple[int, int]:
        return terminal.room(max(1, self.size.width), max(1, self.size.height), self._device)

    def follow(self) -> None:
        """Redraw only on a change, since a picture is costly to send."""
        if self._drawn != self._scene():
            self.refresh()

    def render_lines(self, crop: Region) -> list[Strip]:
        if self._drawn != (scene := self._scene()):
            self._drawn = scene
            self._lines = [Strip([Segment(line)], self.size.width) for line in self._texts()]
        return self._lines[crop.y : crop.bottom]

    def point_at(self, event: events.MouseEvent) -> None:
        if viewport := self._viewer.viewport(self.room):
            (across, down), (left, top) = self._device.cell, self._corner
            dot = (event.x - left + 0.5) * across, (event.y - top + 0.5) * down
            self._viewer.point_at(*viewport.pixel_at(*dot))

    def _scene(self) -> object:
        viewer = self._viewer
        return viewer.shown, viewer.zoom, viewer.cursor, viewer.rows, self.size

    def _texts(self) -> list[str]:
        (columns, lines), device, viewer = self.size, self._device, self._viewer
        texts = ["\x1b[0m\x1b[2K"] * lines
        if device.drawing is Drawing.KITTY and lines:
            texts[-1] += graphics.KITTY_ERASE
        viewport = viewer.viewport(self.room)
        if not (viewport and viewer.shown and lines):
            return texts
        image = glimpse(viewer.shown.shot.frame, viewer.shown.style, *viewport)
        cursor = viewport.dots_of(Crop(*viewer.cursor, 1, 1))
        band = viewport.dots_of(Crop(0, viewer.rows.start, 1, len(viewer.rows)))
        rows = range(band.y, band.y + band.height * bool(viewer.rows))
        drawing = terminal.drawn(marked(image, cursor, rows, device.cell[0]), device)
        left = (columns * device.cell[0] - image.width) // (2 * device.cell[0])
        top = (lines * device.cell[1] - image.height) // (2 * device.cell[1])
        self._corner = left, top
        if device.has_pixels:  # after the last line is cleared, or that would wipe it
            texts[-1] += f"\x1b[{self.region.y + top + 1};{left + 1}H{drawing}\x1b[{lines}H"
        else:
            for index, line in enumerate(drawing.split("\n"), top):
                texts[index] += f"\x1b[{left + 1}G{line}"
        return texts
