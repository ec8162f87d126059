"""`v4l2-ctl --stream-to-hdr` framing.

A record is the magic `rdhV` and then, for each memory plane, a big-endian u32 length and that
many bytes. v4l2-ctl 1.18 to 1.22 strips row padding on some devices but still writes the
padded length, so a length is trusted only when the next magic, or the end, confirms it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fmtool.input.source import Source
from fmtool.support import limits
from fmtool.v4l2.layout import Layout

MAGIC = b"rdhV"
_MAX_PLANES = 8
_SEARCH_LIMIT = 256 << 20


class Framing(NamedTuple):
    planes: int = 0  # in each record; 0 for a dump without stream headers


class Record(NamedTuple):
    """One buffer. Its bytes can be read until the next record is asked for."""

    offset: int
    planes: tuple[tuple[int, int], ...]  # offset and size of the data that is really there
    stated: tuple[int, ...]  # the lengths in the header
    skipped: int = 0  # stray bytes between it and a neighbour

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(size for _, size in self.planes)

    def read(self, source: Source) -> list[bytes]:
        return [source.read(offset, size) for offset, size in self.planes]


def is_framed(source: Source, offset: int = 0) -> bool:
    return not source.raw and source.read(offset, len(MAGIC)) == MAGIC


def is_lookalike(head: Source, offset: int, whole: bool) -> bool:
    """Whether the magic in these first bytes of a dump leads to no record. Pixels can spell it."""
    start, size = offset + len(MAGIC) + 4, head.size or 0
    length = _length(head, start - 4) or 0
    if length and _as_stated(head, offset, count_planes(head, offset))[1] == size:
        return False
    ends_later = not whole and size < start + length and length <= _SEARCH_LIMIT
    return not ends_later and _next_magic(head, start) >= size


def detect(source: Source, offset: int, layout: Layout | None) -> Framing:
    """NV12 and NV12M are easily mixed up, so the first length decides on the planes."""
    if not is_framed(source, offset):
        return Framing()
    if layout is None:
        return Framing(count_planes(source, offset))
    first = _length(source, offset + len(MAGIC)) or 0
    if len(layout.planes) == 1 or first >= layout.data_end:
        return Framing(1)
    if layout.format.multiplanar and first == layout.buffer_sizes[0]:
        return Framing(len(layout.planes))
    return Framing(min(count_planes(source, offset), len(layout.planes)))


def count_planes(source: Source, offset: int = 0) -> int:
    """Memory planes in the record at `offset`, for when the format is not known."""
    position = offset + len(MAGIC)
    for count in range(1, _MAX_PLANES + 1):
        length = _length(source, position)
        if length is None or length > _SEARCH_LIMIT:
            break
        position += 4 + length
        if _is_boundary(source, position):
            return count
    return 1


def records(
    source: Source, offset: int = 0, planes: int = 1, trusted: Sequence[int] = ()
) -> Iterator[Record]:
    """Each record in turn.

    `trusted` is the lengths that the format calls for. Once confirmed, they are taken at their
    word when the next record has yet to arrive, so that a live frame is not held back.
    """
    confirmed, strays = False, 0
    while _length(source, offset + len(MAGIC)) is not None:
        source.release(offset)
        record, end = _as_stated(source, offset, planes)
        usual = confirmed and record.stated == tuple(trusted) and source.read(end - 1, 1)
        if usual and not source.wait(0, end):
            yield record._replace(skipped=strays)
            offset = _next_magic(source, end)
            strays = offset - end
            continue
        confirmed = len(record.planes) == planes and _is_boundary(source, end)
        if not confirmed:
            record, end = _resynchronised(source, record, end, planes, sum(trusted))
        yield record._replace(skipped=record.skipped + strays)
        offset, strays = end, 0


def _length(source: Source, offset: int) -> int | None:
    word = source.read(offset, 4)
    return int.from_bytes(word, "big") if len(word) == 4 else None


def _is_boundary(source: Source, offset: int) -> bool:
    """Whether a record can end here: at the next magic, or at the very end."""
    around = source.read(offset - 1, 1 + len(MAGIC))
    return bool(around) and MAGIC.startswith(around[1:])


def _as_stated(source: Source, offset: int, planes: int) -> tuple[Record, int]:
    position = offset + len(MAGIC)
    spans: list[tuple[int, int]] = []
    stated: list[int] = []
    while len(stated) < planes and (length := _length(source, position)) is not None:
        stated.append(length)
        if length > (limits.MAX_BUFFER_BYTES if source.seekable else _SEARCH_LIMIT):
            break  # following it would buffer the stream without end
        spans.append((position + 4, length))
        position += 4 + length
    return Record(offset, tuple(spans), tuple(stated)), position


def _next_magic(source: Source, offset: int) -> int:
    """Offset of the next magic, or of the end."""
    start, tail = offset, b""
    while chunk := source.read_some(offset):
        found = (tail + chunk).find(MAGIC)
        if found >= 0:
            return offset - len(tail) + found
        offset += len(chunk)
        tail = (tail + chunk)[1 - len(MAGIC) :]
        if offset - start > _SEARCH_LIMIT:
            break
    return offset


def _resynchronised(
    source: Source, record: Record, end: int, planes: int, usual_size: int
) -> tuple[Record, int]:
    """End the record at the next magic, whatever its lengths say."""
    start = record.offset + len(MAGIC) + 4
    found = _next_magic(source, start)
    if len(record.planes) == planes and found > end and found - start != usual_size:
        return record._replace(skipped=found - end), found
    spans = [(at, min(size, found - at)) for at, size in record.planes if at <= found]
    if planes == 1 or not spans:
        spans = [(start, found - start)]
    return record._replace(planes=tuple(spans), stated=record.stated[: len(spans)]), found
