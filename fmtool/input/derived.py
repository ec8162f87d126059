"""Sources whose bytes are taken out of another source."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from fmtool.input.source import CHUNK, Source, StreamSource
from fmtool.support.errors import InputError

Unpack = Callable[[Source], Iterator[bytes]]

# A pipe keeps this much of its start, so that a wrapper can be tried and given up.
_KEPT_BYTES = 16 << 20


class Damage(InputError):
    """Raised by an `Unpack` after the last good byte."""


class Unpacked(StreamSource):
    """The bytes that `unpack` makes of `outer`, made as they are asked for."""

    def __init__(self, outer: Source, unpack: Unpack) -> None:
        super().__init__(self._next_piece, outer.close, outer.name)
        self.comes_from(outer)
        self._packed, self._unpack, self._pieces = outer, unpack, unpack(outer)

    def wait(self, seconds: float, offset: int | None = None) -> bool:
        return self._packed.wait(seconds)

    def reopen(self) -> Source | None:
        outer = self._packed.reopen()
        return Unpacked(outer, self._unpack) if outer else None

    def _next_piece(self, count: int) -> bytes:
        try:
            return next(filter(None, self._pieces), b"")
        except Damage as damage:
            self._loss = str(damage)
            return b""


class Window(Source):
    """A stretch of a seekable source."""

    size: int

    def __init__(self, outer: Source, offset: int, length: int) -> None:
        self.comes_from(outer)
        self._whole, self._offset = outer, offset
        self.size = max(0, min(length, (outer.size or 0) - offset))

    def read(self, offset: int, count: int) -> bytes:
        return self._whole.read(self._offset + offset, max(0, min(count, self.size - offset)))


def pieces(
    source: Source, offset: int = 0, length: int | None = None, step: int = CHUNK
) -> Iterator[bytes]:
    """`length` bytes, or all the rest, as they arrive."""
    end = None if length is None else offset + length
    while end is None or offset < end:
        if offset > _KEPT_BYTES:
            source.release(offset)
        piece = source.read_some(offset, step if end is None else min(step, end - offset))
        if not piece:
            return
        offset += len(piece)
        yield piece


def can_reread(source: Source, reached: int) -> bool:
    """Whether the start is still there, when `pieces` has come as far as `reached`."""
    return source.seekable or reached <= _KEPT_BYTES
