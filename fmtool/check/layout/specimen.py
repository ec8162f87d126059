"""The frame on which layouts are tried."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from fmtool.check.measures import byte_step, is_photographic
from fmtool.codecs import raw
from fmtool.frame import Bytes
from fmtool.input import framing
from fmtool.input.source import MemorySource, Source
from fmtool.reading.reader import Dump
from fmtool.support.errors import InputError
from fmtool.v4l2.layout import Layout

_MOST_FRAMES = 8
_LOOK_AHEAD = 24 << 20  # a stream is held in memory this far
_LEAST_VARIED_SHARE = 0.002


class Specimen:
    """The first frame that is not blank. It is read ahead, so a stream loses nothing."""

    def __init__(self, source: Source, stated: Layout) -> None:
        self._source, self._start = source, stated.pix.offset or 0
        source.release(self._start)
        self._framed = framing.is_framed(source, self._start)
        self._number, self._held_at, self._held = 0, self._start, np.zeros(0, np.uint8)
        self.found = False
        for number, buffer in enumerate(self._buffers(stated)):
            self._number, self._held = number, buffer
            self._held_at = self._start + self._number * stated.sizeimage
            if _is_varied(self._held[: stated.data_end], stated):
                self.found = True
                break

    def buffer(self, layout: Layout, extra: int = 0) -> Bytes:
        """Its bytes if the dump had this layout, and `extra` more; fewer if the dump ends."""
        at, size = self._start + self._number * layout.sizeimage, layout.sizeimage + extra
        ends = at + len(self._held) == self._source.size
        if not self._framed and (at != self._held_at or (len(self._held) < size and not ends)):
            self._held_at, self._held = at, np.frombuffer(self._source.read(at, size), np.uint8)
        return self._held[:size]

    def is_photographic(self, layout: Layout) -> bool:
        buffer = self.buffer(layout)
        return 16 * len(buffer) > layout.data_end and is_photographic(raw.unpack(buffer, layout))

    def fits(self, layout: Layout) -> bool:
        """Whether the dump is known to be a whole number of such frames."""
        if self._framed:
            return len(self._held) == layout.sizeimage
        size = self._source.size
        return size is not None and (size - self._start) % layout.sizeimage == 0

    def _buffers(self, stated: Layout) -> Iterator[Bytes]:
        count = max(1, min(_MOST_FRAMES, _LOOK_AHEAD // stated.sizeimage))
        if not self._framed:
            for number in range(count):
                at = self._start + number * stated.sizeimage
                yield np.frombuffer(self._source.read(at, stated.sizeimage), np.uint8)
            return
        # Records are walked in a copy, since walking a stream lets go of them.
        head = MemorySource(self._source.read(self._start, min(count, 2) * 2 * stated.sizeimage))
        with suppress(InputError):
            pix = replace(stated.pix, offset=0)
            for _, packet in islice(Dump(head, pix).packets(), count):
                yield np.frombuffer(packet.data(), np.uint8)


def _is_varied(buffer: Bytes, layout: Layout) -> bool:
    step = byte_step(layout, layout.planes[0])
    changes = np.count_nonzero(buffer[step:] != buffer[:-step])
    return bool(changes > max(2 * len(layout.planes) * step, len(buffer) * _LEAST_VARIED_SHARE))
