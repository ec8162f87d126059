"""A small PNG writer: Pillow cannot write 16-bit colour, and is several times slower."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from fmtool.frame import Bytes, Samples
from fmtool.support import parallel

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPE = {1: 0, 3: 2, 4: 6}
_SUB_FILTER, _UP_FILTER = 1, 2
_ZLIB_HEADER = b"\x78\x01"
_FINAL_EMPTY_BLOCK = b"\x03\x00"
_ADLER_MODULUS = 65521


def encode_png(picture: Samples) -> bytes:
    height, width = picture.shape[:2]
    return b"".join(png_pieces(height, width, lambda top, bottom: picture[top:bottom]))


def png_pieces(height: int, width: int, rows: Callable[[int, int], Samples]) -> Iterator[bytes]:
    """Bands are made, filtered and deflated apart: they share out the cores, and few are held."""
    first = rows(0, 1)
    header = struct.pack(
        ">IIBBxxx", width, height, 8 * first.itemsize, _COLOUR_TYPE[first.shape[2]]
    )
    yield _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", _ZLIB_HEADER)
    checksum = 1
    bands = parallel.bands(0, height, width)
    for chunk, adler, length in parallel.ordered_map(lambda band: _deflated(rows(*band)), bands):
        checksum = _joined_adler(checksum, adler, length)
        yield chunk
    yield _chunk(b"IDAT", _FINAL_EMPTY_BLOCK + checksum.to_bytes(4, "big")) + _chunk(b"IEND", b"")


@cache
def _deflater() -> Any:
    try:
        from isal import isal_zlib
    except ImportError:
        return zlib
    return isal_zlib


def _deflated(band: Samples) -> tuple[bytes, int, int]:
    big_endian = np.ascontiguousarray(band, band.dtype.newbyteorder(">"))
    rows: Bytes = big_endian.reshape(len(band), -1).view(np.uint8)
    filtered = np.empty((len(band), 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _UP_FILTER
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    # The row above the first is another band's, so that one looks to its left.
    pixel = band.shape[2] * band.itemsize
    filtered[0, 0], filtered[0, 1:] = _SUB_FILTER, rows[0]
    filtered[0, 1 + pixel :] -= rows[0, :-pixel]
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
