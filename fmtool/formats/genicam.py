"""The packings of GenICam's Pixel Format Naming Convention that V4L2 has no name for."""

from collections.abc import Iterator

from fmtool.formats.mosaic import BAYER_ORDERS
from fmtool.formats.pixel_format import PixelFormat, packed

_GROUPS = {
    # USB3 Vision: a little-endian bit stream.
    "10p": "Y10*4",
    "12p": "Y12*2",
    "14p": "Y14*4",
    # GigE Vision: two pixels in three bytes, with their low bits in the middle one.
    "10Packed": "Y8, x2 +Y2 x2 +Y2, Y8",
    "12Packed": "Y8, +Y4*2, Y8",
}
_WHOLE_BYTES = "Each row starts on a new byte, as in PFNC if the width is a multiple of 4."


def _formats() -> Iterator[PixelFormat]:
    for suffix, spec in _GROUPS.items():
        note = _WHOLE_BYTES if suffix.endswith("p") else None
        yield packed(f"Mono{suffix}", None, spec, f"pfnc:Mono{suffix}", note=note)
        for order in BAYER_ORDERS:
            name, mosaic = f"Bayer{order[:2]}{suffix}", spec.replace("Y", "raw")
            yield packed(name, None, mosaic, f"pfnc:{name}", family="bayer", cfa=order, note=note)


FORMATS = tuple(_formats())
