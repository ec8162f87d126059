"""Rebuilding a frame so that libjpeg decodes all that is left of it."""

from __future__ import annotations

import re
from typing import NamedTuple

from fmtool.codecs.jpeg.outline import APP0, APP14, DQT, SOI, SOS, Header, Outline
from fmtool.codecs.jpeg.tables import LUMA_AC, STANDARD, missing_tables, tables_in
from fmtool.support.errors import InputError
from fmtool.v4l2.layout import ceil_div

RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_FIRST_RESTART, _RESTART_CYCLE = 0xD0, 8
_HONEST_ZEROS = 16  # a few blocks without colour are all zero bits


class Repaired(NamedTuple):
    """`head`, `scan` and an end marker make a JPEG."""

    header: Header
    head: bytes
    scan: bytes
    interval: int  # MCUs from one restart marker to the next, or 0
    lost_mcus: tuple[range, ...]  # known from the restart markers
    damage: tuple[str, ...]
    notes: tuple[str, ...]


def repair(data: bytes, outline: Outline) -> Repaired:
    """`outline` is that of `data`, counted from its first byte."""
    header = outline.header
    if header is None or outline.scan is None:
        lacking = "frame header (SOF)" if header is None else "scan header (SOS)"
        raise InputError(f"the JPEG header is broken or cut short: it has no valid {lacking}")
    if not outline.having(DQT):
        raise InputError("the JPEG has no quantisation tables (DQT), and there are no default ones")
    tables = missing_tables(data, outline)
    notes = ["no Huffman tables, as is usual in MJPEG; used the standard ones"] if tables else []
    if outline.junk:
        notes.append(f"skipped {outline.junk:,} stray bytes in the JPEG header")
    damage = _marker_damage(outline)
    scan = _scan(data, outline)
    lost: list[range] = []
    if outline.one_scan and outline.restart_interval:
        scan, lost, why = _realigned(scan, header, outline.restart_interval)
        damage += why
    head, interval = _head(data, outline, tables), outline.restart_interval
    return Repaired(header, head, scan, interval, tuple(lost), tuple(damage), tuple(notes))


def _marker_damage(outline: Outline) -> list[str]:
    damage = []
    if not outline.has_start:
        damage.append("the JPEG start marker (SOI) is missing")
    if not outline.has_end:
        damage.append(f"the JPEG end marker (EOI) is missing after {outline.end:,} bytes")
    if outline.strays:
        count = len(outline.strays)
        damage.append(
            f"the JPEG scan is corrupt: {count:,} stray marker{'s' * (count > 1)}, "
            f"from byte {outline.strays[0]:,} on"
        )
    return damage


def _head(data: bytes, outline: Outline, tables: bytes) -> bytes:
    """The segments that bear on the pixels. Broken Exif must not cost the picture."""
    parts = [SOI]
    for segment in outline.segments:
        body = data[segment.start : segment.end]
        if segment.marker == SOS:
            return b"".join((*parts, tables, body))
        names_colours = (segment.marker, body[4:8]) in ((APP0, b"JFIF"), (APP14, b"Adob"))
        if segment.marker < APP0 or (names_colours and len(body) >= 16):
            parts.append(body)
    raise InputError("the JPEG has no scan")


def _scan(data: bytes, outline: Outline) -> bytes:
    # Stuffing turns a stray marker back into data, where libjpeg would give up.
    cuts = [outline.scan, *(stray + 1 for stray in outline.strays)]
    ends = [*cuts[1:], outline.end - 2 * outline.has_end]
    scan = b"\0".join(data[start:end] for start, end in zip(cuts, ends, strict=True))
    scan = scan.rstrip(b"\xff")
    # With tables made for it, a flat picture is all zero bits. Otherwise zeros are padding.
    luma = tables_in(data, outline).get(LUMA_AC, STANDARD[LUMA_AC])
    if outline.has_end and not (outline.one_scan and luma == STANDARD[LUMA_AC]):
        return scan
    return scan[: len(scan.rstrip(b"\0")) + _HONEST_ZEROS]


def _realigned(scan: bytes, header: Header, interval: int) -> tuple[bytes, list[range], list[str]]:
    """Put back lost restart markers, so that what follows a gap lands in its place."""
    across, down = header.mcu_grid
    wanted = ceil_div(across * down, interval) - 1
    parts = RESTART.split(scan)
    numbers = [marker[0] - _FIRST_RESTART for marker in parts[1::2]]
    if len(numbers) == wanted + 1 and not parts[-1].strip(b"\0"):
        numbers.pop()  # some encoders close the last interval too
    if numbers == [index % _RESTART_CYCLE for index in range(len(numbers))]:
        if len(numbers) == wanted:
            return scan, [], []
        lost = [range(len(numbers) * interval, across * down)] if len(numbers) < wanted else []
        return scan, lost, [_restart_count(len(numbers), wanted)]
    if len(numbers) >= wanted:
        return scan, [], ["the restart markers of the JPEG scan are out of order"]

    rebuilt, lost, index = [parts[0]], [], 0
    for number, coded in zip(numbers, parts[2::2], strict=False):
        skipped = (number - index) % _RESTART_CYCLE
        if skipped:
            lost.append(range(index * interval, (index + skipped + 1) * interval))
        for step in range(index, index + skipped + 1):
            rebuilt.append(bytes([0xFF, _FIRST_RESTART + step % _RESTART_CYCLE]))
        rebuilt.append(coded)
        index += skipped + 1
    if index < wanted:
        lost.append(range(index * interval, across * down))
    return b"".join(rebuilt), lost, [_restart_count(len(numbers), wanted)]


def _restart_count(found: int, wanted: int) -> str:
    return f"the JPEG scan has {found:,} restart markers where {wanted:,} belong"
