"""Finding the frames of an MJPEG dump."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from fmtool.codecs.jpeg.outline import EOI, Outline, next_opening, trace
from fmtool.input import framing
from fmtool.input.source import CHUNK, MemorySource, Source

_FILL = b"\x00\xff"
_OVERLAP = 8  # a marker may straddle two windows of the search
_LEAST_FRAGMENT = 32


class Piece(NamedTuple):
    """One frame, or what is left of one."""

    offset: int
    size: int
    data: bytes
    outline: Outline | None  # None when the whole header is lost
    damage: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class _Gap(NamedTuple):
    """The bytes between two frames."""

    start: int
    end: int
    last: bool  # no frame follows
    fragment: bool  # they end as a frame does


def pieces(source: Source, offset: int = 0, buffer_size: int = 0) -> Iterator[Piece]:
    """Each frame from `offset` on. `buffer_size` is `sizeimage`, where that was stated."""
    if framing.is_framed(source, offset):
        return _framed(source, offset)
    return _unframed(source, offset, buffer_size)


def _framed(source: Source, offset: int) -> Iterator[Piece]:
    for record in framing.records(source, offset):
        start, size = record.planes[0]
        data = source.read(start, size)
        piece = next(_unframed(MemorySource(data), 0, 0), Piece(0, size, data, None))
        yield piece._replace(offset=start + piece.offset)


def _unframed(source: Source, offset: int, buffer_size: int) -> Iterator[Piece]:
    previous: int | None = None  # where the last frame started
    pitch = buffer_size
    while True:
        gap = _cross_gap(source, offset)
        size = gap.end - gap.start
        if previous is not None:
            # Buffers saved whole start at even steps, and their tails hold older frames.
            step = gap.end - previous
            if gap.fragment and step != pitch:
                yield Piece(gap.start, size, b"", None)
            pitch = buffer_size or step
        if gap.last:
            return
        outline = trace(source, gap.end)
        data = source.read(outline.start, outline.end - outline.start)
        piece = Piece(outline.start, len(data), data, outline)
        if previous is None and gap.fragment:
            why = f"the {size:,} bytes before it are the end of a frame whose start is lost"
            piece = piece._replace(damage=(why,))
        elif previous is None and size:
            piece = piece._replace(notes=(f"skipped {size:,} bytes before the first marker",))
        yield piece
        previous, offset = outline.start, outline.end


def _cross_gap(source: Source, start: int) -> _Gap:
    """Go to the next frame a window at a time, so that a pipe of rubbish is not kept."""
    offset, content, ending = start, 0, b""
    while True:
        source.release(offset)
        stop = offset + CHUNK
        end, found = next_opening(source, offset, stop)
        done = found or end < stop
        end = end if done else end - _OVERLAP
        if filled := source.read(offset, end - offset).rstrip(_FILL):
            content, ending = content + len(filled), (ending + filled)[-2:]
        if done:
            return _Gap(start, end, not found, ending == EOI and content >= _LEAST_FRAGMENT)
        offset = end
