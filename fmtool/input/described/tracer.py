"""The JSON of `v4l2-tracer trace`. Source: utils/v4l2-tracer in v4l-utils.

It is scanned and not parsed, as the trace of a program that crashed has no end.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.ioctls import MAX_CALL, Call, in_force
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase, stretches

_IOCTL = phrase(r'"fd": ?(\d{1,9}), ?"ioctl": ?"(\w{0,40})"')
_TYPE = phrase(r'"type": ?"(\w{1,60})"')
_END_OF_FORMAT = re.compile(r"\}\s{0,3}\}\s{0,3}\}")


def read(text: str) -> Iterator[Statement]:
    return in_force(_calls(text))


def _calls(text: str) -> Iterator[Call]:
    for match, end in stretches(_IOCTL, text):
        if match[2] in ("VIDIOC_G_FMT", "VIDIOC_S_FMT", "VIDIOC_TRY_FMT"):
            rest = text[match.end() : min(end, match.end() + MAX_CALL)]
            before, _, after = rest.partition('"from_driver"')
            answer, *closed = _END_OF_FORMAT.split(after, 1)
            kind = _TYPE.search(answer)
            done = closed and '"errno"' not in before
            is_try = match[2] == "VIDIOC_TRY_FMT"
            yield Call(match, match[1], is_try, kind[1] if kind else "", answer if done else None)
