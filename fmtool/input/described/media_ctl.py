"""The output of `media-ctl -p`. It gives bus formats, which only suggest a memory format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from fmtool.formats import PixelFormat, lookup
from fmtool.input.described.text import encodings, enum_value
from fmtool.support.errors import FormatError
from fmtool.v4l2.spec import DumpSpec

_PAD_FORMAT = re.compile(r"fmt:(\w{1,40})/(\d{1,10})x(\d{1,10})([^\]]{0,400})")
_ENTITY = re.compile(r"- entity \d+: (.{1,80}?) \(\d+ pads?.*\s+type (Node|V4L2 subdev)")
_ENABLED_LINK = re.compile(r'-> "(.{1,80}?)":\d+ \[ENABLED')
_BUS_WIDTH = re.compile(r"_?\d(_5)?X\d+(_\w+)?$")
_IN_MEMORY = {
    "RGB888": ("RGB24", "BGR24", "XBGR32"),
    "BGR888": ("BGR24", "RGB24"),
    "ARGB8888": ("ABGR32",),
    "YUV8": ("YUV24",),
    "AYUV8": ("AYUV32",),
    "YUYV10": ("Y210",),
    "YUYV12": ("Y212",),
    "S5C_UYVY_JPEG": ("S5C_UYVY_JPG",),
}


def read(text: str) -> list[DumpSpec]:
    """The pads that feed a video node, or else every pad."""
    nodes = {name for name, kind in _ENTITY.findall(text) if kind == "Node"}
    pads = [pad for pad in re.split(r"\bpad\d+: ", text) if _PAD_FORMAT.search(pad)]
    feeding = [pad for pad in pads if nodes.intersection(_ENABLED_LINK.findall(pad))]
    for group in (feeding, pads):
        if found := [pix for pad in group for pix in _pad_formats(pad)]:
            return found
    if pads:
        raise FormatError("none of its bus formats has a known memory format; give -f and -s")
    return []


def _pad_formats(pad: str) -> Iterator[DumpSpec]:
    for code, width, height, rest in _PAD_FORMAT.findall(pad):
        stated = dict(re.findall(r"\b(field|colorspace|xfer|ycbcr|quantization):([\w-]+)", rest))
        ycbcr_enc, hsv_enc = encodings(stated.get("ycbcr"))
        for fmt in _memory_formats(code) if int(width) and int(height) else ():
            yield DumpSpec(
                fmt,
                int(width),
                int(height),
                field=enum_value("field", stated.get("field")),
                colorspace=enum_value("colorspace", stated.get("colorspace")),
                ycbcr_enc=ycbcr_enc,
                hsv_enc=hsv_enc,
                quantization=enum_value("quantization", stated.get("quantization")),
                xfer_func=enum_value("xfer_func", stated.get("xfer")),
            )


def _memory_formats(code: str) -> Iterator[PixelFormat]:
    name = _BUS_WIDTH.sub("", code)
    plain = re.sub(r"^([YUV]{4})8$", r"\1", name).replace("_", "")
    names = _IN_MEMORY.get(name, (plain, plain + "P"))
    if "_1_5X8" in code:
        names = ("NV12",)
    elif plain == "RGB565" and code.endswith("_BE"):
        names = ("RGB565X", "RGB565")
    for candidate in names:
        with suppress(FormatError):
            yield lookup(candidate)
