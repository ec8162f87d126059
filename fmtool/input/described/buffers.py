"""What a capture log says of each buffer: `v4l2-ctl --verbose`, `yavta` and libcamera's `cam`.

Source: v4l2-ctl-streaming.cpp, video_do_capture in yavta.c, and cam/camera_session.cpp.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from fmtool.input.described.text import phrase

_STREAM_ON = phrase(r"VIDIOC_STREAMON|buffers requested|configuring streams|SOURCE CHANGE")
_V4L2_CTL = phrase(
    r"(?:cap dqbuf|(?<!out.)idx): \d{1,4} seq: (?P<sequence>\d{1,10}) bytesused: (?P<used>\d{1,10})"
    r"(?:/\d{1,10}){0,7}(?: (?!field:)(?:offset|compression|ts|delta(?: now)?|fps|dropped): "
    r"[-+\d./%]{1,40}(?: ms)?){0,8}(?: field: (?P<field>\w{1,12})(?: \w{3,6}-\w{3,6})?)?"
    r"(?: \((?P<flags>[^()]{1,200})\))?"
)
_OLD_V4L2_CTL = phrase(
    r"Type ?: \w{3,5} Capture(?: Multiplanar)? Flags ?:(?P<flags>[^:]{0,200})Field ?: "
    r"(?P<field>\w{1,12})[^:]{0,20}Sequence ?: (?P<sequence>\d{1,10}) Length ?: \d{1,10} "
    r"Bytesused ?: \d{1,10} Timestamp ?: (?!0\.0{6})"
)
_YAVTA = phrase(
    r"\(\d{1,4}\) \[(?P<flags>[E-])\] (?:(?P<field>[a-z-]{3,13}) )?(?P<sequence>\d{1,10}) "
    r"\d{1,10} (?:B|bytes)\b"
)
_CAM = phrase(r"(?P<stream>(?:cam\d-)?stream\d) seq: (?P<sequence>\d{1,10}) bytesused:")


class Buffer(NamedTuple):
    """One buffer that a capture queue gave to the tool."""

    sequence: int
    field: str  # in lower case, or "" where the tool prints none
    error: bool  # V4L2_BUF_FLAG_ERROR
    saved: bool  # the tool writes such a buffer to its file, unless it was told to skip it
    first: bool  # streaming has just started, or started again


def read(text: str) -> Iterator[Buffer]:
    """Of several streams only the first, since a sensor's dropped frame is missing from all."""
    pattern = next((p for p in (_V4L2_CTL, _YAVTA, _CAM, _OLD_V4L2_CTL) if p.search(text)), None)
    before: re.Match[str] | None = None
    for match in pattern.finditer(text) if pattern else ():
        values = match.groupdict("")
        flags = values.get("flags", "")
        empty = values.get("used") == "0"
        if (empty and "last" in flags) or (before and pattern is _CAM and match[1] != before[1]):
            continue  # a codec ends its stream with an empty buffer, which some flag as an error
        error = flags == "E" or "error" in flags
        yield Buffer(
            int(values["sequence"]),
            values.get("field", "").lower(),
            error,
            saved=pattern is _YAVTA or not (error or empty),
            first=not before or bool(_STREAM_ON.search(text, before.end(), match.start())),
        )
        before = match
