"""Finding the frames of an S5CI dump, whose plane 0 may have any size."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from fmtool.codecs.jpeg.outline import search
from fmtool.codecs.s5c.lines import DRIVER_SIZES
from fmtool.codecs.s5c.splitting import Buffer, split
from fmtool.codecs.s5c.table import (
    ENTRY_SIZE,
    MAX_PLANE_BYTES,
    META_SIZE,
    POINTER_AT,
    Table,
    find_pointer,
    find_table,
    first_gap,
    pointer_in,
    read_table,
    rising_runs,
)
from fmtool.input import framing
from fmtool.input.source import Source
from fmtool.support import limits
from fmtool.support.errors import FormatError, InputError
from fmtool.v4l2.spec import DumpSpec

DRIVER_PLANE_BYTES = 10 << 20
JPEG_START = re.compile(rb"\xff\xd8\xff")

_HAS_JPEG_AT = 4046  # in plane 1, as Android's driver has it
_REACH = MAX_PLANE_BYTES + META_SIZE


def buffers(source: Source, pix: DumpSpec, meta: Source | None = None) -> Iterator[Buffer]:
    """Each frame. With `meta`, `source` holds only plane 0 of each and `meta` plane 1."""
    finder = _Finder(source, pix, meta)
    offset = pix.offset or 0
    found = finder.framed(offset) if framing.is_framed(source, offset) else finder.plain(offset)
    # An error is only for a file with nothing to save, so hold back a few unusable frames.
    held: list[Buffer] | None = []
    for buffer in found:
        if held is not None and not (buffer.table or buffer.preview) and len(held) < 64:
            held.append(buffer)
            if buffer.size >= _REACH:
                break  # no frame is this long, so the rest is not worth searching
            continue
        yield from held or ()
        held = None
        yield buffer
    if held is not None:
        why = held[0].damage[0] if held else "it holds no data there"
        raise InputError(f"{source.name} is no S5CI frame: {why}")


class _Finder:
    def __init__(self, source: Source, pix: DumpSpec, meta: Source | None) -> None:
        self.source, self.pix, self.meta = source, pix, meta
        self.meta_offset = 0
        self.last: Buffer | None = None  # the latest frame that could be split

    def framed(self, offset: int) -> Iterator[Buffer]:
        planes = 1 if self._is_single_plane(offset) else 2
        for record in framing.records(self.source, offset, planes):
            (start, size), *rest = record.planes or ((record.offset, 0),)
            meta = self._next_meta() if self.meta else self._read_meta(*rest[0]) if rest else b""
            yield self._of_planes(start, size, meta)._replace(size=sum(record.sizes))

    def plain(self, offset: int) -> Iterator[Buffer]:
        plane_size = self._fixed_plane_size(offset)
        while self.source.read(offset, 1):
            self.source.release(offset)
            buffer = self._fixed(offset, plane_size) if plane_size else self._searched(offset)
            yield buffer
            offset += buffer.size

    def _is_single_plane(self, offset: int) -> bool:
        length = int.from_bytes(self.source.read(offset + 4, 4), "big")
        after = self.source.read(offset + 8 + min(length, _REACH), 4)
        return after in (framing.MAGIC, b"")

    def _fixed_plane_size(self, offset: int) -> int:
        attached = 0 if self.meta else META_SIZE
        if any(stated := self.pix.sizeimage):
            size = stated[0] if len(stated) > 1 else stated[0] - attached
            if not 0 < size <= MAX_PLANE_BYTES:
                raise FormatError(
                    f"plane 0 of S5CI cannot take {size:,} bytes; the limit is "
                    f"{MAX_PLANE_BYTES >> 20} MiB, and --sizeimage counts plane 1 too"
                )
            return size
        whole = self.source.size and (self.source.size - offset) % (DRIVER_PLANE_BYTES + attached)
        return DRIVER_PLANE_BYTES if self.source.seekable and whole == 0 else 0

    def _read_meta(self, offset: int, size: int = META_SIZE) -> bytes:
        return self.source.read(offset, min(size, META_SIZE))

    def _next_meta(self) -> bytes:
        assert self.meta
        self.meta.release(self.meta_offset)
        self.meta_offset += META_SIZE
        return self.meta.read(self.meta_offset - META_SIZE, META_SIZE)

    def _fixed(self, start: int, plane_size: int) -> Buffer:
        if self.meta:
            return self._of_planes(start, plane_size, self._next_meta())._replace(size=plane_size)
        buffer = self._of_planes(start, plane_size, self._read_meta(start + plane_size))
        return buffer._replace(size=plane_size + META_SIZE)

    def _of_planes(self, start: int, plane_size: int, meta: bytes) -> Buffer:
        """A frame whose two planes are known."""
        bare = Buffer(start, plane_size, plane_size)
        table: Table | str = "is missing" if not meta else f"has only {len(meta):,} bytes"
        if len(meta) >= POINTER_AT + 8:
            table = read_table(self.source, start, plane_size, *pointer_in(meta))
        if isinstance(table, Table):
            return self._with_table(bare, table)
        if found := find_table(self.source, start, min(plane_size, MAX_PLANE_BYTES)):
            why = f"plane 1 {table}; found the table at {found.offset:,} by searching"
            bare = bare._replace(damage=(why,)) if meta else bare._replace(notes=(why,))
            return self._with_table(bare._replace(pointer=False), found)
        why = f"plane 1 {table}, and plane 0 holds no table of line offsets"
        if meta[_HAS_JPEG_AT : _HAS_JPEG_AT + 1] == b"\0":
            if preview := self._preview(bare):
                return preview
            why += "; if it is a preview-only frame, state its size with -s"
        return bare._replace(damage=(why,))

    def _with_table(self, bare: Buffer, table: Table) -> Buffer:
        self.last = bare._replace(data=self.source.read(bare.offset, table.offset), table=table)
        return self.last

    def _known_size(self) -> tuple[int, int] | None:
        if self.pix.width and self.pix.height:
            return self.pix.width, self.pix.height
        if self.last:
            with suppress(InputError):
                before = split(self.last)
                return before.width, before.height
        return None

    def _preview(self, bare: Buffer) -> Buffer | None:
        exact = (size for size in DRIVER_SIZES if 2 * size[0] * size[1] == bare.plane_size)
        size = self._known_size() or next(exact, None)
        if size is None or 2 * size[0] * size[1] > bare.plane_size:
            return None
        limits.check_size(*size)
        data = self.source.read(bare.offset, 2 * size[0] * size[1])
        if len(data) < 2 * size[0] * size[1]:
            return None
        self.last = bare._replace(data=data, preview=size)
        return self.last

    def _searched(self, start: int) -> Buffer:
        """A frame of unknown length."""
        if self.meta:
            return self._up_to_next_frame(start, self._next_meta())
        if repeat := self._like_last(start):
            return repeat
        if pointed := find_pointer(self.source, start, _REACH):
            table, plane_size = pointed
            return self._with_table(Buffer(start, plane_size + META_SIZE, plane_size), table)
        if not find_table(self.source, start, MAX_PLANE_BYTES):
            for plane_size in self._preview_plane_sizes(start):
                flag = self.source.read(start + plane_size + _HAS_JPEG_AT, 1)
                bare = Buffer(start, plane_size + META_SIZE, plane_size)
                if flag == b"\0" and (preview := self._preview(bare)):
                    return preview
        return self._up_to_next_frame(start, None)

    def _like_last(self, start: int) -> Buffer | None:
        """Spares the search where buffers are all of one size."""
        last = self.last
        if last is None or last.is_tight:
            return None
        if last.preview and search(self.source, JPEG_START, start, start + last.plane_size)[1]:
            return None
        bare = Buffer(start, last.plane_size + META_SIZE, last.plane_size)
        meta = self._read_meta(start + last.plane_size)
        table = read_table(self.source, start, last.plane_size, *pointer_in(meta))
        if isinstance(table, Table):
            return self._with_table(bare, table)
        previewed = last.preview and meta[_HAS_JPEG_AT : _HAS_JPEG_AT + 1] == b"\0"
        return self._preview(bare) if previewed else None

    def _preview_plane_sizes(self, start: int) -> list[int]:
        known = self._known_size()
        tight = [2 * width * height for width, height in ([known] if known else DRIVER_SIZES)]
        left = self._left(start)
        sizes = [size for size in tight if left % (size + META_SIZE) == 0]
        if known:
            sizes += [self.last.plane_size] if self.last and not self.last.is_tight else []
            sizes += [DRIVER_PLANE_BYTES, left - META_SIZE, *tight]
        return [size for size in sizes if 0 < size <= MAX_PLANE_BYTES]

    def _left(self, start: int) -> int:
        """Bytes from `start` to the end, or to as far as a frame can reach."""
        self.source.read(start + _REACH, 1)  # a stream learns its size by getting there
        return _REACH if self.source.size is None else self.source.size - start

    def _up_to_next_frame(self, start: int, meta: bytes | None) -> Buffer:
        """A frame whose end nothing marks. Without `meta`, its last bytes may be plane 1."""
        table = read_table(self.source, start, _REACH, *pointer_in(meta or b""))
        found = table if isinstance(table, Table) else find_table(self.source, start, _REACH)
        if found:
            self._with_table(Buffer(start, found.end, found.end), found)
        used = found.end if found else 0
        following = self._next_frame(start + max(used, 1))
        size = following - start if following else min(self._left(start), _REACH)
        if meta is not None:
            return self._of_planes(start, size, meta)
        if size - used < META_SIZE:
            return self._of_planes(start, size, b"")
        plane_size = size - META_SIZE
        buffer = self._of_planes(start, plane_size, self._read_meta(start + plane_size))
        return buffer._replace(size=size)

    def _next_frame(self, after: int) -> int | None:
        """Work back from the next table: its first gap is where the next JPEG starts."""
        jpeg, found = search(self.source, JPEG_START, after, after + _REACH)
        if not found:
            return None
        size = self._known_size()
        for run in rising_runs(self.source, after, _REACH):
            entries = run.entries[-size[1] :] if size else run.entries
            line = 2 * size[0] if size else int(entries[1] - entries[0])
            start = jpeg - first_gap(entries, line)
            table = after + run.end - ENTRY_SIZE * len(entries)
            if start >= after and start + int(entries[-1]) + line <= table:
                return start
        return None
