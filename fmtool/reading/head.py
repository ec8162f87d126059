"""The first few frames of a dump: the same bytes from a file, an archive or a pipe."""

from __future__ import annotations

import time
from collections.abc import Sequence

from fmtool.input import framing
from fmtool.input.source import SAMPLE_LIMIT, MemorySource, Source
from fmtool.v4l2.layout import Layout

_FRAMES = 4
_ROOM_FOR_HEADERS = 256
_SECONDS_OF_SILENCE = 0.5  # after which a pipe counts as live, and is not waited for
_SECONDS_IN_ALL = 2.0


class Head(Source):
    """A seekable view of a source from `start` up to `size`. Earlier bytes read as zeros."""

    size: int
    record: framing.Record | None = None  # the first one, once stream headers are taken out

    def __init__(self, source: Source, start: int, size: int, whole: bool) -> None:
        self.name, self.raw, self.size, self.start = source.name, source.raw, size, start
        self.whole = whole  # the dump ends here
        self._source, self._shift = source, 0

    @classmethod
    def of(cls, source: Source, start: int, smallest: int, largest: int) -> Head:
        """For frames of `smallest` to `largest` bytes. It always waits for the first frame."""
        wanted = min(_FRAMES * largest, max(SAMPLE_LIMIT, smallest * 5 // 4))
        end = start + wanted + _ROOM_FOR_HEADERS
        if start > SAMPLE_LIMIT:
            source.release(start)
        reached = (source.size or 0) if source.seekable else _read_on(source, start, smallest, end)
        return cls(source, start, min(reached, end), reached <= end and reached == source.size)

    @classmethod
    def for_layouts(cls, source: Source, layouts: Sequence[Layout]) -> Head:
        """Pixels that only begin like a stream header, and fit a layout, make `source` raw."""
        sizes = [layout.sizeimage for layout in layouts]
        head = cls.of(source, layouts[0].pix.offset or 0, min(sizes), max(sizes))
        if framing.is_framed(head, head.start) and framing.is_lookalike(
            head, head.start, head.whole
        ):
            source.raw = head.raw = not head.whole or any(map(head.fits, layouts))
        return head

    def holding(self, frames: bytes | bytearray) -> Head:
        """The head of a dump that has `frames` in place of these bytes."""
        head = Head(
            MemorySource(frames, self.name), self.start, self.start + len(frames), self.whole
        )
        head._shift = self.start
        return head

    def without_stream_headers(self, layout: Layout | None = None) -> Head:
        planes = framing.detect(self, self.start, layout).planes
        records = list(framing.records(self, self.start, planes)) if planes else []
        if not records:
            return self
        head = self.holding(b"".join(plane for record in records for plane in record.read(self)))
        head.record = records[0]
        return head

    def fits(self, layout: Layout) -> bool:
        """Whether the dump is known to be made of whole frames of this size."""
        if self.record:
            return sum(self.record.sizes) == layout.sizeimage
        return self.whole and (self.size - self.start) % layout.sizeimage == 0

    def read(self, offset: int, count: int) -> bytes:
        end = min(offset + count, self.size)
        first = max(offset, min(self.start, end))
        data = self._source.read(first - self._shift, end - first) if first < end else b""
        return bytes(first - offset) + data

    def sample(self) -> tuple[Source, bool]:
        return self, self.whole


def _read_on(stream: Source, start: int, least: int, end: int) -> int:
    """How far a stream gets towards the byte at `end` before it ends or falls silent."""
    if not stream.read(start + least - 1, 1):
        return stream.size or 0
    reached, deadline = start + least, time.monotonic() + _SECONDS_IN_ALL
    while reached <= end:
        patience = min(_SECONDS_OF_SILENCE, max(0, deadline - time.monotonic()))
        if not stream.wait(patience, reached) or not (chunk := stream.read_some(reached)):
            break
        reached += len(chunk)
    return reached
