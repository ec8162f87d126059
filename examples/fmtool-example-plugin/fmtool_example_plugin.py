"""Two formats that a vendor's kernel might have."""

from fmtool import Tile, packed, planar

FORMATS = (
    # Three 10-bit grey samples in each little-endian 32-bit word.
    packed("Y10_LE32", "XY10", "x2 Y10*3", "gst:GRAY10_LE32"),
    # NV12 in tiles of 8 bytes by 8 rows.
    planar("NV12_8L8", "T812", "Y8 / Cb8, Cr8", (2, 2), tiles=(Tile(8, 8),)),
)
