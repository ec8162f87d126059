"""Walking the markers of one JPEG (ITU-T T.81, annex B), however it is broken."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from fmtool.input.source import CHUNK, MemorySource, Source
from fmtool.v4l2.layout import ceil_div

SOI, EOI = b"\xff\xd8", b"\xff\xd9"
DHT, SOS, DQT, DNL, DRI, APP0, APP14, COM = 0xC4, 0xDA, 0xDB, 0xDC, 0xDD, 0xE0, 0xEE, 0xFE
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {DHT, 0xC8, 0xCC}
MAX_FRAME_BYTES = 256 << 20

_PROCESSES = {0xC0: "baseline", 0xC1: "extended", 0xC2: "progressive", 0xC3: "lossless"}
_RATIOS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0", (1, 2): "4:4:0", (4, 1): "4:1:1"}
_MAX_SEGMENTS = 4096
_MAX_STRAYS = 1 << 16
_MAX_HEADER_JUNK = 1024
_LONGEST_MATCH = 8

# A frame's first marker, or the first segment of a header that has lost that marker.
_OPENING = re.compile(
    rb"\xff(?=[\xc0-\xe1])(?:\xd8\xff[\xc0-\xcf\xd8\xdb\xdd\xe0-\xef\xfe\xff]|\xe1..Exif"
    rb"|\xe0..(?:JFIF|AVI1)|\xdb\x00[\x43\x84\xc5][\x00\x01]|[\xc0-\xc2]\x00[\x0b\x11]\x08"
    rb"|\xc4(?:\x00[\x14-\x1f]|\x01\xa2)\x00|\xdd\x00\x04\x00)",
    re.DOTALL,
)
_SEGMENT = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")
_SCAN_BREAK = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_NEXT_FRAME = re.compile(rb"\xff\xd8\xff[\xc0\xc4\xdb\xdd\xe0-\xef\xfe]")


class Segment(NamedTuple):
    marker: int
    start: int
    end: int


class Header(NamedTuple):
    """What the start-of-frame segment says."""

    marker: int
    bits: int
    width: int
    height: int
    sampling: tuple[tuple[int, int], ...]  # of each component

    @property
    def process(self) -> str:
        return _PROCESSES.get(self.marker, "arithmetic" if self.marker > 0xC8 else "hierarchical")

    @property
    def subsampling(self) -> str:
        if len(self.sampling) == 1:
            return "grey"
        (across, down), (chroma_across, chroma_down) = self.sampling[:2]
        whole = across % chroma_across == down % chroma_down == 0
        ratio = _RATIOS.get((across // chroma_across, down // chroma_down)) if whole else None
        return ratio or ",".join(f"{h}x{v}" for h, v in self.sampling)

    @property
    def mcu(self) -> tuple[int, int]:
        """Width and height of a minimum coded unit."""
        if len(self.sampling) == 1:
            return 8, 8
        return 8 * max(h for h, _ in self.sampling), 8 * max(v for _, v in self.sampling)

    @property
    def mcu_grid(self) -> tuple[int, int]:
        return ceil_div(self.width, self.mcu[0]), ceil_div(self.height, self.mcu[1])


@dataclass
class Outline:
    """Where the parts of one frame lie, as offsets in its source."""

    start: int
    end: int
    has_start: bool
    has_end: bool = False
    header: Header | None = None
    segments: list[Segment] = field(default_factory=list)
    scan: int | None = None  # the first entropy-coded byte
    one_scan: bool = False  # sequential, with every component in the first scan
    restart_interval: int = 0
    junk: int = 0  # bytes between the segments of the header
    strays: list[int] = field(default_factory=list)  # markers that have no place in a scan

    @property
    def whole(self) -> bool:
        return self.has_start and self.has_end and self.scan is not None and not self.strays

    def having(self, marker: int) -> list[Segment]:
        return [segment for segment in self.segments if segment.marker == marker]


def search(source: Source, pattern: re.Pattern[bytes], offset: int, stop: int) -> tuple[int, bool]:
    """Where a short pattern next matches, or where the search ended, and which of the two."""
    tail, step = b"", 4096
    while offset < stop and (chunk := source.read_some(offset, min(step, stop - offset))):
        window = tail + chunk
        if match := pattern.search(window):
            return offset - len(tail) + match.start(), True
        offset += len(chunk)
        tail, step = window[-_LONGEST_MATCH:], min(2 * step, CHUNK)
    return offset, False


def next_opening(source: Source, offset: int, stop: int) -> tuple[int, bool]:
    """Like `search`, for the place where a frame begins."""
    while True:
        offset, found = search(source, _OPENING, offset, stop)
        if not found or source.read(offset, 2) == SOI or _is_bare_header(source, offset):
            return offset, found
        offset += 2


def outline_of(data: bytes) -> Outline:
    """The frame that starts at the first byte of `data`."""
    return trace(MemorySource(data), 0)


def trace(source: Source, start: int, most: int = MAX_FRAME_BYTES) -> Outline:
    """The frame at `start`. Nothing after its end marker is waited for."""
    outline = Outline(start, start, has_start=source.read(start, 2) == SOI)
    _walk_header(source, outline)
    if outline.scan is not None:
        _walk_scans(source, outline, start + most)
    else:
        # A header that is cut short has lengths that reach into the frame after it.
        last = outline.segments[-1].start if outline.segments else start
        outline.end, _ = search(source, _NEXT_FRAME, last + 2, start + most)
    return outline


def _is_bare_header(source: Source, start: int) -> bool:
    outline = Outline(start, start, has_start=False)
    _walk_header(source, outline)
    return outline.scan is not None


def _segment_at(source: Source, offset: int) -> Segment | None:
    head = source.read(offset, 4)
    length = int.from_bytes(head[2:], "big")
    if len(head) < 4 or length < 2 or not _SEGMENT.match(head):
        return None
    return Segment(head[1], offset, offset + 2 + length)


def _walk_header(source: Source, outline: Outline) -> None:
    offset = outline.start + 2 * outline.has_start
    while len(outline.segments) < _MAX_SEGMENTS:
        segment = _segment_at(source, offset) or _after_junk(source, outline, offset)
        if segment is None:
            return
        outline.segments.append(segment)
        offset = segment.end
        if segment.marker >= APP0:
            continue  # may hold a whole thumbnail
        if search(source, _NEXT_FRAME, segment.start + 2, segment.end + 3)[1]:
            return
        body = source.read(segment.start + 4, segment.end - segment.start - 4)
        if segment.marker in FRAME_MARKERS:
            outline.header = _frame_header(segment.marker, body)
        elif segment.marker == DRI:
            outline.restart_interval = int.from_bytes(body[:2], "big")
        elif segment.marker == SOS:
            if outline.header and _is_scan_header(body):
                outline.scan = outline.end = offset
                every = body[0] == len(outline.header.sampling)
                outline.one_scan = every and outline.header.marker in (0xC0, 0xC1)
            return


def _after_junk(source: Source, outline: Outline, offset: int) -> Segment | None:
    """The next segment past fill bytes or a wrong length, unless another frame comes first."""
    if not outline.has_start:
        return None
    found, _ = search(source, _SEGMENT, offset, offset + _MAX_HEADER_JUNK)
    since = outline.segments[-1].start if outline.segments else outline.start
    opened, rival = search(source, _NEXT_FRAME, since + 2, found + 2)
    if rival and EOI not in source.read(opened, found - opened):
        return None
    outline.junk += len(source.read(offset, found - offset).rstrip(b"\xff"))
    return _segment_at(source, found)


def _frame_header(marker: int, body: bytes) -> Header | None:
    if len(body) < 9 or len(body) != 6 + 3 * body[5]:
        return None
    sampling = tuple(divmod(factors, 16) for factors in body[7::3])
    if not all(1 <= factor <= 4 for pair in sampling for factor in pair):
        return None
    height, width = int.from_bytes(body[1:3], "big"), int.from_bytes(body[3:5], "big")
    return Header(marker, body[0], width, height, sampling)


def _is_scan_header(body: bytes) -> bool:
    return len(body) >= 6 and body[0] <= 4 and len(body) == 4 + 2 * body[0]


def _walk_scans(source: Source, outline: Outline, stop: int) -> None:
    offset = outline.end
    while len(outline.strays) < _MAX_STRAYS:
        offset, found = search(source, _SCAN_BREAK, offset, stop)
        if not found:
            break
        if source.read(offset, 2) == EOI:
            outline.has_end = True
            offset += 2
            break
        if segment := _between_scans(source, outline, offset):
            outline.segments.append(segment)
            offset = segment.end
            continue
        ahead = source.read(offset, _LONGEST_MATCH)
        if _OPENING.match(ahead) and (ahead.startswith(SOI) or _is_bare_header(source, offset)):
            break
        outline.strays.append(offset)
        offset += 2
    outline.end = offset


def _between_scans(source: Source, outline: Outline, offset: int) -> Segment | None:
    segment = _segment_at(source, offset)
    allowed = (DNL,) if outline.one_scan else (DNL, DHT, DQT, DRI, SOS, COM, 0xCC)
    if segment is None or segment.marker not in allowed or len(outline.segments) >= _MAX_SEGMENTS:
        return None
    size = segment.end - segment.start
    if size > (6 if segment.marker == DNL else 2048):
        return None
    data = source.read(offset, size)
    return segment if len(data) == size and not _NEXT_FRAME.search(data) else None
