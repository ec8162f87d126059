"""The output of `yavta`. Source: video_get_format and video_set_format in yavta.c."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase

_FORMAT = phrase(
    r"Video format(?: set)?: [^(]{0,40}\(([0-9a-f]{8})\) (\d{1,10})x(\d{1,10})"
    r"(?: \(stride (\d{1,10})\))?(?: field ([\w-]{1,20}))?(?: buffer size (\d{1,10}))?",
    re.IGNORECASE,
)
_PLANE = phrase(r"Stride (\d{1,10}), buffer size (\d{1,10})", re.IGNORECASE)


def read(text: str) -> Iterator[Statement]:
    for last in list(_FORMAT.finditer(text))[-1:]:
        code, width, height, stride, field, size = last.groups()
        planes = _PLANE.findall(text, last.end(), last.end() + 1000) or [(stride, size)]
        strides, sizes = ([n for n in column if n] for column in zip(*planes, strict=True))
        yield Statement(last, "0x" + code, width, height, strides, sizes, {"field": field})
