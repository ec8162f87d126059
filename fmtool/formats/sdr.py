"""Software-defined radio sample formats."""

from fmtool.formats.row import PixelFormat

ROWS: tuple[PixelFormat, ...] = ()
