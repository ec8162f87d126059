"""Showing each frame to the checks that apply to it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fmtool.check import sensor
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.measures import byte_step, colours, is_photographic
from fmtool.check.statistics import Histograms, accumulate, histograms
from fmtool.check.stream.fields import missing_field
from fmtool.check.stream.fill import Blanks, blank_frame
from fmtool.check.stream.intact import IntactFrames
from fmtool.check.stream.noise import no_picture
from fmtool.check.stream.padding import padding_written
from fmtool.check.stream.repeats import Plane, Repeats
from fmtool.check.stream.roll import Rolls, slipped_blocks
from fmtool.check.stream.shift import Slip
from fmtool.check.stream.slips import Slips
from fmtool.check.stream.unwritten import unwritten_rows
from fmtool.check.stream.wiring import exchanged_lines, noisy_lines
from fmtool.codecs import raw
from fmtool.codecs.protocol import is_jpeg
from fmtool.colour.sensor_rows import SensorRows, sensor_rows
from fmtool.frame import Bytes, Frame
from fmtool.reading.reader import Dump
from fmtool.v4l2.layout import Layout


class Watch:
    """The first frame that is not blank also answers the questions about the whole dump."""

    def __init__(self, dump: Dump) -> None:
        self._dump = dump
        self.totals: Histograms = {}
        self.size: tuple[int, int] | None = None
        self._examined_first = False
        self._sensor_rows = SensorRows()
        self._black: sensor.BlackLevel | None = None
        self._of_the_dump: list[Finding] = []
        # A video encoder may repeat a picture or a part of it, or start with a flat one.
        self._exact = dump.layout is not None or is_jpeg(dump.format)
        self._blanks, self._repeats, self._rolls = Blanks(), Repeats(self._exact), Rolls()
        self._intact = IntactFrames(dump.pix, dump.layout)
        self._slips: Slips | None = None

    def add_buffer(self, number: int, buffer: Bytes, layout: Layout) -> Iterator[Finding]:
        frame, whole = raw.decode(buffer, layout), len(buffer) >= layout.data_end
        rows = [raw.plane_rows(buffer, place) for place in layout.planes] if whole else []
        if whole and not self._examined_first and not _is_flat(frame):
            self._examine_first(frame, buffer, layout)
        picture, counted = self._count(frame)
        if blank := blank_frame(picture, counted, rows):
            yield from self._blanks.blank(number, blank) if _shows_a_scene(frame) else ()
            return
        photographic = is_photographic(picture) and _shows_a_scene(frame)
        yield from self._blanks.picture(picture, counted, photographic)
        if absent := _absent_picture(picture, rows):
            yield absent.at(number)
            return
        planes = [
            Plane(place.plane.name, lines, place.plane.rows, byte_step(layout, place))
            for place, lines in zip(layout.planes, rows, strict=False)
        ]

        def is_a_tear(slip: Slip) -> bool:
            return whole and self._repeats.is_stale(planes, slip.place.plane.name, slip.row)

        self._slips = self._slips or Slips(layout, persists=not self._dump.framed)
        slip, shifted = self._slips.add(number, buffer, photographic, self._left_over, is_a_tear)
        yield from filter(None, [slip])
        if shifted:
            return
        plain = whole and picture is frame and _shows_a_scene(frame)
        had_whole = self._intact.photographic
        if plain and (unwritten := unwritten_rows(frame, layout, rows, photographic, had_whole)):
            yield unwritten.at(number)
            return
        if whole:
            yield from filter(None, [self._repeats.add(number, frame, planes, photographic)])
            yield from (found.at(number) for found in padding_written(buffer, layout, rows))
        self._add_intact(number, picture, counted, photographic)

    def add_decoded(self, number: int, frame: Frame) -> Iterator[Finding]:
        picture, counted = self._count(frame)
        if frame.damage:
            return
        if blank := blank_frame(picture, counted, []):
            yield from map(self._capped, self._blanks.blank(number, blank))
            return
        photographic = is_photographic(picture)
        yield from map(self._capped, self._blanks.picture(picture, counted, photographic))
        if absent := _absent_picture(picture, []):
            yield self._capped(absent.at(number))
            return
        if photographic and self._exact and (slip := slipped_blocks(picture)):
            yield slip.at(number)
            return
        planes = [
            Plane(c.name, np.ascontiguousarray(frame.components[c.name]).view(np.uint8), c.vsub, 1)
            for c in colours(frame.format)
        ]
        if repeat := self._repeats.add(number, frame, planes, photographic):
            yield self._capped(repeat)
        self._add_intact(number, picture, counted, photographic)

    def end(self) -> Iterator[Finding]:
        yield from self._of_the_dump
        repeats = self._repeats.end(self._intact.noisy)
        yield from map(self._capped, (*self._blanks.end(), *repeats, *self._rolls.end()))
        slips = list(self._slips.end(self._left_over)) if self._slips else []
        yield from slips or self._intact.findings()

    def sensor(self) -> sensor.SensorFigures | None:
        return sensor.sensor_figures(self.totals, self._black) if "raw" in self.totals else None

    @property
    def _left_over(self) -> int:
        return 0 if self._dump.framed else self._dump.trailing_bytes or 0

    def _count(self, frame: Frame) -> tuple[Frame, Histograms]:
        """The frame without a sensor's embedded rows, and its histograms."""
        self.size = self.size or (frame.width, frame.height)
        picture = frame if frame.lost else sensor.without_rows(frame, self._sensor_rows)
        counted = histograms(picture)
        accumulate(self.totals, counted)
        return picture, counted

    def _examine_first(self, frame: Frame, buffer: Bytes, layout: Layout) -> None:
        self._examined_first = True
        rows = self._sensor_rows = sensor_rows(frame)
        picture = sensor.without_rows(frame, rows)
        if picture is not frame:
            skippable = None if self._dump.framed else layout
            self._of_the_dump.append(sensor.embedded_rows(rows, picture, skippable))
        if frame.format.cfa:
            self._black = sensor.black_level(picture, rows)
        if wiring := exchanged_lines(picture, buffer, layout) or noisy_lines(picture, layout):
            self._of_the_dump.append(wiring)

    def _add_intact(self, number: int, frame: Frame, counted: Histograms, grainy: bool) -> None:
        self._intact.add(number, frame, counted, grainy, self._sensor_rows.top)
        if grainy:
            self._rolls.add(number, frame)

    def _capped(self, finding: Finding) -> Finding:
        """An encoder drops noise, so parts of a still scene can come out the same twice."""
        sure = self._exact and (self._dump.layout or finding.code != "torn-frame")
        return finding if sure or finding.severity != ERROR else finding.graded(WARNING)


def _shows_a_scene(frame: Frame) -> bool:
    return frame.format.family != "touch"


def _is_flat(frame: Frame) -> bool:
    return not any(np.ptp(samples[::7, ::4]) for samples in frame.components.values())


def _absent_picture(frame: Frame, planes: list[Bytes]) -> Finding | None:
    return (missing_field(frame) or no_picture(frame, planes)) if _shows_a_scene(frame) else None
