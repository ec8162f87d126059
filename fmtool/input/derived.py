"""Sources whose bytes are taken out of another source."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from fmtool.input.source import CHUNK, Source, StreamSource
from fmtool.support.errors import InputError

Unpack = Callable[[Source], Iterator[bytes]]

# A pipe keeps this much of its start, so that a wrapper can be tried and given up.
KEPT_BYTES = 16 << 20


class Damage(InputError):
    """Raised by an `Unpack` after the last good byte."""


class Made(StreamSource):
    """Bytes that a generator makes as they are asked for."""

    def __init__(self, made: Iterator[bytes], close: Callable[[], None], name: str) -> None:
        super().__init__(self._next_piece, close, name)
        self._made = filter(None, made)

    def _next_piece(self, count: int) -> bytes:
        try:
            return next(self._made, b"")
        except Damage as damage:
            self._loss = str(damage)
            return b""


class Unpacked(Made):
    """What `unpack` makes of `outer`."""

    def __init__(self, outer: Source, unpack: Unpack) -> None:
        super().__init__(unpack(outer), outer.close, outer.name)
        self.comes_from(outer)
        self._packed, self._unpack = outer, unpack

    def wait(self, seconds: float, offset: int | None = None) -> bool:
        return self._holds(offset) or self._packed.wait(seconds)

    def reopen(self) -> Source | None:
        outer = self._packed.reopen()
        return Unpacked(outer, self._unpack) if outer else None


class Stretches(Source):
    """Some spans of a seekable source, each an offset and a length, laid end to end."""

    size: int

    def __init__(
        self, outer: Source, spans: Sequence[tuple[int, int]], loss: str | None = None
    ) -> None:
        self.comes_from(outer, loss)
        self._whole, self._offsets = outer, [offset for offset, _ in spans]
        lengths = (max(0, min(length, (outer.size or 0) - offset)) for offset, length in spans)
        self._starts = list(accumulate(lengths, initial=0))
        self.size = self._starts[-1]

    def read(self, offset: int, count: int) -> bytes:
        parts, end = [], min(offset + count, self.size)
        while offset < end:
            index = bisect_right(self._starts, offset) - 1
            length = min(end, self._starts[index + 1]) - offset
            parts.append(
                self._whole.read(self._offsets[index] + offset - self._starts[index], length)
            )
            offset += length
        return b"".join(parts)


def pieces(
    source: Source, offset: int = 0, length: int | None = None, step: int = CHUNK
) -> Iterator[bytes]:
    """`length` bytes, or all the rest, as they arrive."""
    end = None if length is None else offset + length
    while end is None or offset < end:
        if offset > KEPT_BYTES:
            source.release(offset)
        piece = source.read_some(offset, step if end is None else min(step, end - offset))
        if not piece:
            return
        offset += len(piece)
        yield piece


def can_reread(source: Source, reached: int) -> bool:
    """Whether the start is still there, when `pieces` has come as far as `reached`."""
    return source.seekable or reached <= KEPT_BYTES
