"""The picture size from the headers of the other codecs. Each raises `NoHeader` on a misfit."""

from __future__ import annotations

from collections.abc import Iterator

from fmtool.codecs.video.bits import HeaderBits, NoHeader, require
from fmtool.codecs.video.nal import Size, unescaped

OBU_TEMPORAL_DELIMITER = 2

_H263_SIZES = {1: (128, 96), 2: (176, 144), 3: (352, 288), 4: (704, 576), 5: (1408, 1152)}
_SPARK_SIZES = {2: (352, 288), 3: (176, 144), 4: (128, 96), 5: (320, 240), 6: (160, 120)}


def mpeg2_size(header: bytes) -> Size:
    """An MPEG-1 or MPEG-2 sequence header, after its start code."""
    bits = HeaderBits(header)
    size = bits.take(12), bits.take(12)
    require(bits.take(4) and bits.take(4))  # aspect ratio and frame rate
    bits.take(18)
    bits.expect(1)
    return size


def mpeg4_size(header: bytes) -> Size:
    """A video object layer of ISO/IEC 14496-2, 6.2.3, after its start code."""
    bits = HeaderBits(header)
    bits.take(9)
    bits.take(7 * bits.take())  # version and priority
    bits.take(16 * (bits.take(4) == 15))  # aspect ratio
    if bits.take():
        bits.take(3)
        bits.take(79 * bits.take())  # buffer model
    bits.expect(0b001, 3)  # a rectangular shape, and a marker
    ticks = bits.take(16)
    bits.expect(1)
    bits.take(max(1, (ticks - 1).bit_length()) * bits.take())
    bits.expect(1)
    width = bits.take(13)
    bits.expect(1)
    height = bits.take(13)
    bits.expect(1)
    return width, height


def h263_size(picture: bytes) -> Size:
    """ITU-T H.263, 5.1, from the picture start code on."""
    bits = HeaderBits(picture)
    bits.expect(0x20, 22)
    bits.take(8)
    bits.expect(0b10, 2)
    bits.take(3)
    kind = bits.take(3)
    if kind == 7:
        bits.expect(1, 3)  # the extended type is there in full
        kind = bits.take(3)
        require(bits.take(15) & 0xF == 0b1000 and bits.take(9) & 0x7 == 0b001)  # fixed bits
        bits.take(2 * bits.take())
        if kind == 6:
            bits.take(4)
            width = bits.take(9)
            bits.expect(1)
            return 4 * (width + 1), 4 * bits.take(9)
    require(kind in _H263_SIZES)
    return _H263_SIZES[kind]


def spark_size(picture: bytes) -> Size:
    bits = HeaderBits(picture)
    bits.expect(0x10, 21)  # the start code, and version 0 or 1
    bits.take(9)
    kind = bits.take(3)
    if kind < 2:
        return bits.take(8 << kind), bits.take(8 << kind)
    require(kind in _SPARK_SIZES)
    return _SPARK_SIZES[kind]


def vc1_size(header: bytes) -> Size:
    """An advanced-profile sequence header of SMPTE 421M, after its start code."""
    bits = unescaped(header)
    bits.expect(3, 2)
    require(bits.take(3) <= 4)  # level
    bits.expect(1, 2)  # 4:2:0
    bits.take(9)
    return 2 * (bits.take(12) + 1), 2 * (bits.take(12) + 1)


def vp8_size(frame: bytes) -> Size:
    """A key frame of RFC 6386, 9.1."""
    require(len(frame) > 10 and frame[0] & 0b1001 == 0 and frame[3:6] == b"\x9d\x01\x2a")
    sides = int.from_bytes(frame[6:10], "little")
    return sides & 0x3FFF, sides >> 16 & 0x3FFF


def vp9_size(frame: bytes) -> Size:
    """The uncompressed header of a key frame."""
    bits = HeaderBits(frame)
    bits.expect(2, 2)
    profile = bits.take() + 2 * bits.take()
    bits.expect(0, 2 + (profile == 3))  # not a repeat, and a key frame
    bits.take(2)
    bits.expect(0x498342, 24)
    bits.take(profile >= 2)
    rgb = bits.take(3) == 7
    bits.take(profile % 2 if rgb else 1 + 3 * (profile % 2))
    return bits.take(16) + 1, bits.take(16) + 1


def obu_span(head: bytes) -> tuple[int, int, int]:
    """The type of the AV1 unit that starts `head`, and where its payload starts and ends."""
    require(head and head[0] & 0x83 == 0x02)
    first, size = 1 + (head[0] >> 2 & 1), 0
    for index, byte in enumerate(head[first : first + 8]):
        size |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return head[0] >> 3, first + index + 1, first + index + 1 + size
    raise NoHeader


def obus(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the first bytes of each AV1 unit."""
    offset = 0
    while offset < len(data):
        kind, start, end = obu_span(data[offset : offset + 10])
        yield kind, data[offset + start : offset + min(end, 1024)]
        offset += end


def av1_size(header: bytes) -> Size:
    """The largest frame that a sequence header allows; AV1 specification, 5.5."""
    bits = HeaderBits(header)
    require(bits.take(3) <= 2)
    bits.take()
    if bits.take():
        bits.take(5)  # the short header of a still picture has only a level
    else:
        _skip_operating_points(bits)
    width_bits, height_bits = bits.take(4) + 1, bits.take(4) + 1
    return bits.take(width_bits) + 1, bits.take(height_bits) + 1


def _skip_operating_points(bits: HeaderBits) -> None:
    delay_bits = 0
    if bits.take():  # timing
        bits.take(64)
        if bits.take():
            bits.golomb()
        if bits.take():  # decoder model
            delay_bits = bits.take(5) + 1
            bits.take(42)
    display_delay = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(bits.take(5) > 7)  # level, and tier
        if delay_bits and bits.take():
            bits.take(2 * delay_bits + 1)
        if display_delay and bits.take():
            bits.take(4)
