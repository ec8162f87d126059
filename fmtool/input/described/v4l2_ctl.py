"""The output of `v4l2-ctl -V` and `--all`."""

from __future__ import annotations

import re

from fmtool.formats import lookup
from fmtool.input.described.text import encodings, enum_value, whole_number
from fmtool.support.errors import FormatError
from fmtool.v4l2.spec import DumpSpec

_HEADING = re.compile(
    r"Format (?:Video|SDR|VBI|Sliced|Metadata)[A-Za-z ]{0,40}:|Framebuffer Format ?:", re.IGNORECASE
)
_WANTED = re.compile(r"Format (Video|SDR) (Capture|Output)( Multiplanar)? ?:", re.IGNORECASE)


def read(text: str) -> list[DumpSpec]:
    """Capture before output, and the latest first, since a later run follows a change."""
    headings = _HEADING.findall(text) or ["Format Video Capture:"]  # a paste may lack it
    sections = zip(headings, _HEADING.split(text)[-len(headings) :], strict=True)
    wanted = [(heading, body) for heading, body in sections if _WANTED.fullmatch(heading)]
    wanted.reverse()
    wanted.sort(key=lambda section: "output" in section[0].lower())
    return [pix for _, body in wanted if (pix := _section(body))]


def _values(body: str, label: str) -> list[str]:
    return [value.strip() for value in re.findall(rf"\b{label} ?:(.*)", body, re.IGNORECASE)]


def _stated(body: str, label: str) -> str | None:
    """Without "(maps to ...)", which v4l2-ctl gets wrong for newer formats."""
    values = _values(body, label)
    return values[0].partition("(")[0].strip() or None if values else None


def _section(body: str) -> DumpSpec | None:
    names = _values(body, "(?:Pixel|Sample) Format")
    if not names:
        return None
    fourcc = re.match(r"['\"]([^'\"]+)['\"](-BE)?|(\S+)", names[0])
    if not fourcc:
        raise FormatError("its Pixel Format line is empty")
    fmt = lookup(fourcc[3] or fourcc[1] + (fourcc[2] or ""))
    if fmt.family == "sdr":
        return DumpSpec(fmt, sizeimage=_numbers(body, "Buffer Size", 1))
    size = _stated(body, "Width/Height")
    if size is None:
        raise FormatError("it has a Pixel Format line but no Width/Height")
    width, _, height = size.partition("/")
    planes = whole_number(_stated(body, "Number of planes") or "1", "number of planes")
    ycbcr_enc, hsv_enc = encodings(_stated(body, "YCbCr(?:/HSV)? Encoding"))
    return DumpSpec(
        fmt,
        whole_number(width, "width"),
        whole_number(height, "height"),
        bytesperline=_numbers(body, "Bytes per Line", planes),
        sizeimage=_numbers(body, "Size Image", planes),
        field=enum_value("field", _stated(body, "Field")),
        colorspace=enum_value("colorspace", _stated(body, "Colorspace")),
        ycbcr_enc=ycbcr_enc,
        hsv_enc=hsv_enc,
        quantization=enum_value("quantization", _stated(body, "Quantization")),
        xfer_func=enum_value("xfer_func", _stated(body, "Transfer Function")),
        premul_alpha="premultiplied" in (_stated(body, "Flags") or "").lower() or None,
    )


def _numbers(body: str, label: str, planes: int) -> tuple[int, ...]:
    values = _values(body, label)[:planes]
    if 0 < len(values) < planes:
        raise FormatError(f"it states {planes} planes, but has only {len(values)} {label} lines")
    return tuple(whole_number(value, label) for value in values)
