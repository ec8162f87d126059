"""The output of `v4l2-ctl --get-subdev-fmt`. Source: utils/v4l2-ctl/v4l2-ctl-subdev.cpp."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described import bus
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase, stretches
from fmtool.input.described.v4l2_ctl import Section

_FORMAT = phrase(
    r"Width/Height ?: ?\S{1,30} Mediabus Code ?: ?0x([0-9a-f]{1,8})"
    r"(?: \(MEDIA_BUS_FMT_(\w{1,40}))?",
    re.IGNORECASE,
)


def read(text: str) -> Iterator[Statement]:
    return bus.statements(_pads(text))


def _pads(text: str) -> Iterator[Statement]:
    for match, end in reversed(list(stretches(_FORMAT, text))):
        section = Section(match, end)
        code = match[2] or bus.NAME_OF.get(int(match[1], 16), "0x" + match[1])
        yield Statement(match, code, *section.size(), enums=section.enums())
