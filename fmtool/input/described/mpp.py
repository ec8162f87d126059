"""The log of Rockchip's MPP. Source: its test/mpi_dec_test.c, and utils/utils.c."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase
from fmtool.support.diagnostics import Level
from fmtool.v4l2.layout import try_layout
from fmtool.v4l2.spec import DumpSpec

_PAIR = r"\[(\d{1,10}):(\d{1,10})\]"
_BUFFER = phrase(
    rf"(?:buffer|_PREP_CFG) w:h {_PAIR} stride {_PAIR}(?: (?:buf_)?size:? (\d{{1,10}}))?"
)


def read(text: str) -> Iterator[Statement]:
    """The line names no format. These are what its decoders write; a stride counts bytes."""
    for match in reversed(list(_BUFFER.finditer(text))):
        width, height, stride, rows, size = map(int, match.groups("0"))
        has_room_for_10_bits = stride * 8 >= width * 10
        for name in ("NV12", *["NV15"] * has_room_for_10_bits, "NV16"):
            yield Statement(
                match,
                name,
                width,
                height,
                [stride],
                base=DumpSpec(scanlines=rows, sizeimage=(size,) if size else ()),
                variants=_as_programs_save_it,
                remarks=[(Level.NOTE, f"MPP does not print the pixel format; assuming {name}")],
            )


def _as_programs_save_it(buffer: DumpSpec) -> list[DumpSpec]:
    """The planes; the whole buffer, which has room to spare; or as mpi_dec_test does, unpadded."""
    planes = replace(buffer, sizeimage=())
    if not try_layout(buffer) and buffer.format and buffer.format.name != "NV12":
        return []
    tight = replace(planes, bytesperline=(), scanlines=None)
    return [planes, *filter(try_layout, [buffer]), tight]
