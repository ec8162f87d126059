"""How well the edges of chroma line up with those of luma.

Colour changes where brightness does, so this tells the true place and form of a chroma plane.
"""

from __future__ import annotations

import numpy as np

from fmtool.check.layout.specimen import Specimen
from fmtool.check.measures import Floats
from fmtool.codecs.packing import unpack_rows
from fmtool.codecs.raw import plane_rows
from fmtool.formats import PixelFormat
from fmtool.frame import Bytes, Samples
from fmtool.v4l2.layout import Layout, PlaneLayout

_MOST_PIXELS = 1 << 20
_STRONG_EDGE = 40  # of 256; stronger ones count no more


class Edges:
    """Only `height` rows across the middle, from `top` on, so that the cost has a bound."""

    def __init__(self, specimen: Specimen, layout: Layout) -> None:
        self.specimen, self.layout = specimen, layout
        self.height = min(layout.height, max(256, _MOST_PIXELS // layout.width)) // 8 * 8
        self.top = (layout.height - self.height) // 256 * 128
        self._of_luma: dict[tuple[int, int], Floats] = {}

    def of_luma(self, subsampling: tuple[int, int]) -> Floats:
        """At the resolution of chroma."""
        if subsampling not in self._of_luma:
            layout, (across, down) = self.layout, subsampling
            rows = self._band(self.specimen.buffer(layout), layout.planes[0])
            (luma,) = _unpacked(rows, layout.planes[0], layout.format)
            width = min(layout.width, luma.shape[1]) // across * across
            parts = [luma[y::down, x:width:across] for y in range(down) for x in range(across)]
            self._of_luma[subsampling] = _edges([sum(parts[1:], parts[0]) / len(parts)])
        return self._of_luma[subsampling]

    def agreement(self, layout: Layout) -> float:
        """The correlation of the edges, were the chroma planes as in `layout`."""
        buffer, luma = self.specimen.buffer(layout), self.of_luma(layout.format.subsampling)
        scores = []
        for place in layout.planes[1:]:
            if place.data_end > len(buffer):
                return 0.0
            edges = edges_of(self._band(buffer, place), place, layout.format)
            width = min(edges.shape[1], luma.shape[1])
            ours, theirs = edges[: len(luma), :width], luma[: len(edges), :width]
            scale = float(np.sqrt(np.square(ours).sum() * np.square(theirs).sum()))
            scores.append(float((ours * theirs).sum()) / (scale + 1e-6))
        # A plane that runs on into the next frame's luma agrees perfectly, so each must count.
        return min(scores)

    def _band(self, buffer: Bytes, place: PlaneLayout) -> Bytes:
        rows = plane_rows(buffer, place)
        return rows[self.top // place.plane.rows :][: self.height // place.plane.rows]


def edges_of(rows: Bytes, place: PlaneLayout, fmt: PixelFormat) -> Floats:
    return _edges(_unpacked(rows, place, fmt))


def _unpacked(rows: Bytes, place: PlaneLayout, fmt: PixelFormat) -> list[Floats]:
    """Each component of these rows, on a scale of 256."""
    arrays: dict[str, Samples] = {}
    whole = rows.shape[1] // place.plane.size * place.plane.size
    unpack_rows(np.ascontiguousarray(rows[:, :whole]), place.plane, fmt, arrays)
    return [samples * np.float32(256 / 2**fmt.bits) for samples in arrays.values()]


def _edges(components: list[Floats]) -> Floats:
    """Where the samples change more than they do two rows above and below."""
    # Three samples together, so that faint colour rises above the noise.
    calmed = [(a[:, :-2] + a[:, 1:-1] + a[:, 2:]) / 3 for a in components]
    change = sum(
        np.abs(a[2:, 1:] - a[:-2, 1:]) + np.abs(a[1:-1, 1:] - a[1:-1, :-1]) for a in calmed
    )
    level = np.pad(np.log1p(np.minimum(change, _STRONG_EDGE)), ((0, 0), (2, 1)), "edge")
    edges: Floats = level[2:-2] - (level[:-4] + level[4:]) / 2
    return edges
