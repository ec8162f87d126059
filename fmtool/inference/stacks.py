"""Proposing how rows stack into planes and frames: height, extra rows, header and frame size."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fmtool.frame import Mask
from fmtool.inference import priors, seams
from fmtool.inference.data import Data, Places
from fmtool.inference.period import header_lengths
from fmtool.inference.raster import Raster, Width
from fmtool.inference.shapes import Structure
from fmtool.support import limits
from fmtool.support.errors import FmtoolError
from fmtool.v4l2.layout import Layout, align, ceil_div
from fmtool.v4l2.spec import DumpSpec

_LEAST_ROWS = 8
_MOST_PROFILED_ROWS = 14000
_MOST_EXTRA_ROWS = 130
_MOST_HEADER = 1 << 16
_SECTOR = 512  # long headers are often a multiple of this


class Extent(NamedTuple):
    """What is known of the file besides its bytes."""

    whole: bool  # False for the head of a stream, whose size says nothing
    buffers: tuple[int, ...] = ()  # the size of each memory plane, from stream headers


class Stack(NamedTuple):
    offset: int
    height: int
    scanlines: int
    strides: tuple[int, ...]
    starts: tuple[int, ...]  # of the planes
    used: int  # bytes up to the end of the last plane
    frame: int
    oddity: float  # bits for planes that do not follow the usual rule


class Stacks:
    """The seams between the rows of one raster, and the stacks that they suggest."""

    def __init__(
        self, data: Data, raster: Raster, width: Width, known: DumpSpec, extent: Extent
    ) -> None:
        self._data, self._raster, self._width = data, raster, width
        self._known, self._extent = known, extent
        self._pitch = raster.walk.pitch
        plane = raster.structures[0].row.planes[0]
        self._lines = plane.rows  # of the picture in one stored row
        count = min((data.size - raster.start) // self._pitch, 4 * width.pixels + 128)
        count = max(4, min(count, _MOST_PROFILED_ROWS))
        used = plane.row_bytes(width.pixels)
        self.rows = seams.Rows(
            raster.data, raster.walk.shape, self._pitch, raster.start, count, used
        )
        self.evidence: list[float] = self.rows.evidence.tolist()
        strong = self.rows.strongest(40, _LEAST_ROWS)
        # In a long film the first frame's seams need not be the strongest.
        early = sorted(
            line for line in strong if self.evidence[line] > 0.6 * self.evidence[strong[0]]
        )
        self._ends = {*strong[:5], *early[:5]}
        self._ends |= {
            edge
            for run in self.rows.runs[:3] + self.rows.copies[:1]
            for edge in run
            if edge < count
        }
        self.headers = header_lengths(data, self._pitch)
        self._heights: dict[tuple[int, int], list[int]] = {}

    def of(self, structure: Structure) -> set[Stack]:
        stated = self._known.bytesperline or (self._raster.stride,)
        try:
            model = Layout.of(DumpSpec(structure.row, self._width.pixels, 2, stated))
        except FmtoolError:
            return set()
        if len(self._extent.buffers) not in (0, 1, len(model.planes)):
            return set()
        return {stack for offset in self._offsets for stack in self._stacks(model, offset)}

    @cached_property
    def _offsets(self) -> list[int]:
        start = self._raster.start
        if self._known.offset is not None or self._raster.walk.tile:
            return [start]
        most = min(_MOST_HEADER, self._data.size // 4) // self._pitch
        lines = {b for a, b in self.rows.runs[:2] if a <= 3}
        lines |= {*self.rows.strongest(3, 2), *(length // self._pitch for length in self.headers)}
        # One or two rows are too few to show a seam.
        lines |= {
            n
            for n in (1, 2)
            if seams.filling(self._data, 0, start + n * self._pitch) != seams.PICTURE
        }
        lines |= {n for n in range(1, 9) if start and (start + n * self._pitch) % _SECTOR == 0}
        return [start + line * self._pitch for line in {0, *lines} if line <= most]

    def line(self, place: int) -> int:
        return (place - self._raster.start) // self._pitch

    def _stacks(self, model: Layout, offset: int) -> Iterator[Stack]:
        known, left = self._known, self._data.size - offset
        skipped = self.line(offset)
        ends = {(end - skipped) * self._lines for end in self._ends if end - skipped >= _LEAST_ROWS}
        common = priors.common_heights(self._width.pixels)
        for scanlines in self._scanlines(model, offset, ends, common):
            if (offset, scanlines) not in self._heights:
                self._heights[offset, scanlines] = self._visible(scanlines, ends | common, skipped)
            heights = self._heights[offset, scanlines]
            for strides, starts, used, oddity in self._planes(model, scanlines, left, ends):
                if starts[-1] >= left and not known.height:
                    continue
                for frame in self._frames(used, left):
                    for height in heights:
                        if height <= scanlines:
                            yield Stack(
                                offset, height, scanlines, strides, starts, used, frame, oddity
                            )

    def _visible(self, scanlines: int, options: set[int], skipped: int) -> list[int]:
        """The heights that so many stored rows may hold."""
        if self._known.height:
            return [self._known.height]

        def bits(height: int) -> float:
            seam = self.evidence[min(skipped + height // self._lines, len(self.evidence) - 1)]
            seam += priors.COPIED_LINES * self.rows.is_copied(skipped + height, skipped + scanlines)
            size = priors.size_bits(self._width.pixels, height)
            return size + priors.padding_bits(height, scanlines) - seam

        fewer = [h for h in options if 0 < scanlines - h < min(_MOST_EXTRA_ROWS, h)]
        return [scanlines, *sorted(fewer, key=bits)[:2]]

    def _scanlines(self, model: Layout, offset: int, ends: set[int], common: set[int]) -> set[int]:
        known, first = self._known, model.format.planes[0]
        step = first.rows * (first.tile.height if first.tile else 1)
        if known.scanlines:
            return {align(known.scanlines, step)}
        left = self._data.size - offset
        most = min(left // self._pitch * self._lines, 8 * self._width.pixels, limits.MAX_SIDE)
        least = align(max(_LEAST_ROWS, self._width.pixels // 16), step)
        counts = np.arange(least, max(most, known.height or 0) + 1, step)
        found = set(counts[self._fitting(model, counts, offset, ends)].tolist())
        seen = {known.height} if known.height else ends
        found |= seen | ends | {align(h, n) for h in seen for n in (16, 32)}
        if not self._extent.whole or not ends:
            found |= common
        return {align(h, step) for h in found if h <= limits.MAX_SIDE}

    def _fitting(self, model: Layout, counts: Places, offset: int, ends: set[int]) -> Mask:
        """Which counts of rows give frames that fit the file, a repetition or a seam."""
        left, pitch = self._data.size - offset, self._pitch
        sizes = np.zeros_like(counts)
        for index, place in enumerate(model.planes):
            band = _band(model, index)
            sizes += place.stride * band * -(-counts // (place.plane.rows * band))
        paged = -(-sizes // priors.PAGE) * priors.PAGE
        stated = sum(self._extent.buffers or self._known.sizeimage)
        fits: Mask = np.isin(sizes, [lines * pitch for lines in self.rows.repeats])
        fits |= (paged == stated) | (sizes == stated)
        fits[np.flatnonzero(sizes <= (stated or left))[-1:]] = True
        # The end of a frame may show more clearly than the end of its first plane.
        seams_at = self.rows.evidence.take(counts // self._lines + self.line(offset), mode="clip")
        frame_ends = [end // self._lines for end in ends]
        fits |= np.isin(sizes / pitch, frame_ends) & (seams_at > -2)
        fits |= np.isin(np.rint(paged / pitch), frame_ends) & (seams_at > 0)
        if self._extent.whole and not stated:
            fits |= (left % sizes == 0) | (left % paged == 0) & (paged - sizes < 4 * pitch)
        return fits

    def _planes(
        self, model: Layout, scanlines: int, left: int, ends: set[int]
    ) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], int, float]]:
        """Strides, starts and end of the planes: by the V4L2 rule, and as other drivers do it."""
        counts = [
            align(ceil_div(scanlines, place.plane.rows), _band(model, index)) * place.plane.lines
            for index, place in enumerate(model.planes)
        ]
        strides = model.bytesperline
        sizes = [stride * count for stride, count in zip(strides, counts, strict=True)]
        if model.format.interleaved or len(sizes) == 1:
            yield strides, (0,), sum(sizes), 0
            return
        stated = self._extent.buffers or self._known.sizeimage
        starts = tuple(accumulate((stated if len(stated) > 1 else sizes)[:-1], initial=0))
        if given := self._known.plane_offsets:
            starts = (0, *given)[-len(sizes) :]
        if all(b - a >= size for a, b, size in zip(starts, starts[1:], sizes, strict=False)):
            yield strides, starts, starts[-1] + sizes[-1], 0
        if scanlines not in ends or given or model.format.tiled:
            return
        paged = tuple(accumulate((align(size, priors.PAGE) for size in sizes[:-1]), initial=0))
        if paged != starts and len(stated) < 2:
            yield strides, paged, paged[-1] + sizes[-1], 7
        least = model.planes[1].row_bytes
        for frame in [sum(stated)] if stated else (left // n for n in range(1, 9) if left % n == 0):
            own, rest = divmod(frame - sizes[0], sum(counts[1:]))
            if not rest and least <= own <= strides[1] + 128 and own != strides[1]:
                own_sizes = [sizes[0], *(own * count for count in counts[1:-1])]
                own_strides = (strides[0], *[own] * len(counts[1:]))
                oddity = 7 + priors.padding_bits(least, own)
                yield own_strides, tuple(accumulate(own_sizes, initial=0)), frame, oddity

    def _frames(self, used: int, left: int) -> set[int]:
        if stated := sum(self._extent.buffers or self._known.sizeimage):
            return {stated} if stated >= used else set()
        frames = {used, align(used, priors.PAGE)}
        count = left // used
        if self._extent.whole and count:
            frames |= {left // n for n in (count, count - 1) if n and left % n == 0}
        if self._data.size % (used + self._data.size - left) == 0:  # a header before each frame
            frames.add(used + self._data.size - left if count > 1 else used)
        return {frame for frame in frames if frame < 1.5 * used}


def _band(layout: Layout, index: int) -> int:
    tile = layout.planes[index].plane.tile
    return tile.height if tile else 1
