"""The values of the V4L2 enums, in each spelling that users and tools give them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.support.errors import FormatError

# Number: v4l2-ctl's option value, then what it prints or once printed, and other names.
ENUMS: dict[str, dict[int, str]] = {
    "field": {
        0: "any",
        1: "none|progressive",
        2: "top",
        3: "bottom",
        4: "interlaced",
        5: "seq_tb|Sequential Top-Bottom",
        6: "seq_bt|Sequential Bottom-Top",
        7: "alternate|Alternating",
        8: "interlaced_tb|Interlaced Top-Bottom",
        9: "interlaced_bt|Interlaced Bottom-Top",
    },
    "colorspace": {
        0: "default",
        1: "smpte170m|Broadcast NTSC/PAL",
        2: "smpte240m|1125-Line",
        3: "rec709|bt709|709|HDTV and modern devices",
        4: "bt878|Broken Bt878",
        5: "470m|470 System M|NTSC/M",
        6: "470bg|470 System BG|PAL/SECAM BG",
        7: "jpeg",
        8: "srgb",
        9: "oprgb|AdobeRGB",
        10: "bt2020|rec2020",
        11: "raw",
        12: "dcip3",
    },
    "ycbcr_enc": {
        0: "default",
        1: "601|ITU-R 601|bt601|rec601",
        2: "709|Rec. 709|bt709",
        3: "xv601|xvYCC 601",
        4: "xv709|xvYCC 709",
        5: "sycc",
        6: "bt2020|rec2020",
        7: "bt2020c|BT.2020 Constant Luminance|BT2020_CONST_LUM",
        8: "smpte240m",
    },
    "quantization": {
        0: "default",
        1: "full-range|full|pc",
        2: "lim-range|Limited Range|limited|lim|tv",
    },
    "xfer_func": {
        0: "default",
        1: "rec709|709|bt709",
        2: "srgb",
        3: "oprgb|AdobeRGB",
        4: "smpte240m",
        5: "none|linear",
        6: "dcip3",
        7: "smpte2084|pq",
    },
    "hsv_enc": {0: "default", 128: "180|HSV with Hue 0-179", 129: "256|HSV with Hue 0-255"},
}


def values(enum: str) -> Iterator[str]:
    return (spellings.partition("|")[0] for spellings in ENUMS[enum].values())


def parse(enum: str, text: str | int) -> str:
    """The usual spelling of a value given by any name or by number."""
    key = _squash(str(text)).removeprefix("v4l2").removeprefix(_squash(enum))
    for number, spellings in ENUMS[enum].items():
        names = spellings.split("|")
        if key in (*map(_squash, names), str(number), hex(number)):
            return names[0]
    raise FormatError(f"{text!r} is no {enum} value; choose from {', '.join(values(enum))}")


def _squash(text: str) -> str:
    return re.sub(r"[\s._-]", "", text.lower())
