"""Frames of one format as buffers of another."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from fmtool.codecs import picture, raw
from fmtool.codecs.protocol import Packet, codec_of, is_jpeg
from fmtool.colour.convert import convert
from fmtool.colour.style import Style
from fmtool.formats import PixelFormat, lookup
from fmtool.frame import Bytes, Frame
from fmtool.output import y4m
from fmtool.support.errors import InputError, UnsupportedError
from fmtool.v4l2.colorimetry import Colorimetry
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec

_PLAIN = Style()


class Transcoder:
    """`target` has the format to write, or none for y4m. The first frame fixes the size.

    Give it the first frame alone; after that it may be called from several threads.
    """

    def __init__(
        self,
        source: PixelFormat,
        stated: DumpSpec,
        target: DumpSpec,
        style: Style = _PLAIN,
        rate: float = 30,
    ) -> None:
        fmt = target.format
        self._copies = bool(fmt and is_jpeg(fmt) and is_jpeg(source))
        if fmt and not fmt.can_encode:
            plain = f"; {fmt.decodes_to} holds the same samples" if fmt.decodes_to else ""
            raise UnsupportedError(f"{fmt.name} cannot be written{plain}")
        self._stated, self._target, self._style = stated, target, style
        self._from_picture = source is picture.FORMAT or is_jpeg(source)
        self._rate = Fraction(rate).limit_denominator(1001)
        self.written = DumpSpec()  # the options that read the output back

    def transcode(self, packet: Packet) -> tuple[Frame, list[bytes | Bytes]]:
        """The frame that was read, and the pieces to write for it."""
        fmt = self._target.format
        if fmt and fmt.companding and packet.layout and packet.layout.format.name == fmt.name:
            frame = raw.unpack(packet.data(), packet.layout)  # coding twice would lose
        else:
            frame = packet.decode()
        first = self.written.format is None
        if self._copies:
            if first:
                self.written = self._description(frame, fmt or frame.format)
            return frame, [packet.data()]
        plain = self._plain(frame.format)
        converted = convert(frame, plain, self._colour(plain), self._style)
        if first:
            self.written = self._description(converted, fmt or plain)
        if fmt and not fmt.regular:
            return frame, [codec_of(fmt).encode(converted, self.written)]
        if (converted.width, converted.height) != (self.written.width, self.written.height):
            raise InputError(
                f"it is {converted.width}x{converted.height}, but the output is "
                f"{self.written.width}x{self.written.height}"
            )
        if fmt:
            return frame, [raw.encode(converted, Layout.of(self.written))]
        header = y4m.header(converted, self._stated.field, self._rate) if first else b""
        tight = Layout.of(DumpSpec(plain, converted.width, converted.height))
        return frame, [header + y4m.FRAME_MARKER, raw.encode(converted, tight)]

    def _plain(self, source: PixelFormat) -> PixelFormat:
        """The regular format that a frame takes on its way out."""
        fmt = self._target.format
        if fmt is None:
            return y4m.carrier(source)
        return fmt if fmt.regular else lookup(str(fmt.decodes_to))

    def _colour(self, plain: PixelFormat) -> Colorimetry:
        fmt, colour = self._target.format, self._target.colour
        if fmt and is_jpeg(fmt):
            return Colorimetry("jpeg").resolved(plain)
        if self._from_picture:
            # A picture has no range to keep: a buffer made from it gets V4L2's defaults.
            return colour.over(self._stated.colour).resolved(plain)
        return colour

    def _description(self, frame: Frame, fmt: PixelFormat) -> DumpSpec:
        actual, usual = frame.colour.resolved(frame.format), Colorimetry().resolved(frame.format)
        matters = {"quantization", {"yuv": "ycbcr_enc", "hsv": "hsv_enc"}.get(frame.format.model)}
        unusual = {
            name: value
            for name, value in actual._asdict().items()
            if name in matters and value != getattr(usual, name) and not is_jpeg(fmt)
        }
        woven = "interlaced" if frame.interlaced and fmt.regular else None
        return replace(
            self._target, format=fmt, width=frame.width, height=frame.height, field=woven, **unusual
        )
