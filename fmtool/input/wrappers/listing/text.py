"""A terminal's log as clean lines, and what every form of listing gives back."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from fmtool.input.derived import pieces
from fmtool.input.source import Source
from fmtool.support.errors import LimitError
from fmtool.support.wording import plural

MAX_BYTES = 256 << 20  # of the text, and of the bytes that it lists
_HEAD_BYTES = 256 << 10  # a listing must begin in these
_MOST_HOLES_NAMED = 3

_ESCAPE = re.compile(rb"\x1b(\[[0-?]{0,64}[ -/]?[@-~]|\][^\a\x1b\n]{0,256}(\a|\x1b\\)|[()].|[=>])")
_NOT_ASCII_TEXT = bytes(set(range(256)) - set(range(32, 127)) - set(b"\t\n\r"))


class Listed(NamedTuple):
    data: bytes | bytearray
    layer: str
    loss: str | None = None


class Hole(NamedTuple):
    """Bytes that the listing has lost. Zeros stand in for them."""

    offset: int
    length: int
    line: int  # the damaged line, or the one after the missing lines


class Text:
    """The whole is read only when the head has shown a listing."""

    def __init__(self, source: Source) -> None:
        self.name, self._source = source.name, source
        head = source.read(0, _HEAD_BYTES)
        self.head = _clean(head)
        self.head_lines = self.head.split(b"\n")
        if len(head) == _HEAD_BYTES and len(self.head_lines) > 2:
            self.head_lines.pop()  # it is cut

    @cached_property
    def blocks(self) -> list[bytes]:
        """The text in blocks of whole lines, without the line end between two blocks."""
        blocks, pending, size = [], bytearray(), 0
        for piece in pieces(self._source):
            self.check_size(size := size + len(piece), "its text is")
            before, newline, after = piece.rpartition(b"\n")
            pending += before
            if newline:
                blocks.append(_clean(bytes(pending)))
                pending.clear()
            pending += after
        return [*blocks, _clean(bytes(pending))]

    def lines(self) -> Iterator[tuple[int, bytes]]:
        return enumerate((line for block in self.blocks for line in block.split(b"\n")), 1)

    def check_size(self, size: int, what: str) -> None:
        if size > MAX_BYTES:
            raise LimitError(
                f"{self.name} is a listing, and {what} over the limit of {MAX_BYTES >> 20} MiB"
            )

    def loss(self, holes: Sequence[Hole]) -> str | None:
        if not holes:
            return None
        places = [
            f"{hole.length:,} at byte {hole.offset:,} (line {hole.line:,})"
            for hole in holes[:_MOST_HOLES_NAMED]
        ]
        if len(holes) > _MOST_HOLES_NAMED:
            places.append(f"and more in {plural(len(holes) - _MOST_HOLES_NAMED, 'place')}")
        lost = plural(sum(hole.length for hole in holes), "byte")
        return f"{self.name} has lost lines, so zeros stand for {lost}: {', '.join(places)}"


def _clean(text: bytes) -> bytes:
    """Dropping the NULs also turns UTF-16, as PowerShell saves it, into ASCII."""
    text = _ESCAPE.sub(b"", text.replace(b"\0", b""))
    text = text.replace(b"\xa0", b" ")  # a web page's no-break space
    text = text.translate(None, _NOT_ASCII_TEXT).strip(b"\r")
    for line_end in (b"\r\r\n", b"\r\n", b"\n\r", b"\r"):
        text = text.replace(line_end, b"\n")
    return text
