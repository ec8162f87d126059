"""Media bus formats. They only suggest a memory format, and tell neither stride nor packing.

Source: Documentation/userspace-api/media/v4l/subdev-formats.rst, and media-bus-format.h.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from fmtool.input.described.statement import Statement
from fmtool.input.described.text import line_of
from fmtool.support.errors import FormatError
from fmtool.v4l2.spec import DumpSpec

# For an older v4l2-ctl, which prints only the number. Each run of names counts up from its code.
_CODES = {
    0x1001: "RGB444_2X8_PADHI_BE RGB444_2X8_PADHI_LE RGB555_2X8_PADHI_BE RGB555_2X8_PADHI_LE "
    "BGR565_2X8_BE BGR565_2X8_LE RGB565_2X8_BE RGB565_2X8_LE RGB666_1X18 RGB888_1X24",
    0x100D: "ARGB8888_1X32 RBG888_1X24 RGB888_1X32_PADHI",
    0x1013: "BGR888_1X24",
    0x1016: "RGB444_1X12 RGB565_1X16",
    0x2001: "Y8_1X8 UYVY8_1_5X8 VYUY8_1_5X8 YUYV8_1_5X8 YVYU8_1_5X8 UYVY8_2X8 VYUY8_2X8 YUYV8_2X8 "
    "YVYU8_2X8 Y10_1X10 YUYV10_2X10 YVYU10_2X10 YUYV10_1X20 YVYU10_1X20 UYVY8_1X16 VYUY8_1X16 "
    "YUYV8_1X16 YVYU8_1X16 Y12_1X12",
    0x2025: "YUV8_1X24",
    0x202C: "Y10_2X8_PADHI_LE Y14_1X14 Y16_1X16",
    0x3001: "SBGGR8_1X8 SGRBG8_1X8 SBGGR10_2X8_PADHI_BE SBGGR10_2X8_PADHI_LE SBGGR10_2X8_PADLO_BE "
    "SBGGR10_2X8_PADLO_LE SBGGR10_1X10 SBGGR12_1X12 SGRBG10_DPCM8_1X8 SGRBG10_1X10 "
    "SBGGR10_DPCM8_1X8 SGBRG10_DPCM8_1X8 SRGGB10_DPCM8_1X8 SGBRG10_1X10 SRGGB10_1X10 SGBRG12_1X12 "
    "SGRBG12_1X12 SRGGB12_1X12 SGBRG8_1X8 SRGGB8_1X8 SBGGR10_ALAW8_1X8 SGBRG10_ALAW8_1X8 "
    "SGRBG10_ALAW8_1X8 SRGGB10_ALAW8_1X8 SBGGR14_1X14 SGBRG14_1X14 SGRBG14_1X14 SRGGB14_1X14 "
    "SBGGR16_1X16 SGBRG16_1X16 SGRBG16_1X16 SRGGB16_1X16",
    0x4001: "JPEG_1X8",
    0x5001: "S5C_UYVY_JPEG_1X8",
}
NAME_OF = {code: n for first, run in _CODES.items() for code, n in enumerate(run.split(), first)}

_CODE = re.compile(r"(.*?)(?:_?(\d(?:_5)?X\d+)(\w*))?")
_SENSOR = re.compile(r"(?:Y|S[RGB]{4})(8|10|12|14|16)(_ALAW8|_DPCM8)?")
_IN_MEMORY = {
    "RGB444": "RGB444",
    "RGB555": "RGB555",
    "RGB565": "RGB565",
    "BGR565": "drm:BGR565",
    "RGB888": "RGB24 BGR24 XBGR32",
    "BGR888": "BGR24 RGB24",
    "ARGB8888": "ABGR32",
    "Y8": "GREY",
    "UV8": "UV8",
    "YUV8": "YUV24",
    "AYUV8": "AYUV32",
    "YUYV10": "Y210",
    "YUYV12": "Y212",
    "JPEG": "JPEG",
    "S5C_UYVY_JPEG": "S5C_UYVY_JPG",
    **{order + depth: order for order in ("YUYV", "YVYU", "UYVY", "VYUY") for depth in ("8", "")},
}
_BIG_ENDIAN = {"RGB555": "RGB555X", "RGB565": "RGB565X"}


def statements(pads: Iterable[Statement]) -> Iterator[Statement]:
    """Statements of memory formats, from those whose `format` is the name of a bus format."""
    pad, found = None, False
    for pad in pads:
        for name, quirks in in_memory(pad.format or ""):
            found = True
            yield replace(pad, format=name, base=quirks, listed=True)
    if pad and pad.where and not found:
        problem = f"the bus format {pad.format} has no known memory format; give -f and -s"
        raise FormatError(f"{line_of(pad.where)}: {problem}")


def in_memory(code: str) -> list[tuple[str, DumpSpec]]:
    parts = _CODE.fullmatch(code.upper())
    assert parts
    name, transfers, suffix = parts.groups("")
    if transfers == "1_5X8":
        names = ["NV12"]
    elif name in _IN_MEMORY:
        names = _IN_MEMORY[name].split()
    elif sensor := _SENSOR.fullmatch(name):
        may_be_packed = sensor[1] in ("10", "12", "14") and not sensor[2] and not suffix
        names = [name.replace("_", ""), *[name + "P"] * may_be_packed]
    else:
        return []
    if transfers == "1X32":
        names.reverse()  # the one of 4 bytes first
    # Two bytes a sample reach memory in the order of the bus, unless the receiver swaps them.
    quirks = DumpSpec(bit_align="msb" if transfers == "2X8" and "PADLO" in suffix else None)
    found = [(each, quirks) for each in names]
    if transfers == "2X8" and suffix.endswith("_BE"):
        as_sent = _BIG_ENDIAN.get(name)
        found.insert(0, (as_sent, quirks) if as_sent else (names[0], replace(quirks, endian="big")))
    return found
