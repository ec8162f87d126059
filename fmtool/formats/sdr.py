"""Software-defined radio sample formats. A group is one sample: I and Q, or I alone."""

from typing import Any

from fmtool.formats.pixel_format import PixelFormat, coded
from fmtool.formats.plane import Plane


def _radio(name: str, fourcc: str | None, *planes: Plane, **fields: Any) -> PixelFormat:
    return coded(name, fourcc, "sdr", "fmtool.codecs.sdr", planes=planes, **fields)


def _planar(nominal: int) -> PixelFormat:
    """The name counts two low bits that may hold anything."""
    bits = nominal - 2
    planes = (Plane(f"{part}{bits} x{32 - bits}", big_endian=True) for part in "IQ")
    note = "Q starts halfway through each buffer: 65,536 bytes, unless --sizeimage says otherwise."
    return _radio(f"PCU{nominal}BE", f"PC{nominal}", *planes, note=note)


FORMATS = (
    _radio("CU8", "CU08", Plane("I8, Q8")),
    _radio("CU16LE", "CU16", Plane("I16, Q16")),
    _radio("CS8", "CS08", Plane("I8, Q8"), signed=True),
    _radio("CS14LE", "CS14", Plane("x2 I14, x2 Q14"), signed=True),
    _radio("RU12LE", "RU12", Plane("x4 I12")),
    *map(_planar, (16, 18, 20)),
    _radio(
        "cf32",
        None,
        aka="cf32_le fc32 cfile complex64",
        note="Little-endian float32 I and Q from -1 to 1, as GNU Radio reads them.",
    ),
)
