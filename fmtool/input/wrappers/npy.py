"""numpy's .npy: a header with the type and the shape, which gives the stride."""

from __future__ import annotations

import re
from dataclasses import replace

from fmtool.input.source import Source
from fmtool.input.wrappers import Unwrapped
from fmtool.support import limits
from fmtool.support.errors import InputError
from fmtool.v4l2.spec import DumpSpec

_MAX_HEADER_BYTES = 10_000  # numpy's own limit
_MOST_CHANNELS = 4


def unwrap(source: Source, stated: DumpSpec) -> Unwrapped | None:
    start = 10 if source.read(6, 1) == b"\1" else 12
    length = int.from_bytes(source.read(8, start - 8), "little")
    header = source.read(start, min(length, _MAX_HEADER_BYTES)).decode("latin-1")
    dtype = re.search(r"'descr': *'([<>|=])([a-zA-Z])([0-9]{1,2})'", header)
    sides = re.search(r"'shape': *\(((?:[0-9]{1,12}L?(?:, *|(?=\)))){1,32})\)", header)
    if not dtype or not sides or length > _MAX_HEADER_BYTES:
        raise InputError(f"the .npy header at byte {start} of {source.name} states no plain array")
    shape = [side for side in map(int, re.findall(r"\d+", sides[1])) if side != 1]
    if len(shape) > 1 and re.search(r"'fortran_order': *True", header):
        raise InputError(
            f"{source.name} is an array in column order; save numpy.ascontiguousarray() of it"
        )
    order, kind, size = dtype[1], dtype[2], int(dtype[3])
    spec = DumpSpec(offset=start + length)
    if kind in "ui" and size <= 4:
        spec = _shaped(spec, shape, size, stated)
        spec = replace(spec, endian="big") if order == ">" and size > 1 else spec
    elif stated.format is None:
        raise InputError(
            f"{source.name} is an array of {kind}{size}, and a frame is made of integers of up to "
            "4 bytes; save it as uint8 or uint16"
        )
    return Unwrapped(source, f"a .npy array of shape {tuple(shape)}", spec)


def _shaped(spec: DumpSpec, shape: list[int], size: int, stated: DumpSpec) -> DumpSpec:
    """Without channels, a row may hold packed samples and padding, and the rows several planes."""
    has_channels = len(shape) >= 3 and shape[-1] <= _MOST_CHANNELS
    if has_channels:
        size *= shape[-1]
        shape = shape[:-1]
    if len(shape) < 2 or not all(shape) or shape[-1] > 4 * limits.MAX_SIDE:
        return spec
    rows, columns = shape[-2:]
    if rows < (stated.height or 0):
        return spec  # each row is a whole frame
    spec = replace(spec, bytesperline=(columns * size,))
    return replace(spec, width=columns, height=rows) if has_channels else spec
