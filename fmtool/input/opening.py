"""Opening a dump, and unwrapping gzip, xz and bzip2 by content."""

from __future__ import annotations

import os
from typing import Any

from fmtool.input.source import CHUNK, Source, StreamSource, open_plain
from fmtool.support.errors import InputError

_MAGIC = {"gzip": b"\x1f\x8b\x08", "xz": b"\xfd7zXZ\x00", "bzip2": b"BZh"}
_XZ_MEMORY_LIMIT = 128 << 20
_TRIAL_BYTES = 4096


def open_source(path: str | os.PathLike[str]) -> Source:
    """Open a dump read-only; `-` is stdin."""
    source = open_plain(os.fspath(path))
    try:
        source = _unwrapped(source)
        if not source.read(0, 1):
            raise InputError(
                source.damage or f"{source.name} is empty (0 bytes): the capture wrote nothing"
            )
    except BaseException:
        source.close()
        raise
    return source


def _unwrapped(source: Source) -> Source:
    head = source.read(0, 6)
    kind = next((kind for kind, magic in _MAGIC.items() if head.startswith(magic)), None)
    if kind is None:
        return source
    try:
        # Pixels can spell a three-byte magic by chance.
        _decompressor(kind).decompress(source.read_some(0, _TRIAL_BYTES), _TRIAL_BYTES)
    except _errors():
        if kind != "xz":
            return source
    return _Decompressed(source, kind)


def _errors() -> tuple[type[Exception], ...]:
    import lzma
    import zlib

    return (OSError, lzma.LZMAError, zlib.error)


def _decompressor(kind: str) -> Any:
    import bz2
    import lzma
    import zlib

    if kind == "xz":
        return lzma.LZMADecompressor(memlimit=_XZ_MEMORY_LIMIT)
    return zlib.decompressobj(wbits=31) if kind == "gzip" else bz2.BZ2Decompressor()


class _Decompressed(StreamSource):
    """Inflates a bounded piece at a time, and gives all that precedes any damage."""

    def __init__(self, packed: Source, kind: str) -> None:
        super().__init__(self._inflate, packed.close, packed.name)
        self.wrapper = self._kind = kind
        self._packed, self._chunks = packed, packed.chunks()
        self._engine = _decompressor(kind)
        self._pending = b""

    def wait(self, seconds: float, offset: int | None = None) -> bool:
        return self._packed.wait(seconds)

    def _inflate(self, count: int = CHUNK) -> bytes:
        try:
            while self._begin_member():
                data: bytes = self._engine.decompress(self._pending, count)
                self._pending = getattr(self._engine, "unconsumed_tail", b"")
                if data:
                    return data
                if not self._engine.eof and not self._pending:
                    self._pending = next(self._chunks, b"")
                    if not self._pending:
                        self.damage = f"the {self._kind} data of {self.name} is cut short"
                        break
        except _errors() as error:
            self.damage = f"the {self._kind} data of {self.name} is damaged: {error}"
        return b""

    def _begin_member(self) -> bool:
        """Step over the end of one member of a concatenated file. False after the last."""
        if not self._engine.eof:
            return True
        self._pending = self._engine.unused_data.lstrip(b"\0")
        while not self._pending and (chunk := next(self._chunks, b"")):
            self._pending = chunk.lstrip(b"\0")
        if self._pending:
            self._engine = _decompressor(self._kind)
        return bool(self._pending)
