"""An answer for a file that has no format to find, as it is blank or was handled as text."""

from __future__ import annotations

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.finding import ERROR, Finding
from fmtool.check.newlines import newline_translation
from fmtool.check.report import Report
from fmtool.input import framing
from fmtool.input.source import Source
from fmtool.measure.histograms import Histogram
from fmtool.v4l2.spec import DumpSpec

_PERIODS = (1, 2, 3, 4, 6, 8)
_MOST_OF_A_STREAM = 256 << 20
_NEARLY_ALL = 0.999


def unnamed(source: Source, known: DumpSpec) -> Report | None:
    """None if nothing explains why `source` could not be identified."""
    start = known.offset or 0
    if found := newline_translation(source, start, None):
        return Report(known, None, [found], [])
    return _blank(source, known, start)


def _blank(source: Source, known: DumpSpec, start: int) -> Report | None:
    """A report if the file is one short pattern over and over."""
    pieces = source.chunks(start)
    if framing.is_framed(source, start):
        records = framing.records(source, start, framing.count_planes(source, start))
        pieces = (plane for record in records for plane in record.read(source))
    counts, repeats = np.zeros(256, np.int64), dict.fromkeys(_PERIODS, 0)
    opening = b""
    for piece in pieces:
        data = np.frombuffer(piece, np.uint8)
        opening = (opening + piece[: _PERIODS[-1]])[: _PERIODS[-1]]
        counts += np.bincount(data, minlength=256)
        for period in _PERIODS:
            repeats[period] += len(data) - int(np.count_nonzero(data[period:] != data[:-period]))
        if max(repeats.values()) < counts.sum() * _NEARLY_ALL:
            return None
        if not source.seekable and counts.sum() > _MOST_OF_A_STREAM:
            break
    size = int(counts.sum())
    period = next(p for p in _PERIODS if repeats[p] >= size * _NEARLY_ALL)
    if size < 4 * _PERIODS[-1]:
        return None
    fill = opening[:period] if period > 1 else bytes([int(counts.argmax())])
    finding = Finding(
        Kind.BLANK_FRAME,
        ERROR,
        f"{'All' if repeats[period] == size else 'Nearly all'} {size:,} bytes are "
        f"{fill.hex(' ')} over and over, so there is no picture to identify.",
        "The DMA never wrote the buffers, or the source sends one flat colour. Check that the "
        "sensor streams and that the buffer's address reaches the hardware.",
        details={"fill": fill.hex()},
    )
    return Report(known, None, [finding.at(0)], [Histogram("bytes", 8, counts)])
