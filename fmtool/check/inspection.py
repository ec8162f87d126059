"""One pass over a dump, which puts every question to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmtool.check import size
from fmtool.check.coded import codec_findings, sentence
from fmtool.check.finding import ERROR, WARNING, Finding, Ledger
from fmtool.check.layout import diagnose
from fmtool.check.radio import check_radio
from fmtool.check.report import Report
from fmtool.check.stream.watch import Watch
from fmtool.codecs.protocol import Packet
from fmtool.input.source import Source
from fmtool.reading.reader import Dump
from fmtool.support.errors import InputError
from fmtool.support.selection import ALL, Selection
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec


def check(source: Source, pix: DumpSpec, wanted: Selection = ALL) -> Report:
    """What is wrong with `source`, read as `pix`, which has a format and any size it needs."""
    if pix.format and pix.format.family == "sdr":
        return check_radio(source, pix)
    inspection = Inspection(source, pix)
    for _ in inspection.run(wanted):
        pass
    return inspection.report()


def _without_missing_tails(source: Source, stated: Layout) -> Layout:
    """What the reader makes of buffers that stop at bytesused, which moves the later planes."""
    start = stated.pix.offset or 0
    source.release(start)
    source.read(start + stated.sizeimage, 1)  # a stream of one frame then knows its size
    read = Dump(source, stated.pix).layout
    return read if read and read.bytesperline == stated.bytesperline else stated


class Inspection:
    """The layout is put right first, so that one wrong option does not fault every frame."""

    def __init__(self, source: Source, pix: DumpSpec) -> None:
        self._pix = pix
        self._stated = Layout.of(pix) if pix.format and pix.format.regular else None
        self._layout_findings: list[Finding] = []
        self._corrected: Layout | None = None
        if self._stated:
            examined = _without_missing_tails(source, self._stated)
            self._layout_findings, layout = diagnose(source, examined)
            self._corrected = None if layout is examined else layout
        self._dump = Dump(source, self._corrected.pix if self._corrected else pix)
        self._watch = Watch(self._dump)
        self._ledger = Ledger()
        self._ends_in_a_cut_frame = False
        self.frames = 0

    @property
    def expected_frames(self) -> int | None:
        return self._dump.seen if self._dump.complete else None

    def run(self, wanted: Selection = ALL) -> Iterator[list[Finding]]:
        """Works through the frames, and gives what is sure as soon as it is."""
        yield self._layout_findings
        try:
            for number, packet in self._dump.packets(wanted):
                findings = list(self._examine(number, packet))
                for finding in findings:
                    self._ledger.add(finding)
                yield findings
        except InputError as error:
            if self._stated or not self.frames or wanted is not ALL:
                raise
            for finding in codec_findings(self._dump.format, [str(error)]):
                self._ledger.add(finding.at(self._dump.seen))

    def report(self) -> Report:
        """Of the frames so far."""
        ledger = Ledger()
        late = self._watch.end()
        for finding in (*self._layout_findings, *self._size_findings(), *self._ledger, *late):
            ledger.add(finding)
        pix = self._pix
        if pix.width is None and self._watch.size:
            pix = replace(pix, width=self._watch.size[0], height=self._watch.size[1])
        corrected = self._corrected.pix if self._corrected else None
        return Report(pix, self.frames, list(ledger), list(self._watch.totals.values()), corrected)

    def _examine(self, number: int, packet: Packet) -> Iterator[Finding]:
        dump, layout = self._dump, packet.layout if self._stated else None
        if layout is None:
            self.frames += 1
            try:
                frame = packet.decode()
            except InputError as error:
                yield from (found.at(number) for found in codec_findings(dump.format, [str(error)]))
                return
            for finding in codec_findings(dump.format, frame.damage, frame.notes):
                yield finding.at(number)
            yield from self._watch.add_decoded(number, frame)
            return
        buffer = np.frombuffer(packet.data(), np.uint8)
        if dump.framed:
            yield from (found.at(number) for found in size.record_misfit(packet.size, layout))
        elif len(buffer) < layout.sizeimage:
            self._ends_in_a_cut_frame = not number or size.opens_a_frame(buffer, layout)
            if not self._ends_in_a_cut_frame:
                return
        self.frames += 1
        yield from self._watch.add_buffer(number, buffer, layout)

    def _size_findings(self) -> Iterator[Finding]:
        dump, stated = self._dump, self._stated
        if dump.source.damage:
            yield Finding("truncated", ERROR, sentence(dump.source.damage))
        if stated is None or dump.layout is None:
            return
        yield from size.refitted(self._corrected or stated, dump.layout)
        if dump.framed:
            for warning in dump.warnings:
                if "rdhV" in warning:
                    yield Finding("stream-header", WARNING, sentence(warning))
        elif dump.source.size is not None:
            total = dump.source.size - dump.start
            if total % dump.layout.sizeimage:
                unread = dump.seen > dump.whole_frames >= self.frames + 1
                yield size.misfit(dump.layout, total, self._ends_in_a_cut_frame or unread)
            elif self._corrected and total % stated.sizeimage:
                cut = dump.layout.sizeimage < stated.sizeimage
                yield size.misfit(stated, total, cut, self._corrected)
