"""A dump as a sequence of frames, whatever its format and framing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from fmtool.codecs import raw
from fmtool.codecs.protocol import Packet, codec_of
from fmtool.frame import Frame
from fmtool.input import framing
from fmtool.input.source import Source
from fmtool.support import limits
from fmtool.support.errors import FormatError, InputError
from fmtool.support.selection import ALL, Selection
from fmtool.support.wording import plural
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.padding import size_problem
from fmtool.v4l2.spec import DumpSpec

_PAGE = 4096
_SECONDS_TO_LOOK_AHEAD = 0.3
_STRIPPED = "v4l2-ctl 1.18 to 1.22 strips row padding on some devices"


def needs_size(pix: DumpSpec) -> bool:
    """Whether the format is unknown, or lacks a size that it needs. An opaque one is refused."""
    if pix.format is None:
        return True
    return (pix.format.regular or codec_of(pix.format).NEEDS_SIZE) and pix.width is None


class Dump:
    """Reads each frame once, in order. Only a file of plain frames can be read again.

    `layout` is None for an irregular format. It differs from what was stated when the size
    of the data proves the statement wrong, and then `warnings` says so.
    """

    def __init__(self, source: Source, pix: DumpSpec) -> None:
        if pix.format is None or needs_size(pix):
            raise FormatError("reading a dump needs its format (-f) and size (-s)")
        if pix.width is not None and pix.height is not None:
            limits.check_size(pix.width, pix.height)
        self.source, self.pix, self.format = source, pix, pix.format
        self.start = pix.offset or 0
        self.warnings: list[str] = []
        self.layout = Layout.of(pix) if pix.format.regular else None
        self.seen = 0  # frames found so far, a cut one included
        self.complete = False  # whether `seen` is all of them
        self._cut_record = 0  # bytes of the last record, if it is less than a frame
        self.framed = self._look_at_start()
        self._indexed = bool(self.layout and source.seekable and not self.framed)
        self._walk = self._counted()
        if self.layout and not self.framed and _may_depart(self.layout):
            source.look_ahead(_SECONDS_TO_LOOK_AHEAD)
        if self.layout and not self.framed and source.size is not None:
            self.layout = self._fitted(self.layout, source.size - self.start)
            if self._indexed:
                self._finish(self.layout, source.size - self.start)

    def packets(self, wanted: Selection = ALL) -> Iterator[tuple[int, Packet]]:
        """The wanted frames with their numbers. A number past the end is an error."""
        if self._indexed and self.layout:
            self._require(wanted)
            for index in wanted.below(self.seen):
                yield index, self._file_packet(self.layout, index)
            return
        for index, packet in self._walk:
            if index in wanted:
                yield index, packet
            if index + 1 >= wanted.stop:
                return
        self._require(wanted)

    def count_rest(self, seconds: float | None = None) -> None:
        """Read on to the end, to settle `seen` and the warnings; give up after `seconds`."""
        deadline = time.monotonic() + (seconds or 0)
        steps = self._skim(self.layout) if self.layout and not self.framed else self._walk
        while not self.complete:
            left = deadline - time.monotonic()
            if seconds is not None and (left < 0 or not self.source.wait(left)):
                return
            next(steps, None)

    @property
    def trailing_bytes(self) -> int | None:
        """Bytes after the last whole frame, where frames have one size and the end is known."""
        if self.layout is None or self.source.size is None:
            return None
        if self.framed:
            return self._cut_record
        return (self.source.size - self.start) % self.layout.sizeimage

    @property
    def whole_frames(self) -> int:
        if self.layout and not self.framed and self.source.size is not None:
            return (self.source.size - self.start) // self.layout.sizeimage
        return self.seen - bool(self._cut_record)

    def _look_at_start(self) -> bool:
        self.source.release(self.start)
        if not self.source.read(self.start, 1):
            raise InputError(
                f"--offset {self.start} is past the end of {self.source.name} "
                f"({self.source.size:,} bytes)"
            )
        return framing.is_framed(self.source, self.start)

    def _require(self, wanted: Selection) -> None:
        if not self.seen:
            raise InputError(f"{self.source.name} holds no frame of {self.format.name}")
        if wanted.last_named >= self.seen:
            raise InputError(
                f"there is no frame {wanted.last_named}: {self.source.name} holds "
                f"{plural(self.seen, 'frame')}, counted from 0"
            )

    def _counted(self) -> Iterator[tuple[int, Packet]]:
        if self.layout is None:
            packets = codec_of(self.format).packets(self.source, self.pix)
        else:
            packets = (self._records if self.framed else self._stream_packets)(self.layout)
        for index, packet in enumerate(packets):
            self.seen = index + 1
            yield index, packet
        self.complete = True

    def _warn(self, warning: str | None) -> None:
        if warning and warning not in self.warnings and len(self.warnings) < 20:
            self.warnings.append(warning)

    def _fitted(self, layout: Layout, size: int, one_frame: bool = False) -> Layout:
        """The stated layout, unless only a known departure from it fits `size`."""

        def fits(other: Layout) -> bool:
            return size == other.sizeimage if one_frame else size % other.sizeimage == 0

        pix, usual = layout.pix, layout.format.usual_stride
        if usual and not pix.bytesperline:
            other = try_layout(replace(pix, bytesperline=(usual,)))
            if other and other != layout and fits(other) and other.sizeimage > layout.sizeimage:
                self._warn(f"reading rows of {usual} bytes, as this format's drivers write them")
                return other
        if fits(layout) or pix.plane_offsets:
            return layout
        no_tail = replace(pix, sizeimage=())
        for other_pix, reading in (
            (no_tail, "without the tail that sizeimage allows"),
            (replace(no_tail, bytesperline=()), f"with no row padding ({_STRIPPED})"),
        ):
            other = try_layout(other_pix)
            if other and fits(other):
                self._warn(
                    f"{size:,} bytes do not fit frames of {layout.sizeimage:,}, but do fit "
                    f"{other.sizeimage:,}: reading them {reading}"
                )
                return other
        return layout

    def _finish(self, layout: Layout, size: int) -> None:
        whole, rest = divmod(size, layout.sizeimage)
        self.seen, self.complete = whole + _is_cut_frame(layout, whole, rest), True
        self._warn(size_problem(layout, size))

    def _skim(self, layout: Layout) -> Iterator[None]:
        """Count the plain frames of a stream by their bytes alone."""
        size = self.seen * layout.sizeimage
        for chunk in self.source.chunks(self.start + size):
            size += len(chunk)
            self.seen = size // layout.sizeimage
            yield
        self._finish(layout, (self.source.size or 0) - self.start)

    def _file_packet(self, layout: Layout, index: int) -> Packet:
        offset = self.start + index * layout.sizeimage
        size = min(layout.sizeimage, (self.source.size or 0) - offset)
        return raw_packet(offset, size, partial(self.source.read, offset, size), layout)

    def _stream_packets(self, layout: Layout) -> Iterator[Packet]:
        offset, index = self.start, 0
        if len(first := self.source.read(offset, layout.sizeimage)) < layout.sizeimage:
            layout = self.layout = self._fitted(layout, len(first))
        while data := self.source.read(offset, layout.sizeimage):
            if len(data) < layout.sizeimage:
                self._warn(size_problem(layout, offset - self.start + len(data)))
                if not _is_cut_frame(layout, index, len(data)):
                    return
            self.source.release(offset + len(data))
            yield raw_packet(offset, len(data), partial(bytes, data), layout)
            offset, index = offset + len(data), index + 1

    def _records(self, stated: Layout) -> Iterator[Packet]:
        planes = self._planes_in_record(stated)
        for record in framing.records(self.source, self.start, planes, stated.buffer_sizes):
            size = sum(record.sizes)
            layout = self._fitted(stated, size, one_frame=True)
            if not self.seen:
                self.layout = layout
            if record.skipped:
                self._warn(
                    f"skipped {plural(record.skipped, 'stray byte')} to reach the next rdhV header"
                )
            elif record.sizes != record.stated and size == layout.sizeimage:
                self._warn(
                    f"a stream header states {sum(record.stated):,} bytes, but {size:,} follow; "
                    "resynchronised on the rdhV magic"
                )
            if size > layout.sizeimage or (
                size < layout.data_end and record.sizes == record.stated
            ):
                self._warn(
                    size_problem(layout, size)
                    or f"a buffer holds {size:,} bytes, not {layout.sizeimage:,}"
                )
            self._cut_record = size if size < layout.data_end else 0
            read = partial(_joined, self.source, record, layout)
            if not self.source.seekable:
                read = partial(bytes, read())
            yield raw_packet(record.planes[0][0], size, read, layout)

    def _planes_in_record(self, layout: Layout) -> int:
        """NV12 and NV12M are easily mixed up, so the first length decides."""
        first = int.from_bytes(self.source.read(self.start + len(framing.MAGIC), 4), "big")
        if len(layout.planes) == 1 or first >= layout.data_end:
            return 1
        if layout.format.multiplanar and first == layout.buffer_sizes[0]:
            return len(layout.planes)
        return min(framing.count_planes(self.source, self.start), len(layout.planes))


def _may_depart(layout: Layout) -> bool:
    """Whether the size of the data could overrule this layout."""
    return bool(layout.pix.bytesperline or layout.pix.sizeimage or layout.format.usual_stride)


def _is_cut_frame(layout: Layout, whole: int, rest: int) -> bool:
    """Whether `rest` bytes after `whole` frames are a frame's beginning, and not just a tail."""
    least = min(max(_PAGE, layout.planes[0].pitch), layout.sizeimage // 2)
    return rest > 0 and (not whole or rest >= least)


def _joined(source: Source, record: framing.Record, layout: Layout) -> bytes:
    """The planes of a record, each at its place in the layout."""
    if len(record.planes) != len(layout.planes) or len(record.planes) == 1:
        return b"".join(record.read(source))
    data = bytearray()
    for (offset, size), place in zip(record.planes, layout.planes, strict=True):
        data += bytes(max(0, place.offset - len(data)))
        data[place.offset :] = source.read(offset, min(size, layout.sizeimage - place.offset))
        if len(data) < place.data_end:
            break
    return bytes(data)


def raw_packet(offset: int, size: int, read: Callable[[], bytes], layout: Layout) -> Packet:
    def decode() -> Frame:
        return raw.decode(read(), layout)

    return Packet(offset, size, read, decode, layout)
