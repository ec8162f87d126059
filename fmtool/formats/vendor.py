"""V4L2's reserved vendor formats."""

from fmtool.formats.plane import Plane
from fmtool.formats.row import PixelFormat

_EVEN_LUMA = Plane("Y8", rows=2)
_ODD_LUMA = Plane("Y8", rows=2, first=(0, 1))
_CB = Plane("Cb8", pixels=2, rows=2)
_CR = Plane("Cr8", pixels=2, rows=2)


def _by_line(name: str, fourcc: str, *planes: Plane, signed: bool = True) -> PixelFormat:
    return PixelFormat(name, fourcc, "vendor", planes, (2, 2), interleaved=True, signed=signed)


ROWS = (
    _by_line("SPCA501", "S501", _EVEN_LUMA, _CB, _ODD_LUMA, _CR),
    _by_line("SPCA505", "S505", _EVEN_LUMA, _ODD_LUMA, _CB, _CR),
    _by_line("SPCA508", "S508", _EVEN_LUMA, _CB, _CR, _ODD_LUMA),
)
