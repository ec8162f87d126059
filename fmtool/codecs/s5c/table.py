"""The table of line offsets in plane 0, and the pointer to it in plane 1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.codecs.jpeg.outline import SOI
from fmtool.input.source import CHUNK, Source
from fmtool.support import limits

META_SIZE = 4096
POINTER_AT = 4084
ENTRY_SIZE = 4
MAX_PLANE_BYTES = 64 << 20  # the sensor's largest pictures take a third of this

_MAX_TABLE_BYTES = ENTRY_SIZE * limits.MAX_SIDE
_MAX_POINTER_TRIALS = 20_000
_LEAST_RUN = 8  # entries that rise in turn before they count as a table without a pointer

Offsets = NDArray[np.int64]


class Table(NamedTuple):
    offset: int
    entries: Offsets

    @property
    def end(self) -> int:
        return self.offset + ENTRY_SIZE * len(self.entries)


def pointer_in(meta: bytes) -> tuple[int, int]:
    """The table's offset and size in bytes, as plane 1 states them."""
    offset, size = meta[POINTER_AT : POINTER_AT + 4], meta[POINTER_AT + 4 : POINTER_AT + 8]
    return int.from_bytes(offset, "big"), int.from_bytes(size, "big")


def read_table(source: Source, start: int, room: int, offset: int, size: int) -> Table | str:
    """The table that a pointer names in the plane at `start`, or why there is none."""
    if not size or size % ENTRY_SIZE or size > _MAX_TABLE_BYTES:
        return f"gives the table a size of {size:,} bytes"
    if offset + size > min(room, MAX_PLANE_BYTES):
        return f"puts the table at {offset:,}, {size:,} bytes long, past the end of plane 0"
    data = source.read(start + offset, size)
    entries = np.frombuffer(data, ">u4", len(data) // ENTRY_SIZE).astype(np.int64)
    if len(data) < size or 2 * len(np.unique(entries[entries < offset])) <= len(entries):
        return f"points to {offset:,}, where there is no table"
    return Table(offset, entries)


def find_pointer(source: Source, start: int, reach: int) -> tuple[Table, int] | None:
    """The table of the frame at `start` and the size of its plane 0, by looking for plane 1."""
    offset, tail, trials = start, b"", 0
    while offset < start + reach and (chunk := source.read_some(offset)):
        window = tail + chunk
        first = offset - len(tail) - start
        for room, table_offset, size in _pointers(window, first - POINTER_AT):
            table = read_table(source, start, room, table_offset, size)
            if isinstance(table, Table):
                return table, room
            if (trials := trials + 1) > _MAX_POINTER_TRIALS:
                return None
        offset, tail = offset + len(chunk), window[-7:]
    return None


def _pointers(window: bytes, room_at_first: int) -> Iterator[tuple[int, int, int]]:
    """Each eight bytes that could be a pointer, with the size that plane 0 would then have."""
    count = len(window) - 7
    if count < 1:
        return
    data = np.frombuffer(window, np.uint8)
    places = np.flatnonzero((data[4 : 4 + count] == 0) & (data[6:-1] | data[7:] != 0))
    words = np.ndarray(count + 4, ">u4", window, strides=1)
    offsets, sizes = words[places].astype(np.int64), words[places + 4].astype(np.int64)
    rooms = places + room_at_first
    fits = (sizes % ENTRY_SIZE == 0) & (sizes <= np.minimum(offsets, _MAX_TABLE_BYTES))
    fits &= offsets + sizes <= rooms
    yield from zip(rooms[fits].tolist(), offsets[fits].tolist(), sizes[fits].tolist(), strict=True)


def rising_runs(source: Source, start: int, reach: int) -> Iterator[Table]:
    """Each run of words after `start` that could be a table. Offsets count from `start`."""
    for first in range(0, reach, CHUNK):
        back = min(first, ENTRY_SIZE)
        wanted = min(CHUNK + _MAX_TABLE_BYTES, reach - first)
        window = source.read(start + first - back, back + wanted)
        if len(window) <= back:
            return
        runs = [run for phase in range(4) for run in _runs(window, phase, first - back)]
        for run in sorted(runs, key=lambda run: run.offset):
            # Read a byte early or late, a table rises too, but less far or less long.
            rivals = (r for r in runs if r.offset < run.end and run.offset < r.end)
            if first <= run.offset < first + CHUNK and max(rivals, key=_weight) is run:
                yield run


def _weight(table: Table) -> int:
    return len(table.entries) * int(table.entries[-1])


def _runs(window: bytes, phase: int, first: int) -> list[Table]:
    words = np.frombuffer(window[phase:], ">u4", max(0, len(window) - phase) // 4).astype(np.int64)
    rising = (np.diff(words) >= 4) & (words[1:] < first + len(window))
    edges = np.flatnonzero(np.diff(rising, prepend=False, append=False)).reshape(-1, 2)
    runs = []
    for begin, last in edges[edges[:, 1] - edges[:, 0] + 1 >= _LEAST_RUN][:64].tolist():
        offset = first + phase + ENTRY_SIZE * begin
        entries = words[begin : last + 1]
        if len(entries := entries[entries < offset]) >= _LEAST_RUN:
            runs.append(Table(offset, entries[: limits.MAX_SIDE]))
    return runs


def find_table(source: Source, start: int, reach: int) -> Table | None:
    """The table of the frame at `start` without plane 1: a run that leaves room for a JPEG."""
    opens_with_jpeg = source.read(start, 2) == SOI
    for table in rising_runs(source, start, reach):
        if opens_with_jpeg:
            # Zero slack before the table reads as one more entry.
            skipped = int(table.entries[0] == 0)
            return Table(table.offset + ENTRY_SIZE * skipped, table.entries[skipped:])
        if table.entries[0] == 0:
            second = int(table.entries[1])
            after_touching = source.read(start + first_gap(table.entries, second), 2)
            if after_touching == SOI or SOI in source.read(start, second):
                return table
    return None


def first_gap(entries: Offsets, line: int) -> int:
    """Where the JPEG starts: at the first byte that no line covers."""
    apart = np.flatnonzero(entries != np.arange(len(entries)) * line)
    return line * int(apart[0] if len(apart) else len(entries))
