"""Frames of one format as buffers of another."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from fmtool.codecs import picture, raw
from fmtool.codecs.protocol import Packet, codec_of, is_jpeg
from fmtool.colorimetry import Colorimetry
from fmtool.colour.convert import convert
from fmtool.colour.style import Style
from fmtool.errors import InputError, UnsupportedError
from fmtool.formats import PixelFormat, lookup
from fmtool.frame import Bytes, Frame
from fmtool.geometry import Layout
from fmtool.output import y4m
from fmtool.pixformat import PixFormat

_PLAIN = Style()


class Transcoder:
    """`target` has the format to write, or none for y4m. The first frame fixes the size.

    Give it the first frame alone; after that it may be called from several threads.
    """

    def __init__(
        self,
        source: PixelFormat,
        stated: PixFormat,
        target: PixFormat,
        style: Style = _PLAIN,
        rate: float = 30,
    ) -> None:
        row = target.format
        self._copies = bool(row and is_jpeg(row) and is_jpeg(source))
        if row and not row.can_encode:
            plain = f"; {row.decodes_to} holds the same samples" if row.decodes_to else ""
            raise UnsupportedError(f"{row.name} cannot be written{plain}")
        self._stated, self._target, self._style = stated, target, style
        self._from_picture = source is picture.ROW or is_jpeg(source)
        self._rate = Fraction(rate).limit_denominator(1001)
        self.written = PixFormat()  # the options that read the output back

    def transcode(self, packet: Packet) -> tuple[Frame, list[bytes | Bytes]]:
        """The frame that was read, and the pieces to write for it."""
        row = self._target.format
        if row and row.companding and packet.layout and packet.layout.format.name == row.name:
            frame = raw.unpack(packet.data(), packet.layout)  # coding twice would lose
        else:
            frame = packet.decode()
        first = self.written.format is None
        if self._copies:
            if first:
                self.written = self._description(frame, row or frame.format)
            return frame, [packet.data()]
        plain = self._plain(frame.format)
        converted = convert(frame, plain, self._colour(plain), self._style)
        if first:
            self.written = self._description(converted, row or plain)
        if row and not row.regular:
            return frame, [codec_of(row).encode(converted, self.written)]
        if (converted.width, converted.height) != (self.written.width, self.written.height):
            raise InputError(
                f"it is {converted.width}x{converted.height}, but the output is "
                f"{self.written.width}x{self.written.height}"
            )
        if row:
            return frame, [raw.encode(converted, Layout.of(self.written))]
        header = y4m.header(converted, self._stated.field, self._rate) if first else b""
        tight = Layout.of(PixFormat(plain, converted.width, converted.height))
        return frame, [header + y4m.FRAME_MARKER, raw.encode(converted, tight)]

    def _plain(self, source: PixelFormat) -> PixelFormat:
        """The regular format that a frame takes on its way out."""
        row = self._target.format
        if row is None:
            return y4m.carrier(source)
        return row if row.regular else lookup(str(row.decodes_to))

    def _colour(self, plain: PixelFormat) -> Colorimetry:
        row, colour = self._target.format, self._target.colour
        if row and is_jpeg(row):
            return Colorimetry("jpeg").resolved(plain)
        if self._from_picture:
            # A picture has no range to keep: a buffer made from it gets V4L2's defaults.
            return colour.over(self._stated.colour).resolved(plain)
        return colour

    def _description(self, frame: Frame, row: PixelFormat) -> PixFormat:
        actual, usual = frame.colour.resolved(frame.format), Colorimetry().resolved(frame.format)
        matters = {"quantization", {"yuv": "ycbcr_enc", "hsv": "hsv_enc"}.get(frame.format.model)}
        unusual = {
            name: value
            for name, value in actual._asdict().items()
            if name in matters and value != getattr(usual, name) and not is_jpeg(row)
        }
        woven = "interlaced" if frame.interlaced and row.regular else None
        return replace(
            self._target, format=row, width=frame.width, height=frame.height, field=woven, **unusual
        )
