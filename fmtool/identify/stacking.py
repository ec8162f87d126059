"""Proposing how rows stack into planes and frames: height, extra rows, header and frame size."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from math import log, log2
from typing import NamedTuple

import numpy as np

from fmtool import limits
from fmtool.errors import FmtoolError
from fmtool.geometry import SEQUENTIAL_FIELDS, Layout, align, ceil_div
from fmtool.identify import priors, seams
from fmtool.identify.data import Data
from fmtool.identify.period import header_lengths
from fmtool.identify.rasters import Raster, Width
from fmtool.identify.reading import Reading
from fmtool.identify.shapes import Structure
from fmtool.pixformat import PixFormat

_LEAST_ROWS = 8
_MOST_PROFILED_ROWS = 14000
_MOST_EXTRA_ROWS = 130
_MOST_HEADER = 1 << 16
_KEPT = 5  # for each structure, of the proposals that arithmetic and the first seams favour
_MOST_READINGS = 10
_REACH = 28.0
_UNLIKE_FRAMES = 4.0  # bits against frames that do not resemble each other
_SEEN_HEADER = 5.0  # bits for a header that ends where the first bytes change their nature
_FRAMES_CHECKED = 4
_FULL_WEIGHT = 24.0  # bits of seam evidence; further seams repeat what these say


class Extent(NamedTuple):
    """What is known of the file besides its bytes."""

    whole: bool  # False for the head of a stream, whose size says nothing
    buffers: tuple[int, ...] = ()  # the size of each memory plane, from stream headers


class _Stack(NamedTuple):
    offset: int
    height: int
    scanlines: int
    strides: tuple[int, ...]
    starts: tuple[int, ...]  # of the planes
    used: int  # bytes up to the end of the last plane
    frame: int
    oddity: float  # bits for planes that do not follow the usual rule


class Stacker:
    def __init__(
        self, data: Data, raster: Raster, width: Width, known: PixFormat, extent: Extent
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
        self._evidence: list[float] = self.rows.evidence.tolist()
        strong = self.rows.strongest(40, _LEAST_ROWS)
        # In a long film the first frame's seams need not be the strongest.
        early = sorted(
            line for line in strong if self._evidence[line] > 0.6 * self._evidence[strong[0]]
        )
        self._ends = {*strong[:5], *early[:5]}
        self._ends |= {
            edge
            for run in self.rows.runs[:3] + self.rows.copies[:1]
            for edge in run
            if edge < count
        }
        self._headers = header_lengths(data, self._pitch)
        self._heights: dict[tuple[int, int], list[int]] = {}
        self._fillings: dict[tuple[int, int], int] = {}
        self._recurrences: dict[tuple[int, int], float] = {}

    def readings(self) -> list[Reading]:
        """The most promising geometries, with the evidence of seams, sizes and repetition."""
        hopes = []
        for structure in self._raster.structures:
            prior = priors.structure_bits(structure)
            own = [
                (prior + sum(self._arithmetic(stack).values()) - self._first_seams(stack), stack)
                for stack in self._stacks_of(structure)
            ]
            own.sort()
            unpadded = [(hope, s) for hope, s in own[_KEPT:] if s.height == s.scanlines]
            hopes += [(hope, stack, structure) for hope, stack in own[:_KEPT] + unpadded[:2]]
        hopes.sort(key=lambda hope: hope[0])
        readings: list[Reading] = []
        for hope, stack, structure in hopes:
            had = sum(reading.structure is structure for reading in readings)
            usual = priors.structure_bits(structure) < priors.USUAL_FORMAT / 2
            if hope < hopes[0][0] + _REACH and (len(readings) < _MOST_READINGS or had <= 2 * usual):
                readings.append(self._reading(structure, stack))
        return readings

    def _stacks_of(self, structure: Structure) -> set[_Stack]:
        stated = self._known.bytesperline or (self._raster.stride,)
        try:
            model = Layout.of(PixFormat(structure.row, self._width.pixels, 2, stated))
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
        lines = {b for a, b in self.rows.runs[:1] if a <= 1}
        lines |= {*self.rows.strongest(3, 2), *(length // self._pitch for length in self._headers)}
        # One or two rows are too few to show a seam.
        lines |= {
            n
            for n in (1, 2)
            if seams.filling(self._data, 0, start + n * self._pitch) != seams.PICTURE
        }
        return [start + line * self._pitch for line in {0, *lines} if line <= most]

    def _line(self, place: int) -> int:
        return (place - self._raster.start) // self._pitch

    def _stacks(self, model: Layout, offset: int) -> Iterator[_Stack]:
        known, left = self._known, self._data.size - offset
        skipped = self._line(offset)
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
                            yield _Stack(
                                offset, height, scanlines, strides, starts, used, frame, oddity
                            )

    def _visible(self, scanlines: int, options: set[int], skipped: int) -> list[int]:
        """The heights that so many stored rows may hold."""
        if self._known.height:
            return [self._known.height]

        def bits(height: int) -> float:
            seam = self._evidence[min(skipped + height // self._lines, len(self._evidence) - 1)]
            seam += 15 * self.rows.is_copied(skipped + height, skipped + scanlines)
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
        counts = np.arange(
            align(max(_LEAST_ROWS, self._width.pixels // 16), step),
            max(most, known.height or 0) + 1,
            step,
        )
        sizes = sum(
            place.stride * align(ceil_div(counts, place.plane.rows), _band(model, index))  # type: ignore[arg-type]
            for index, place in enumerate(model.planes)
        )
        paged = align(sizes, priors.PAGE)
        periods = [lines * self._pitch for lines in self.rows.repeats]
        stated = sum(self._extent.buffers or known.sizeimage)
        fits = np.isin(sizes, periods) | (paged == stated) | (sizes == stated)
        # The end of a frame may show more clearly than the end of its first plane.
        seams_at = np.array(self._evidence)[
            np.minimum(counts // self._lines + self._line(offset), len(self._evidence) - 1)
        ]
        frame_ends = [end // self._lines for end in ends]
        fits |= (
            np.isin(sizes // self._pitch, frame_ends) & (sizes % self._pitch == 0) & (seams_at > -2)
        )
        fits |= np.isin((paged + self._pitch // 2) // self._pitch, frame_ends) & (seams_at > 0)
        if self._extent.whole and not stated:
            fits |= (left % sizes == 0) | (left % paged == 0) & (paged - sizes < 4 * self._pitch)
        found = {*counts[fits].tolist(), *counts[sizes <= (stated or left)][-1:].tolist()}
        seen = {known.height} if known.height else ends
        found |= seen | ends | {align(h, n) for h in seen for n in (16, 32)}
        if not self._extent.whole or not ends:
            found |= common
        return {align(h, step) for h in found if h <= limits.MAX_SIDE}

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
        return {frame for frame in frames if frame < 1.5 * used}

    def _arithmetic(self, stack: _Stack) -> dict[str, float]:
        """Bits to state the geometry, and then the file's size."""
        padding = priors.padding_bits(stack.height, stack.scanlines) + stack.oddity
        if (
            self._raster.walk.tile
            and stack.scanlines - stack.height < self._raster.walk.tile.height
        ):
            padding = stack.oddity
        tail = stack.frame - stack.used
        if tail:
            paged = stack.frame == align(stack.used, priors.PAGE)
            odd = 5 + log2(max(tail, 256)) - 4 * (tail % self._pitch == 0)
            padding += 3.5 if paged else odd if stack.frame % priors.PAGE else 8
        frames, rest = divmod(self._data.size - stack.offset, stack.frame)
        fit = priors.count_bits(frames + bool(rest)) + bool(rest) * (3 + 0.7 * log2(stack.frame))
        if not self._extent.whole or self._extent.buffers:
            fit = 0
        return {
            "size": priors.size_bits(self._width.pixels, stack.height),
            "padding": padding + self._offset_bits(stack.offset),
            "fit": fit,
        }

    def _offset_bits(self, offset: int) -> float:
        if self._known.offset is not None:
            return 0
        return priors.offset_bits(offset) - _SEEN_HEADER * (offset in self._headers)

    def _first_seams(self, stack: _Stack) -> float:
        """A quick look at the seams, to choose which proposals get a long one."""
        top, left = self._line(stack.offset), self._data.size - stack.offset
        total = 15.0 * self.rows.is_copied(top + stack.height, top + stack.scanlines)
        tailed = stack.frame - stack.used >= self._pitch
        for place in {self._end(stack), *stack.starts[1:2], stack.used if tailed else stack.frame}:
            line = self._line(stack.offset + place)
            if line < len(self._evidence) and place < left:
                seam = max(self._evidence[line : line + 1 + bool(place % self._pitch)])
                total += min(seam, 0) if self.rows.drawn and place == stack.frame else seam
        return total * (1.4 if left > stack.frame and not self.rows.drawn else 1)

    def _end(self, stack: _Stack) -> int:
        return ceil_div(stack.height, self._lines) * self._pitch

    def _reading(self, structure: Structure, stack: _Stack) -> Reading:
        odd = bool(stack.oddity) or len(self._extent.buffers) > 1
        pix = PixFormat(
            structure.row,
            self._width.pixels,
            stack.height,
            stack.strides,
            stack.scanlines,
            stack.starts if odd else (),
            (stack.frame,),
            stack.offset,
        )
        terms = self._arithmetic(stack) | {
            "format": priors.structure_bits(structure),
            "seams": -self._seams(stack),
            "filling": self._filling(stack),
            "repeats": -self._repeats(stack),
            "width": self._width.bits,
        }
        stated = replace(self._known, format=None, bit_align=None, endian=None, packing=None)
        if len(stated.bytesperline) < len(stack.strides):
            stated = replace(stated, bytesperline=())
        return Reading(structure, self._raster, stated.over(pix), self._width, terms)

    def _seams(self, stack: _Stack) -> float:
        """The evidence of every boundary in the file, judged by those of a few frames."""
        last = self._data.size - self._pitch
        frames = ceil_div(self._data.size - stack.offset, stack.frame)
        chosen = {*range(min(frames, _FRAMES_CHECKED)), frames // 2, frames - 1}
        edges = [*stack.starts[1:], stack.frame]
        ends, kind = [], None
        if edges[0] - self._end(stack) >= self._pitch:
            planes = zip(stack.starts, [*stack.starts[1:], stack.used], strict=True)
            ends = [a + (b - a) * stack.height // stack.scanlines for a, b in planes]
            ends[0] = self._end(stack)
            kind = self._holds(stack.offset + ends[0], stack.offset + edges[0])
        elif len(stack.starts) > 1 and stack.frame - stack.used >= self._pitch:
            ends, kind = (
                [stack.used],
                self._holds(stack.offset + stack.used, stack.offset + stack.frame),
            )
        total = 0.0
        for edge in {*edges, *ends}:
            places = [stack.offset + index * stack.frame + edge for index in chosen]
            if found := self.rows.at([place for place in places if place < last]):
                if edge == stack.frame:  # frames do not run smoothly into each other
                    found = [bits if bits > 0 else 1.8 * bits for bits in found]
                mean = sum(found) / len(found)
                if edge in ends and kind == seams.PICTURE:  # perhaps just a line in the picture
                    total += min(mean, 0) + max(mean, 0) * (edge == ends[0])
                    continue
                # The two chroma planes are often too alike to show a seam.
                mean = max(mean, -1.5) if edge in stack.starts[2:] else mean
                count = ceil_div(last - stack.offset - edge, stack.frame)
                if self.rows.drawn and mean > 0:  # the bands of a pattern are evenly spaced too
                    count = edge != stack.frame
                total += mean * count
        if abs(total) <= _FULL_WEIGHT:
            return total
        return _FULL_WEIGHT * (1 + log(abs(total) / _FULL_WEIGHT) / 2.5) * (1 if total > 0 else -1)

    def _filling(self, stack: _Stack) -> float:
        """Padding should hold no picture, and the picture no padding."""
        top = self._line(stack.offset)
        end = stack.offset + self._end(stack)
        bottom = self._line(end)
        first, last = self.rows.kind(top, top + 1), self.rows.kind(bottom - 1, bottom)
        bits = priors.border_bits(last, first)
        after = stack.offset + (stack.starts[1] if len(stack.starts) > 1 else stack.frame)
        spans = [(end, after)]
        if len(stack.starts) > 1:
            spans.append((stack.offset + stack.used, stack.offset + stack.frame))
        if self._known.offset is None:
            spans.append((0, stack.offset))
        for start, stop in spans:
            if min(stop, self._data.size) <= start:
                continue
            kind = self._holds(start, stop)
            if start == end and self.rows.is_copied(bottom, self._line(stop)):
                bits -= 15
            elif kind == seams.PICTURE:
                bits += priors.filling_bits(kind, (stop - start) / stack.frame) - 4 * (start == 0)
            else:
                bits += priors.filling_bits(kind) + 10 * (
                    kind == first and stop - start > 2 * self._pitch
                )
        return bits

    def _holds(self, start: int, stop: int) -> int:
        stop = min(stop, self._data.size)
        if (start, stop) not in self._fillings and stop > start:
            self._fillings[start, stop] = seams.filling(self._raster.data, start, stop)
        return self._fillings.get((start, stop), seams.PICTURE)

    def _repeats(self, stack: _Stack) -> float:
        """Frames resemble each other, and the parts of one frame do not."""
        if self._known.field in SEQUENTIAL_FIELDS:  # then it is the two fields that are alike
            return 3 * self._recurrence(stack.height // 2 * self._pitch)
        if self._data.size - stack.offset < 1.3 * stack.frame:
            return 0
        if self._extent.buffers or self.rows.alike:
            return 0
        parts = [n for n in (2, 3, 5) if stack.frame % n == 0]
        inner = max((self._recurrence(stack.frame // n) for n in parts), default=0)
        own = self._recurrence(stack.frame)
        return own - inner - max(0.0, _UNLIKE_FRAMES * (1 + self.rows.drawn) - own)

    def _recurrence(self, period: int) -> float:
        aside = max(1, period // self._pitch // 16) * 2 * self._pitch
        if (period, aside) not in self._recurrences:
            found = seams.recurrence(self._data, self._raster.start, period, aside, self.rows.drawn)
            self._recurrences[period, aside] = found
        return self._recurrences[period, aside]


def _band(layout: Layout, index: int) -> int:
    tile = layout.planes[index].plane.tile
    return tile.height if tile else 1
