"""Whole JPEGs among other bytes, and the raw frame that `raspistill --raw` appends to one."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.codecs.jpeg.outline import Outline, search, trace
from fmtool.formats import lookup
from fmtool.input.part import Part
from fmtool.input.source import Source
from fmtool.input.wrappers import brcm
from fmtool.v4l2.spec import DumpSpec

_START = re.compile(rb"\xff\xd8\xff[\xc0\xc4\xdb\xdd\xe0-\xef\xfe]")
_MAX_BYTES = 32 << 20
_MAX_FALSE_STARTS = 2000  # in one source
_NEXT_WITHIN = 16 << 20  # bytes; a driver pads a frame to its buffer at most


def jpegs_in(source: Source, offset: int = 0) -> Iterator[Outline]:
    """A thumbnail is part of the JPEG around it."""
    false_starts = 0
    while false_starts < _MAX_FALSE_STARTS:
        offset, found = search(source, _START, offset, source.size or 0)
        if not found:
            return
        outline = trace(source, offset, _MAX_BYTES)
        if outline.whole and outline.header and not outline.junk:
            yield outline
            offset = outline.end
        else:
            offset, false_starts = offset + 2, false_starts + 1


def part_of(outline: Outline) -> Part:
    assert outline.header
    spec = DumpSpec(lookup("JPEG"), outline.header.width, outline.header.height)
    evidence = ("a JPEG's markers run from its start to its end",)
    return Part(outline.start, outline.end - outline.start, spec, "sure", evidence)


def with_brcm(source: Source) -> list[Part]:
    """For a source that begins with a JPEG."""
    outline = trace(source, 0, _MAX_BYTES)
    gap = source.read(outline.end, 4096).find(brcm.MAGIC)
    spec = brcm.spec_at(source, outline.end + gap) if gap >= 0 else None
    if spec is None or outline.header is None:
        return []
    length = min(brcm.HEADER_BYTES + spec.sizeimage[0], (source.size or 0) - outline.end - gap)
    evidence = ("a Raspberry Pi BRCM header states the format",)
    return [part_of(outline), Part(outline.end + gap, length, spec, "sure", evidence)]


def are_all_there_is(source: Source) -> bool:
    """Whether a source that begins with a JPEG is that alone, or a stream of its like."""
    first = trace(source, 0, _MAX_BYTES)
    if not first.has_end or (source.size or 0) - first.end < 4096:
        return True
    offset, found = search(source, _START, first.end, first.end + _NEXT_WITHIN)
    return found and (
        offset == first.end or trace(source, offset, _MAX_BYTES).header == first.header
    )
