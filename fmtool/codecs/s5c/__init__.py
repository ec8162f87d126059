"""S5CI, the Samsung S5C73M3's mix of a JPEG and a UYVY picture.

Plane 0 holds UYVY lines with chunks of the JPEG between them, and then a table with the
big-endian u32 offset of each line. Plane 1 has 4096 bytes, with the table's offset at 4084 and
its size at 4088. The width is stored nowhere.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from fmtool.codecs.jpeg.outline import search
from fmtool.codecs.protocol import Match, Packet
from fmtool.codecs.s5c.finding import DRIVER_PLANE_BYTES, buffers
from fmtool.codecs.s5c.splitting import Buffer, split
from fmtool.codecs.s5c.table import (
    META_SIZE,
    Table,
    find_pointer,
    find_table,
    pointer_in,
    read_table,
)
from fmtool.formats import lookup
from fmtool.frame import Frame
from fmtool.input import framing
from fmtool.input.source import Source
from fmtool.support.errors import FmtoolError
from fmtool.v4l2.spec import DumpSpec

__all__ = ["NEEDS_SIZE", "buffers", "facts", "packets", "probe", "split"]

NEEDS_SIZE = False

# Longer than a start marker, which bright pictures spell: the search for a table is slow.
_JPEG = re.compile(
    rb"\xff\xd8\xff(?:[\xe0-\xef]..(?:JF|Ex|AV|\0\0)|[\xc0\xc4\xdb\xdd\xfe][\x00\x01])", re.DOTALL
)
_JPEG_REACH = 5 << 20  # a 1080p picture may come before the first JPEG byte
_PROBE_REACH = DRIVER_PLANE_BYTES + (6 << 20)
_COUNTED_BYTES = 256 << 20


def packets(source: Source, pix: DumpSpec) -> Iterator[Packet]:
    for buffer in buffers(source, pix):
        data = partial(bytes, buffer.data)
        yield Packet(buffer.offset, buffer.size, data, partial(_decode, buffer, pix))


def facts(source: Source, pix: DumpSpec) -> dict[str, Any]:
    """The layout of the first frame that can be split, and the count of all."""
    first: dict[str, Any] = {}
    frames = 0
    for buffer in buffers(source, pix):
        frames += 1
        if not first and (buffer.table or buffer.preview):
            first = split(buffer, pix.width, pix.height).to_json()
            del first["offset"]
    return {"frames": frames, "width": None, "height": None, **first}


def probe(source: Source, known: DumpSpec) -> Match | None:
    offset = known.offset or 0
    start = offset + 8 * framing.is_framed(source, offset)
    if not (
        _ends_with_pointer(source, start) or search(source, _JPEG, start, start + _JPEG_REACH)[1]
    ):
        return None
    if not (find_table(source, start, _PROBE_REACH) or find_pointer(source, start, _PROBE_REACH)):
        return None
    try:
        found = buffers(source, known)
        first = split(next(found), known.width, known.height)
        frames = 1 + sum(1 for _ in found) if (source.size or 0) <= _COUNTED_BYTES else None
    except FmtoolError:
        return None
    told = first.to_json()
    if told["jpeg_width"] is None:
        return None
    where = "plane 1 points to" if first.buffer.pointer else "there is"
    evidence = (
        f"{where} a table of {first.height} line offsets at {told['table_offset']:,}",
        f"the bytes between the lines make a {told['jpeg_width']}x{told['jpeg_height']} JPEG",
    )
    proved = first.height >= 8 and (first.buffer.pointer or first.jpeg_is_sound)
    pix = DumpSpec(lookup("S5C_UYVY_JPG"), first.width, first.height, offset=known.offset)
    return Match(pix, frames, 0.999 if proved else 0.95, evidence)


def _ends_with_pointer(source: Source, start: int) -> bool:
    room = (source.size or 0) - start - META_SIZE
    if not 0 < room <= _PROBE_REACH:
        return False
    pointer = pointer_in(source.read(start + room, META_SIZE))
    return isinstance(read_table(source, start, room, *pointer), Table)


def _decode(buffer: Buffer, pix: DumpSpec) -> Frame:
    return split(buffer, pix.width, pix.height).frame(pix.colour)
