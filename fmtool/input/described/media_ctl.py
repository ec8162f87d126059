"""The output of `media-ctl -p`. Source: utils/media-ctl/media-ctl.c of v4l-utils."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described import bus
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase, stretches

_PAD = re.compile(r"\A|\bpad\d{1,4}:")
_PAD_FORMAT = re.compile(r"fmt:(\w{1,40})/([1-9]\d{0,9})x([1-9]\d{0,9})([^\]]{0,400})")
_ENTITY = phrase(r"entity \d{1,9}: ([^(]{1,80}) \(\d{1,4} pads?[^)]{0,40}\) type Node")
_ENABLED_LINK = phrase(r'-> "([^"]{1,80})":\d{1,4} \[ENABLED')
_SETTING = re.compile(r"\b(field|colorspace|xfer|ycbcr|quantization):([\w-]+)")
_ENUM_OF = {"xfer": "xfer_func", "ycbcr": "ycbcr_enc"}


def read(text: str) -> Iterator[Statement]:
    """The pads that feed a video node, or else every pad."""
    if not _PAD_FORMAT.search(text):
        return iter(())
    nodes = {tuple(name.split()) for name in _ENTITY.findall(text)}
    every: list[re.Match[str]] = []
    feeding: list[re.Match[str]] = []
    for pad, end in stretches(_PAD, text):
        formats = list(_PAD_FORMAT.finditer(text, pad.end(), end))
        every += formats
        if any(
            tuple(name.split()) in nodes for name in _ENABLED_LINK.findall(text, pad.end(), end)
        ):
            feeding += [match for match in formats if bus.in_memory(match[1])]
    return bus.statements(map(_statement, feeding or every))


def _statement(match: re.Match[str]) -> Statement:
    enums = {_ENUM_OF.get(key, key): value for key, value in _SETTING.findall(match[4])}
    return Statement(match, match[1], match[2], match[3], enums=enums)
