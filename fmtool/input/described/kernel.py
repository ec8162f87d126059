"""The kernel's log, after `echo 3 > /sys/class/video4linux/video0/dev_debug`.

Source: v4l_print_format in drivers/media/v4l2-core/v4l2-ioctl.c.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.ioctls import MAX_CALL, Call, in_force
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase, stretches

_IOCTL = phrase(r"\b((?:video|vbi|swradio|v4l-touch)\d{1,3}): VIDIOC_(\w{1,40})")
_SUCCESS = phrase(r": type=([\w-]{1,30})")  # a failure has ": error -22" first
_FOURCC = phrase(r"(?<=format=)[^,=]{1,12} (?:little|big)-endian \((0x[0-9a-f]{8})\)")
_OLD_BIG_ENDIAN = re.compile(r"(?<=format=)(\w{3})\\xa0")


def read(text: str) -> Iterator[Statement]:
    return in_force(_calls(text), "; dev_debug must be 3 to log it")


def _calls(text: str) -> Iterator[Call]:
    for match, end in stretches(_IOCTL, text):
        if match[2] in ("G_FMT", "S_FMT", "TRY_FMT"):
            rest = text[match.end() : min(end, match.end() + MAX_CALL)]
            done = _SUCCESS.match(rest)
            answer = _OLD_BIG_ENDIAN.sub(r"\1-BE", _FOURCC.sub(r"\1", rest)) if done else None
            yield Call(match, match[1], match[2] == "TRY_FMT", done[1] if done else "", answer)
