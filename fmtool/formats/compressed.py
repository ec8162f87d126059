"""JPEG and the video codecs."""

from fmtool.formats.row import PixelFormat

ROWS: tuple[PixelFormat, ...] = ()
