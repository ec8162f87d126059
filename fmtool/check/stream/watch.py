"""Showing each frame to the checks that apply to it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.measures import byte_step, colours, is_photographic
from fmtool.check.statistics import Histograms, accumulate, histograms
from fmtool.check.stream import levels
from fmtool.check.stream.bits import StuckBits
from fmtool.check.stream.fill import Blanks, blank_frame, unwritten_rows
from fmtool.check.stream.padding import padding_written
from fmtool.check.stream.pixels import HotPixels
from fmtool.check.stream.repeats import Plane, Repeats
from fmtool.check.stream.shift import Slip
from fmtool.check.stream.slips import Slips
from fmtool.codecs import raw
from fmtool.codecs.protocol import is_jpeg
from fmtool.formats import PixelFormat
from fmtool.frame import Bytes, Frame
from fmtool.reading.reader import Dump
from fmtool.v4l2.colorimetry import LIMITED
from fmtool.v4l2.layout import Layout


class Watch:
    """Levels and bits are judged on the sound frames alone, so that one fault is named once."""

    def __init__(self, dump: Dump) -> None:
        self._dump = dump
        self.totals: Histograms = {}
        self.size: tuple[int, int] | None = None
        self._sound: Histograms = {}
        self._sound_frames: tuple[int, int] | None = None
        self._row: PixelFormat | None = None
        self._noise = 0.0
        self._photographic = self._limited = False
        self._blanks, self._stuck, self._hot = Blanks(), StuckBits(), HotPixels()
        self._repeats = Repeats(may_tear=dump.layout is not None)
        self._slips: Slips | None = None
        # A video encoder may repeat a picture, or start with a flat one, and be right.
        self._exact = dump.layout is not None or is_jpeg(dump.format)

    def add_buffer(self, number: int, buffer: Bytes, layout: Layout) -> Iterator[Finding]:
        frame, whole = raw.decode(buffer, layout), len(buffer) >= layout.data_end
        rows = [raw.plane_rows(buffer, place) for place in layout.planes] if whole else []
        counted = self._count(frame)
        if blank := blank_frame(frame, counted, rows):
            yield from self._blanks.blank(number, blank)
            return
        photographic = is_photographic(frame)
        yield from self._blanks.picture(frame, counted, photographic)
        planes = [
            Plane(place.plane.name, lines, place.plane.rows, byte_step(layout, place))
            for place, lines in zip(layout.planes, rows, strict=False)
        ]

        def is_a_tear(slip: Slip) -> bool:
            return whole and self._repeats.is_stale(planes, slip.place.plane.name, slip.row)

        self._slips = self._slips or Slips(layout, persists=not self._dump.framed)
        slip, shifted = self._slips.add(number, buffer, photographic, self._left_over, is_a_tear)
        yield from filter(None, [slip])
        unwritten = whole and not shifted and unwritten_rows(frame, layout, rows, photographic)
        if unwritten:
            yield unwritten.at(number)
        elif whole and not shifted:
            yield from filter(None, [self._repeats.add(number, frame, planes, photographic)])
            yield from (found.at(number) for found in padding_written(buffer, layout, rows))
        if not (unwritten or shifted):
            self._add_sound(number, frame, counted, photographic)

    def add_decoded(self, number: int, frame: Frame) -> Iterator[Finding]:
        counted = self._count(frame)
        if frame.damage:
            return
        if blank := blank_frame(frame, counted, []):
            yield from map(self._capped, self._blanks.blank(number, blank))
            return
        photographic = is_photographic(frame)
        yield from map(self._capped, self._blanks.picture(frame, counted, photographic))
        planes = [
            Plane(c.name, np.ascontiguousarray(frame.components[c.name]).view(np.uint8), c.vsub, 1)
            for c in colours(frame.format)
        ]
        if repeat := self._repeats.add(number, frame, planes, photographic):
            yield self._capped(repeat)
        self._add_sound(number, frame, counted, photographic)

    def end(self) -> Iterator[Finding]:
        repeats = self._repeats.end(noisy=self._photographic and self._noise > 1)
        yield from map(self._capped, (*self._blanks.end(), *repeats))
        slips = list(self._slips.end(self._left_over)) if self._slips else []
        yield from slips
        if self._row and self._sound_frames and not slips:
            yield from (found.at(*self._sound_frames) for found in self._of_levels(self._row))

    @property
    def _left_over(self) -> int:
        return 0 if self._dump.framed else self._dump.trailing_bytes or 0

    def _of_levels(self, fmt: PixelFormat) -> Iterator[Finding]:
        layout, pix = self._dump.layout, self._dump.pix
        if fmt.model == "palette":
            return
        if layout:
            if not layout.format.companding:
                yield from self._stuck.findings(self._sound)
            yield from levels.range_mismatch(self._sound, fmt, pix, self._noise)
            yield from levels.unused_top_bits(self._sound, fmt)
        if self._photographic:
            yield from levels.clipping(self._sound, fmt, self._limited)
        yield from self._hot.end()

    def _count(self, frame: Frame) -> Histograms:
        counted = histograms(frame)
        accumulate(self.totals, counted)
        self.size = self.size or (frame.width, frame.height)
        return counted

    def _add_sound(self, number: int, frame: Frame, counted: Histograms, grainy: bool) -> None:
        if self._row is None:
            self._row, self._noise = frame.format, levels.noise_of(frame)
            self._limited = frame.colour.resolved(frame.format).quantization == LIMITED
        self._sound_frames = (self._sound_frames[0] if self._sound_frames else number, number)
        self._photographic |= grainy
        accumulate(self._sound, counted)
        self._stuck.add(frame)
        if grainy and not frame.lost:
            self._hot.add(frame)

    def _capped(self, finding: Finding) -> Finding:
        return finding if self._exact or finding.severity != ERROR else finding.graded(WARNING)
