"""GStreamer caps, alone or in the output of `gst-launch-1.0 -v`."""

from __future__ import annotations

import re
from dataclasses import replace

from fmtool.formats import lookup
from fmtool.input.described.text import whole_number
from fmtool.support.errors import FormatError
from fmtool.v4l2.layout import align, try_layout
from fmtool.v4l2.spec import DumpSpec

_CAPS = re.compile(
    r"((?:video|image)/[\w-]+)(?:\([\w:]{1,40}\))?((?:\s?,\s*[\w-]+ ?= ?[^,;!\n]*)+)"
)
_SINK_PAD = re.compile(r"Sink:[\w-]{1,80}\.Gst\w{0,20}Pad:sink: caps = (.*)")
_FIELD = re.compile(r"([\w-]+) ?= ?(?:\(\w+\))? ?[\"']?([^,\s\"']+)")
_CODED = {
    "image/jpeg": "MJPEG",
    "video/x-h263": "H263",
    "video/x-h264": "H264",
    "video/x-h265": "HEVC",
    "video/x-vp8": "VP8",
    "video/x-vp9": "VP9",
    "video/x-av1": "AV1",
    "video/x-dv": "DV",
}
# Colorimetry is range:matrix:transfer:primaries, in the numbers of GStreamer's video-color.h.
_NAMED = {
    "bt601": "2:4:16:4",
    "bt709": "2:3:5:1",
    "smpte240m": "2:5:6:5",
    "srgb": "1:1:7:1",
    "bt2020": "2:6:11:7",
    "bt2020-10": "2:6:13:7",
    "bt2100-pq": "2:6:14:7",
    "bt2100-hlg": "2:6:15:7",
}
_RANGES = {"1": "full-range", "2": "lim-range"}
_MATRICES = {"3": "709", "4": "601", "5": "smpte240m", "6": "bt2020"}
_TRANSFERS = {
    "1": "none",
    "5": "rec709",
    "6": "smpte240m",
    "7": "srgb",
    "12": "oprgb",
    "14": "smpte2084",
}
_PRIMARIES = {
    "1": "rec709",
    "2": "470m",
    "3": "470bg",
    "4": "smpte170m",
    "5": "smpte240m",
    "7": "bt2020",
    "8": "oprgb",
    "10": "dcip3",
}
_FIELD_ORDERS = {"top-field-first": "interlaced_tb", "bottom-field-first": "interlaced_bt"}
_ROW_ALIGNMENT = 4


def read(text: str) -> list[DumpSpec]:
    """The caps of the pipeline's sink, or else the last complete ones."""
    text = text.replace("\\", "")
    at_sinks = "\n".join(_SINK_PAD.findall(text))
    for media, rest in reversed(_CAPS.findall(text) + _CAPS.findall(at_sinks)):
        fields = dict(_FIELD.findall(rest))
        if media in _CODED:
            return [DumpSpec(lookup(_CODED[media]))]
        if media in ("video/x-raw", "video/x-bayer") and "format" in fields:
            pix = _raw(fields)
            return [*_as_gstreamer_pads(pix), pix]
    return []


def _raw(fields: dict[str, str]) -> DumpSpec:
    name = fields["format"]
    if name[0] in "{[":
        raise FormatError("its caps list several formats; save the negotiated ones (-v)")
    fmt = lookup("drm:" + fields["drm-format"] if "drm-format" in fields else "gst:" + name)
    sized = "width" in fields and "height" in fields
    width, height = (whole_number(fields[k], k) if sized else None for k in ("width", "height"))
    mode = fields.get("interlace-mode")
    field = (
        _FIELD_ORDERS.get(fields.get("field-order", ""), "interlaced")
        if mode == "interleaved"
        else None
    )
    if mode == "alternate" and height:
        field, height = mode, height // 2  # caps count the lines of both fields
    colorimetry = fields.get("colorimetry", "").lower()
    span, matrix, transfer, primaries, *_ = [
        *_NAMED.get(colorimetry, colorimetry).split(":"),
        "",
        "",
        "",
    ]
    return DumpSpec(
        fmt,
        width,
        height,
        field=field,
        colorspace=_PRIMARIES.get(primaries),
        ycbcr_enc=_MATRICES.get(matrix),
        quantization=_RANGES.get(span),
        xfer_func=_TRANSFERS.get(transfer),
    )


def _as_gstreamer_pads(pix: DumpSpec) -> list[DumpSpec]:
    """Unless a driver says otherwise, rows take multiples of 4 bytes, or whole 40-bit groups.

    4:2:0 has an even number of rows, and so have some other formats.
    """
    tight = try_layout(pix)
    if tight is None or tight.format.tiled:
        return []
    step = 5 if tight.planes[0].plane.size == 5 else _ROW_ALIGNMENT
    padded = replace(pix, bytesperline=tuple(align(stride, step) for stride in tight.bytesperline))
    even = replace(padded, scanlines=align(tight.height, 2))
    return [even] if tight.format.subsampling == (2, 2) else [padded, even]
