"""A small PNG writer: Pillow cannot write 16-bit colour, and is several times slower."""

from __future__ import annotations

import struct
import zlib
from functools import cache
from typing import Any

import numpy as np

from fmtool.frame import Bytes, Samples
from fmtool.support import parallel

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPE = {1: 0, 3: 2, 4: 6}
_UP_FILTER = 2
_ZLIB_HEADER = b"\x78\x01"
_FINAL_EMPTY_BLOCK = b"\x03\x00"
_ADLER_MODULUS = 65521


def encode_png(picture: Samples) -> bytes:
    """Bands are filtered and deflated apart, so that they can share out the cores."""
    height, width, channels = picture.shape
    header = struct.pack(">IIBBxxx", width, height, 8 * picture.itemsize, _COLOUR_TYPE[channels])
    parts = [_SIGNATURE, _chunk(b"IHDR", header), _chunk(b"IDAT", _ZLIB_HEADER)]
    checksum = 1
    bands = parallel.bands(0, height, width)
    for chunk, adler, length in parallel.ordered_map(lambda band: _band(picture, *band), bands):
        parts.append(chunk)
        checksum = _joined_adler(checksum, adler, length)
    end = _FINAL_EMPTY_BLOCK + checksum.to_bytes(4, "big")
    return b"".join([*parts, _chunk(b"IDAT", end), _chunk(b"IEND", b"")])


@cache
def _deflater() -> Any:
    try:
        from isal import isal_zlib
    except ImportError:
        return zlib
    return isal_zlib


def _band(picture: Samples, top: int, bottom: int) -> tuple[bytes, int, int]:
    above = max(top - 1, 0)
    big_endian = np.ascontiguousarray(picture[above:bottom], picture.dtype.newbyteorder(">"))
    rows: Bytes = big_endian.reshape(bottom - above, -1).view(np.uint8)
    filtered = np.empty((bottom - top, 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _UP_FILTER
    filtered[0, 1:] = rows[0]  # stands only at the top of the picture
    np.subtract(rows[1:], rows[:-1], out=filtered[len(filtered) - len(rows) + 1 :, 1:])
    engine = _deflater()
    stream = engine.compressobj(1, zlib.DEFLATED, -15)
    packed = stream.compress(filtered) + stream.flush(zlib.Z_SYNC_FLUSH)
    return _chunk(b"IDAT", packed), engine.adler32(filtered), filtered.size


def _chunk(kind: bytes, data: bytes) -> bytes:
    crc = _deflater().crc32(data, zlib.crc32(kind))
    return b"".join([len(data).to_bytes(4, "big"), kind, data, crc.to_bytes(4, "big")])


def _joined_adler(first: int, second: int, second_length: int) -> int:
    """The Adler-32 of two pieces of data, from that of each."""
    carried = (first & 0xFFFF) - 1
    low = (carried + (second & 0xFFFF)) % _ADLER_MODULUS
    high = ((first >> 16) + (second >> 16) + carried * second_length) % _ADLER_MODULUS
    return high << 16 | low
