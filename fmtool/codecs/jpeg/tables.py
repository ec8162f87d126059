"""The Huffman tables that MJPEG leaves out, and a frame as a file of its own."""

from __future__ import annotations

from fmtool.codecs.jpeg.outline import DHT, EOI, SOI, SOS, Outline, outline_of

LUMA_AC = 0x10

# T.81 tables K.3 to K.6 by class and number: the count of codes of each length, then the
# symbols. An AC table ends with all the symbols not listed here, in rising order.
_DC_SYMBOLS = bytes(range(12))
_AC_SYMBOLS = sorted({0x00, 0xF0, *(run << 4 | size for run in range(16) for size in range(1, 11))})


def _ac_table(counts: str, short_codes: str) -> bytes:
    first = bytes.fromhex(short_codes)
    return bytes.fromhex(counts) + first + bytes(s for s in _AC_SYMBOLS if s not in first)


STANDARD = {
    0x00: bytes.fromhex("00010501010101010100000000000000") + _DC_SYMBOLS,
    LUMA_AC: _ac_table(
        "0002010303020403050504040000017d",
        "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282",
    ),
    0x01: bytes.fromhex("00030101010101010101010000000000") + _DC_SYMBOLS,
    0x11: _ac_table(
        "00020102040403040705040400010277",
        "000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1",
    ),
}


def tables_in(data: bytes, outline: Outline) -> dict[int, bytes]:
    """The Huffman tables that a frame defines. `data` starts where the outline does."""
    tables = {}
    for segment in outline.having(DHT):
        body = data[segment.start + 4 - outline.start : segment.end - outline.start]
        while len(body) > 17:
            end = 17 + sum(body[1:17])
            tables[body[0]], body = body[1:end], body[end:]
    return tables


def missing_tables(data: bytes, outline: Outline) -> bytes:
    """A DHT segment with the standard tables that the frame relies on; empty if it needs none."""
    if not outline.header or outline.header.process not in ("baseline", "extended"):
        return b""
    defined = tables_in(data, outline)
    used = set()
    for scan in outline.having(SOS):
        for selector in data[scan.start + 6 - outline.start : scan.end - 3 - outline.start : 2]:
            used |= {selector >> 4, LUMA_AC | selector & 15}
    wanted = [key for key in STANDARD if key in used and key not in defined]
    body = b"".join(bytes([key]) + STANDARD[key] for key in wanted)
    return bytes([0xFF, DHT]) + (len(body) + 2).to_bytes(2, "big") + body if body else b""


def standalone(data: bytes) -> bytes:
    """One frame as a file that any viewer opens. The picture is not encoded again.

    Missing tables and markers are added, and padding after the end marker is dropped.
    Bytes with no usable header come back as they are.
    """
    outline = outline_of(data)
    if outline.scan is None:
        return data
    scan_header = outline.having(SOS)[0].start
    rest = data[scan_header : outline.end]
    return b"".join(
        (
            b"" if outline.has_start else SOI,
            data[:scan_header],
            missing_tables(data, outline),
            rest if outline.has_end else rest + EOI,
        )
    )
