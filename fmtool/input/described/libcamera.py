"""The output of libcamera's `cam`, and the log that any libcamera program prints."""

from __future__ import annotations

import re
from dataclasses import replace

from fmtool.formats import lookup
from fmtool.v4l2.layout import try_layout
from fmtool.v4l2.spec import DumpSpec

_STREAM = r"(\d{1,10})x(\d{1,10})-(\w+)(?:/(\S+))?"
_CONFIGURED = re.compile(rf"\((\d)\) {_STREAM}")
_LISTED = re.compile(rf"(?:^ ?|stream|adjusted to )(\d)?:? ?{_STREAM}", re.MULTILINE)
_COLOUR_SPACES = {
    "raw": DumpSpec(colorspace="raw"),
    "srgb": DumpSpec(colorspace="srgb"),
    "sycc": DumpSpec(colorspace="jpeg"),
    "smpte170m": DumpSpec(colorspace="smpte170m"),
    "rec709": DumpSpec(colorspace="rec709"),
    "rec2020": DumpSpec(colorspace="bt2020"),
}
_ENCODINGS = {"rec601": "601", "rec709": "709", "rec2020": "bt2020"}
_TRANSFERS = {"linear": "none", "srgb": "srgb", "rec709": "rec709"}
_RANGES = {"full": "full-range", "limited": "lim-range"}


def read(text: str) -> list[DumpSpec]:
    lines = re.findall(r"configuring streams:(.*)", text)
    streams = _CONFIGURED.findall(lines[-1]) if lines else _LISTED.findall(text)
    found = []
    for number, width, height, name, colour in streams:
        # libcamera's names are DRM's, in which RGB888 has blue first.
        fmt = lookup("MJPEG" if name == "MJPEG" else "drm:" + name)
        pix = replace(_colour(colour.lower()), format=fmt, width=int(width), height=int(height))
        used = re.search(rf"stream{number or 0} seq: \d+ bytesused: ([\d/]{{1,60}})", text)
        found.append(_with_sizes(pix, used[1]) if used else pix)
    return found


def _colour(text: str) -> DumpSpec:
    """A name, or primaries/transfer/encoding/range."""
    primaries, transfer, encoding, span, *_ = [*text.split("/"), "", "", ""]
    parts = DumpSpec(
        xfer_func=_TRANSFERS.get(transfer),
        ycbcr_enc=_ENCODINGS.get(encoding),
        quantization=_RANGES.get(span),
    )
    return parts.over(_COLOUR_SPACES.get(primaries, DumpSpec()))


def _with_sizes(pix: DumpSpec, used: str) -> DumpSpec:
    """`cam` prints no stride, but the bytes in the first plane give it away."""
    sizes = tuple(int(size) for size in used.split("/") if size)
    tight = try_layout(pix)
    if not tight or not sizes:
        return pix
    first = tight.planes[0].size if len(sizes) > 1 else tight.sizeimage
    stride, inexact = divmod(sizes[0] * tight.bytesperline[0], first)
    padded = replace(pix, bytesperline=() if inexact else (stride,), sizeimage=sizes)
    return padded if try_layout(padded) else pix
