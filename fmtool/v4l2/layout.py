"""A `DumpSpec` and its table row give a `Layout`: every byte position, worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

from fmtool.formats import PixelFormat, Plane
from fmtool.formats.quirks import with_quirks
from fmtool.support import limits
from fmtool.support.errors import FmtoolError, FormatError
from fmtool.v4l2.spec import DumpSpec

SEQUENTIAL_FIELDS = ("seq_tb", "seq_bt")


def ceil_div(number: int, divisor: int) -> int:
    return -(-number // divisor)


def align(number: int, step: int) -> int:
    return ceil_div(number, step) * step


class PlaneLayout(NamedTuple):
    """Where one plane lies in a frame. A *row* is a row of groups: one line, in most formats."""

    plane: Plane
    offset: int
    bytesperline: int
    row_bytes: int  # of a row, without padding
    pitch: int  # from one row to the next
    rows: int  # that hold the picture
    allocated_rows: int

    @property
    def stride(self) -> int:
        """Bytes of a row, with its padding."""
        return self.bytesperline * self.plane.lines

    @property
    def size(self) -> int:
        return self.stride * self.allocated_rows

    @property
    def data_end(self) -> int:
        """Just past the last byte that the picture needs."""
        if self.plane.tile:
            return self.offset + self.size
        return self.offset + self.pitch * (self.rows - 1) + self.row_bytes


@dataclass(frozen=True)
class Layout:
    """The validated geometry of one frame of a regular format."""

    pix: DumpSpec
    format: PixelFormat  # with the quirks of `pix` applied
    width: int
    height: int
    scanlines: int
    planes: tuple[PlaneLayout, ...]
    buffer_sizes: tuple[int, ...]  # one for each memory plane

    @property
    def sizeimage(self) -> int:
        """Bytes from one frame to the next."""
        return sum(self.buffer_sizes)

    @property
    def bytesperline(self) -> tuple[int, ...]:
        return tuple(plane.bytesperline for plane in self.planes)

    @property
    def data_end(self) -> int:
        return max(plane.data_end for plane in self.planes)

    def with_padding(self) -> Layout:
        """The same bytes as a larger picture, which takes in the row padding and extra rows."""
        width = min(place.stride * place.plane.pixels // place.plane.size for place in self.planes)
        while width > self.width and any(p.plane.row_bytes(width) > p.stride for p in self.planes):
            width -= 1
        wider = replace(
            self.pix,
            width=max(width, self.width),
            height=self.scanlines,
            bytesperline=self.bytesperline,
        )
        return Layout.of(wider)

    @classmethod
    def of(cls, pix: DumpSpec) -> Layout:
        if pix.format is None or pix.width is None or pix.height is None:
            raise FormatError("a layout needs a format (-f) and a size (-s)")
        if not pix.format.regular:
            raise FormatError(f"{pix.format.name} has no fixed layout of planes")
        limits.check_size(pix.width, pix.height)
        fmt = with_quirks(pix.format, pix.bit_align, pix.endian, pix.packing)
        scanlines = _scanlines(fmt, pix.height, pix.scanlines)
        strides = _strides(fmt, pix.width, pix.bytesperline)
        planes = [
            _unplaced(plane, stride, pix.width, pix.height, scanlines)
            for plane, stride in zip(fmt.planes, strides, strict=True)
        ]
        planes = _interleave(fmt, planes, pix) if fmt.interleaved else _place(fmt, planes, pix)
        sizes = _buffer_sizes(fmt, planes, pix)
        limits.check_buffer(sum(sizes), "one frame")
        return cls(pix, fmt, pix.width, pix.height, scanlines, tuple(planes), sizes)


def try_layout(pix: DumpSpec) -> Layout | None:
    try:
        return Layout.of(pix)
    except FmtoolError:
        return None


def tight_stride(fmt: PixelFormat, plane: Plane, width: int) -> int:
    """The `bytesperline` of a plane that has only the padding its format demands."""
    row_bytes = align(plane.row_bytes(width), plane.tile.width if plane.tile else 1)
    return align(ceil_div(row_bytes, plane.lines), fmt.stride_align)


def _scanlines(fmt: PixelFormat, height: int, stated: int | None) -> int:
    if stated and stated < height:
        raise FormatError(f"--scanlines {stated} is less than the height, {height}")
    first = fmt.planes[0]
    return align(stated or height, first.rows * first.tile.height if first.tile else 1)


def _strides(fmt: PixelFormat, width: int, stated: Sequence[int]) -> list[int]:
    if len(stated) > len(fmt.planes):
        raise FormatError(f"{len(stated)} strides given, but {fmt.name} has {_planes(fmt)}")
    strides: list[int] = []
    for index, plane in enumerate(fmt.planes):
        stride = stated[index] if index < len(stated) else 0
        least = ceil_div(plane.row_bytes(width), plane.lines)
        if plane.lines > 1 and width <= stride < least:
            # Drivers of block formats report the width in pixels.
            stride = tight_stride(fmt, plane, stride)
        if not stride:
            stride = tight_stride(fmt, plane, width)
            # A plane follows the last one stated: Cr follows Cb, or both follow luma.
            leader = max((i for i, given in enumerate(stated[:index]) if given), default=None)
            if leader is not None and index >= len(stated):
                stride = max(least, _scaled(strides[leader], fmt.planes[leader], plane))
        if stride < least:
            raise FormatError(
                f"a stride of {stride} is too small: a row of {width} pixels of {fmt.name} takes "
                f"{least} bytes in plane {index} (--stride counts bytes, not pixels)"
            )
        if plane.tile:
            step = plane.tile.width * (2 if plane.tile.z_order else 1) // plane.lines
            if stride % step:
                raise FormatError(f"{fmt.name} needs a stride in steps of {step}, not {stride}")
        strides.append(stride)
    return strides


def _scaled(stride: int, leader: Plane, plane: Plane) -> int:
    """The V4L2 rule: every plane has the same number of padding pixels."""
    return ceil_div(
        stride * plane.size * leader.pixels * leader.lines, leader.size * plane.pixels * plane.lines
    )


def _unplaced(plane: Plane, stride: int, width: int, height: int, scanlines: int) -> PlaneLayout:
    allocated = align(ceil_div(scanlines, plane.rows), plane.tile.height if plane.tile else 1)
    rows = ceil_div(height, plane.rows)
    return PlaneLayout(
        plane, 0, stride, plane.row_bytes(width), stride * plane.lines, rows, allocated
    )


def _interleave(fmt: PixelFormat, planes: list[PlaneLayout], pix: DumpSpec) -> list[PlaneLayout]:
    *starts, pitch = accumulate((plane.stride for plane in planes), initial=0)
    if pix.plane_offsets and list(pix.plane_offsets) != starts:
        raise FormatError(f"{fmt.name} interleaves its lines, so --plane-offsets does not apply")
    return [p._replace(offset=at, pitch=pitch) for p, at in zip(planes, starts, strict=True)]


def _place(fmt: PixelFormat, planes: list[PlaneLayout], pix: DumpSpec) -> list[PlaneLayout]:
    starts: Sequence[int] = pix.plane_offsets
    if len(starts) == len(planes) - 1 and starts and starts[0]:
        starts = (0, *starts)
    if starts and len(starts) != len(planes):
        raise FormatError(f"{len(starts)} plane offsets given, but {fmt.name} has {_planes(fmt)}")
    if not starts:
        sizes = [plane.size for plane in planes]
        if len(pix.sizeimage) == len(planes) > 1:
            _check_room(sizes, pix.sizeimage)
            sizes = [stated or size for stated, size in zip(pix.sizeimage, sizes, strict=True)]
        starts = list(accumulate(sizes[:-1], initial=0))
    placed = [plane._replace(offset=start) for plane, start in zip(planes, starts, strict=True)]
    for early, late in combinations(sorted(placed, key=lambda plane: plane.offset), 2):
        if late.offset < early.data_end and not _share_rows(early, late):
            raise FormatError(
                f"plane {late.plane.name} starts at {late.offset}, inside plane "
                f"{early.plane.name}, which runs from {early.offset} to {early.data_end}"
            )
    return placed


def _share_rows(early: PlaneLayout, late: PlaneLayout) -> bool:
    """Whether `late` lies in the row padding of `early`."""
    gap = late.offset - early.offset
    fits = early.row_bytes <= gap <= early.pitch - late.row_bytes
    return fits and early.pitch == late.pitch and not early.plane.tile


def _buffer_sizes(fmt: PixelFormat, planes: list[PlaneLayout], pix: DumpSpec) -> tuple[int, ...]:
    stated = pix.sizeimage
    if len(stated) not in (0, 1, len(planes)):
        raise FormatError(f"{len(stated)} sizes given, but {fmt.name} has {_planes(fmt)}")
    hosts = [late for late in planes if not any(_share_rows(early, late) for early in planes)]
    total = max(plane.offset + plane.pitch * plane.allocated_rows for plane in hosts)
    if len(stated) == 1 and stated[0]:
        total = stated[0]
    elif len(stated) > 1:
        total = sum(given or plane.size for given, plane in zip(stated, planes, strict=True))
    needed = max(plane.data_end for plane in planes)
    if total < needed:
        raise FormatError(
            f"a sizeimage of {total:,} is too small: this layout needs {needed:,} bytes"
        )
    starts = [0, *(plane.offset for plane in planes[1:]), total]
    if not fmt.multiplanar or len(hosts) < len(planes) or starts != sorted(starts):
        return (total,)
    return tuple(end - start for start, end in pairwise(starts))


def _check_room(needed: Sequence[int], stated: Sequence[int]) -> None:
    for index, (need, given) in enumerate(zip(needed, stated, strict=True)):
        if 0 < given < need:
            raise FormatError(
                f"a sizeimage of {given:,} is too small for plane {index}, which needs {need:,}"
            )


def _planes(fmt: PixelFormat) -> str:
    return "1 plane" if len(fmt.planes) == 1 else f"{len(fmt.planes)} planes"
