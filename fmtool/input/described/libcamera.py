"""The output of libcamera's `cam` and of the rpicam programs, and libcamera's own log.

Source: camera.cpp, color_space.cpp and cam/camera_session.cpp in libcamera; rpicam_raw.cpp.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase
from fmtool.v4l2.layout import try_layout
from fmtool.v4l2.spec import DumpSpec

_STREAM = r"(\d{1,10})x(\d{1,10})- ?(\w{1,40})(?:/([\w/]{1,60}))?"
_CONFIGURING = phrase(rf"configuring streams:(?: \(\d\) {_STREAM}){{1,10}}")
_CONFIGURED = phrase(rf"\((\d)\) {_STREAM}")
_LISTED = phrase(rf"(?:^|stream|adjusted to )(\d)?:? ?{_STREAM}", re.MULTILINE)
_RAW_STREAM = phrase(r"Raw stream: (\d{1,10})x(\d{1,10}) stride (\d{1,10}) format (\w{1,40})")
_BYTES_USED = phrase(r"stream(\d) seq: \d{1,10} bytesused: (\d{1,10}(?:/\d{1,10}){0,3})")
_COLOUR_SPACES = {"sycc": "jpeg", "unset": None, "": None}


def read(text: str) -> Iterator[Statement]:
    for raw in list(_RAW_STREAM.finditer(text))[-1:]:
        yield Statement(raw, format_name(raw[4]), raw[1], raw[2], [raw[3]])
    lines = list(_CONFIGURING.finditer(text))
    streams = _CONFIGURED.finditer(text, *lines[-1].span()) if lines else _LISTED.finditer(text)
    # A damaged frame may be short, so the commonest size counts.
    counts = Counter(_BYTES_USED.findall(text, lines[-1].end() if lines else 0))
    used = dict(pair for pair, _ in reversed(counts.most_common()))
    for match in streams:
        number, width, height, name, colour = match.groups("")
        sizes = used.get(number or "0")
        yield Statement(
            match,
            format_name(name),
            width,
            height,
            enums=colour_space(colour),
            variants=partial(_with_sizes, used=sizes) if sizes else None,
        )


def format_name(name: str) -> str:
    """libcamera's names are DRM's, in which RGB888 has blue first. It once printed numbers."""
    return "MJPEG" if name in ("MJPEG", "0x47504a4d") else "drm:" + name


def colour_space(text: str) -> dict[str, str | None]:
    """A name, or primaries/transfer/encoding/range."""
    primaries, transfer, encoding, span, *_ = [*text.lower().split("/"), "", "", ""]
    return {
        "colorspace": _COLOUR_SPACES.get(primaries, primaries),
        "xfer_func": transfer or None,
        "ycbcr_enc": None if encoding in ("", "none") else encoding,
        "quantization": span or None,
    }


def _with_sizes(spec: DumpSpec, used: str) -> list[DumpSpec]:
    """`cam` prints no stride, but the bytes in the first plane give it away."""
    sizes = tuple(map(int, used.split("/")))
    if not (tight := try_layout(spec)):
        return [spec]
    first = tight.planes[0].size if len(sizes) > 1 else tight.sizeimage
    stride, inexact = divmod(sizes[0] * tight.bytesperline[0], first)
    padded = replace(spec, bytesperline=() if inexact else (stride,), sizeimage=sizes)
    return [padded if try_layout(padded) else spec]
