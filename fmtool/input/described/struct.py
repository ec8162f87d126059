"""A binary `struct v4l2_format`, `v4l2_pix_format` or `v4l2_pix_format_mplane`."""

from __future__ import annotations

import struct
from contextlib import suppress
from dataclasses import replace

from fmtool.formats import PixelFormat, lookup
from fmtool.input.described.text import encodings, enum_value
from fmtool.support.errors import FormatError
from fmtool.v4l2.spec import DumpSpec

_PRIV_MAGIC = 0xFEEDCAFE
_PREMUL_ALPHA = 1
_PIX_SIZES = (32, 48)  # before and after the extended fields
_MPLANE_SIZE = 192
_UNION_AT = {204: 4, 208: 8}  # by the size of v4l2_format: 32-bit, then 64-bit
_SINGLE_TYPES, _MPLANE_TYPES, _SDR_TYPES = (1, 2), (9, 10), (11, 12)
_MAX_PLANES = 8


def read(data: bytes) -> list[DumpSpec]:
    """Empty unless `data` has a struct's size and a known `pixelformat`, in either byte order."""
    for order in "<>":
        pix = None
        if len(data) in _PIX_SIZES:
            pix = _single(data, order)
        elif len(data) == _MPLANE_SIZE:
            pix = _multiplanar(data, order)
        elif len(data) in _UNION_AT:
            (kind,), union = struct.unpack_from(order + "I", data), data[_UNION_AT[len(data)] :]
            if kind in _SINGLE_TYPES:
                pix = _single(union, order)
            elif kind in _MPLANE_TYPES:
                pix = _multiplanar(union, order)
            elif kind in _SDR_TYPES:
                code, size = struct.unpack_from(order + "2I", union)
                pix = DumpSpec(fmt, sizeimage=(size,)) if (fmt := _row(code, size)) else None
        if pix:
            return [pix]
    return []


def _row(code: int, small: int) -> PixelFormat | None:
    """`small` is a field whose top byte is zero in a struct, and never in text."""
    with suppress(FormatError):
        return None if small >> 24 else lookup(f"{code:#x}")
    return None


def _single(data: bytes, order: str) -> DumpSpec | None:
    words = struct.unpack_from(order + "12I", data.ljust(max(_PIX_SIZES), b"\0"))
    width, height, code, field, stride, size, colorspace, priv, *extended = words
    if not (fmt := _row(code, field)):
        return None
    pix = DumpSpec(fmt, width, height, (stride,), sizeimage=(size,))
    return _with_enums(pix, field, colorspace, *(extended if priv == _PRIV_MAGIC else (0, 0, 0, 0)))


def _multiplanar(data: bytes, order: str) -> DumpSpec | None:
    width, height, code, field, colorspace, *rest = struct.unpack_from(
        order + "5I" + "2I12x" * _MAX_PLANES + "5B", data
    )
    planes, count, extended = rest[:-5], min(rest[-5], _MAX_PLANES), rest[-4:]
    if not (fmt := _row(code, field)):
        return None
    pix = DumpSpec(
        fmt, width, height, tuple(planes[1::2][:count]), sizeimage=tuple(planes[::2][:count])
    )
    return _with_enums(pix, field, colorspace, *extended)


def _with_enums(pix: DumpSpec, field: int, colorspace: int, *extended: int) -> DumpSpec:
    flags, encoding, quantization, xfer_func = extended
    ycbcr_enc, hsv_enc = encodings(encoding)
    return replace(
        pix,
        field=enum_value("field", field),
        colorspace=enum_value("colorspace", colorspace),
        ycbcr_enc=ycbcr_enc,
        hsv_enc=hsv_enc,
        quantization=enum_value("quantization", quantization),
        xfer_func=enum_value("xfer_func", xfer_func),
        premul_alpha=bool(flags & _PREMUL_ALPHA) or None,
    )
