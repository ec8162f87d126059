"""Scoring stacks: by their arithmetic, their seams, what pads them and how frames repeat."""

from __future__ import annotations

from dataclasses import replace
from math import log, log2

from fmtool.inference import priors, seams
from fmtool.inference.data import Data
from fmtool.inference.raster import Raster, Width
from fmtool.inference.reading import Reading
from fmtool.inference.repetition import recurrence
from fmtool.inference.shapes import Structure
from fmtool.inference.stacks import Extent, Stack, Stacks
from fmtool.inference.tiles import WIDEST_TILE
from fmtool.v4l2.layout import SEQUENTIAL_FIELDS, align, ceil_div
from fmtool.v4l2.spec import DumpSpec

_KEPT = 5  # for each structure, of the proposals that arithmetic and the first seams favour
_MOST_READINGS = 10
_REACH = 28.0
_UNLIKE_FRAMES = 4.0  # bits against frames that do not resemble each other
_SEEN_HEADER = 5.0  # bits for a header that ends where the first bytes change their nature
_SEEN_REPEAT = 8.0
_FRAMES_CHECKED = 4
_FULL_WEIGHT = 24.0  # bits of seam evidence; further seams repeat what these say


class Stacker:
    def __init__(
        self, data: Data, raster: Raster, width: Width, known: DumpSpec, extent: Extent
    ) -> None:
        self._data, self._raster, self._width = data, raster, width
        self._known, self._extent, self._pitch = known, extent, raster.walk.pitch
        self._lines = raster.structures[0].row.planes[0].rows
        self._stacks = Stacks(data, raster, width, known, extent)
        self.rows = self._stacks.rows
        self._fillings: dict[tuple[int, int], int] = {}
        self._recurrences: dict[tuple[int, int], float] = {}

    def readings(self) -> list[Reading]:
        """The most promising geometries, with the evidence of seams, sizes and repetition."""
        hopes = []
        for structure in self._raster.structures:
            prior = priors.structure_bits(structure)
            own = [
                (prior + sum(self._arithmetic(stack).values()) - self._first_seams(stack), stack)
                for stack in self._stacks.of(structure)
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

    def _arithmetic(self, stack: Stack) -> dict[str, float]:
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
            odd = 4 if tail == stack.offset else odd
            padding += 3.5 if paged else odd if stack.frame % priors.PAGE else 8
        frames, rest = divmod(self._data.size - stack.offset, stack.frame)
        # Where each frame has a header, that counts as the tail of the one before.
        cut = rest and not (frames and rest == stack.used and tail == stack.offset)
        fit = priors.count_bits(frames + bool(rest)) + bool(cut) * (3 + 0.7 * log2(stack.frame))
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
        return priors.offset_bits(offset) - _SEEN_HEADER * (offset in self._stacks.headers)

    def _first_seams(self, stack: Stack) -> float:
        """A quick look at the seams, to choose which proposals get a long one."""
        top, left = self._stacks.line(stack.offset), self._data.size - stack.offset
        total = priors.COPIED_LINES * self.rows.is_copied(top + stack.height, top + stack.scanlines)
        extra = top + stack.height // self._lines, top + stack.scanlines // self._lines
        if not total and extra[0] < extra[1] and self.rows.kind(*extra) == seams.PICTURE:
            total -= priors.filling_bits(seams.PICTURE)
        total += _SEEN_REPEAT * (stack.frame / self._pitch in self.rows.repeats)
        tailed = stack.frame - stack.used >= self._pitch
        for place in {self._end(stack), *stack.starts[1:2], stack.used if tailed else stack.frame}:
            line = self._stacks.line(stack.offset + place)
            if line < len(self._stacks.evidence) and place < left:
                seam = max(self._stacks.evidence[line : line + 1 + bool(place % self._pitch)])
                total += 0 if self.rows.drawn and place == stack.frame else seam
        return total * (1.4 if left > stack.frame and not self.rows.drawn else 1)

    def _end(self, stack: Stack) -> int:
        return ceil_div(stack.height, self._lines) * self._pitch

    def _reading(self, structure: Structure, stack: Stack) -> Reading:
        odd = bool(stack.oddity) or len(self._extent.buffers) > 1
        pix = DumpSpec(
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
        if len(stack.starts) == 1 and terms["repeats"] < -2.5:
            # A picture that comes again may end as it begins.
            terms["seams"] = min(terms["seams"], 3)
        stated = replace(self._known, format=None, bit_align=None, endian=None, packing=None)
        if len(stated.bytesperline) < len(stack.strides):
            stated = replace(stated, bytesperline=())
        return Reading(structure, self._raster, stated.over(pix), self._width, terms)

    def _seams(self, stack: Stack) -> float:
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
                if self.rows.drawn and (mean > 0 or edge == stack.frame):
                    # The bands of a pattern are evenly spaced too, and its frames may join.
                    count = edge != stack.frame or mean < 0
                total += mean * count
        if self._pitch <= WIDEST_TILE:  # every tile ends in a seam, as would a tiny frame
            return min(total, _FULL_WEIGHT / 3)
        if abs(total) <= _FULL_WEIGHT:
            return total
        return _FULL_WEIGHT * (1 + log(abs(total) / _FULL_WEIGHT) / 2.5) * (1 if total > 0 else -1)

    def _filling(self, stack: Stack) -> float:
        """Padding should hold no picture, and the picture no padding."""
        top = self._stacks.line(stack.offset)
        end = stack.offset + self._end(stack)
        bottom = self._stacks.line(end)
        first, last = self.rows.kind(top, top + 1), self.rows.kind(bottom - 1, bottom)
        bits = priors.border_bits(last, first, self.rows.breaks_off_before(bottom - 1))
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
            if start == end and self.rows.is_copied(bottom, self._stacks.line(stop)):
                bits -= priors.COPIED_LINES
            elif kind == seams.PICTURE:
                bits += priors.filling_bits(kind, (stop - start) / stack.frame) - 4 * (start == 0)
            else:
                bits += priors.filling_bits(kind) + priors.MIRRORED_MARGIN * (
                    kind == first and stop - start > 2 * self._pitch
                )
        return bits

    def _holds(self, start: int, stop: int) -> int:
        stop = min(stop, self._data.size)
        if (start, stop) not in self._fillings and stop > start:
            self._fillings[start, stop] = seams.filling(self._raster.data, start, stop)
        return self._fillings.get((start, stop), seams.PICTURE)

    def _repeats(self, stack: Stack) -> float:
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
            found = recurrence(self._data, self._raster.start, period, aside, self.rows.drawn)
            if period % self._pitch == 0:
                found = max(
                    found, self.rows.recurrence(period // self._pitch, aside // self._pitch)
                )
            self._recurrences[period, aside] = found
        return self._recurrences[period, aside]
