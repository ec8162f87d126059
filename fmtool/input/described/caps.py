"""GStreamer's caps as text, and which of them describe the file that a pipeline wrote."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from fmtool.input.described.text import phrase

_VALUE = r"\{[^{}]{0,4000}\}|\[[^\[\]]{0,200}\]|<[^<>]{0,400}>|[^\s,;!()]{1,4000}"
_FIELD = phrase(rf" ?, ?([\w-]{{1,40}}) ?= ?(?:\(\w{{1,40}}\) ?)?({_VALUE})")
_MEDIA = re.compile(r"((?:video|image)/[\w-]{1,40})(?:\([^()]{1,200}\))?")
_SINK_PAD = phrase(r"(File)?Sink:[\w-]{1,80}\.Gst\w{0,20}Pad:sink: caps = $")
_GEOMETRY = ("width", "height", "interlace-mode", "field-order", "interlaced")
_PIXELS = (
    "format", "drm-format", "colorimetry", "color-matrix", "bpp", "endianness", "red_mask",
    "green_mask", "blue_mask", "alpha_mask",
)  # fmt: skip


class Structure(NamedTuple):
    where: re.Match[str]
    end: int
    media: str
    fields: dict[str, str]

    def choices(self, name: str) -> list[str]:
        """The values that a field may have. A range has too many."""
        value = self.fields.get(name, "[")
        if value[0] == "{":
            return re.sub(r"\(\w+\)|[{},]", " ", value).split()
        return [] if value[0] == "[" else [value]


def at_the_end(text: str, media: Container[str]) -> list[Structure]:
    """The caps of the sink, or else the last ones, with the lists that a device monitor prints."""
    if not _MEDIA.search(text):
        return []
    text = re.sub(r"""[\\'"]""", "", text)  # the quoting of shells, and of GStreamer itself
    lists: list[list[Structure]] = []
    for structure in _structures(text, media):
        gap = text[lists[-1][-1].end : structure.where.start()] if lists else "start"
        if not gap.strip("; \n"):
            lists[-1].append(structure)
        elif "!" in gap and "gst-launch" not in gap:
            lists.append([_following(lists[-1][0], structure)])
        else:
            lists.append([structure])
    if not lists:
        return []
    last = max(reversed(lists), key=_nearness_to_file)
    offers = [] if _nearness_to_file(last) else [each for each in lists[:-1] if len(each) > 1]
    return [structure for each in (last, *offers) for structure in each]


def _structures(text: str, media: Container[str]) -> Iterator[Structure]:
    end = 0
    while match := _MEDIA.search(text, end):
        fields, end = {}, match.end()
        while field := _FIELD.match(text, end):
            fields[field[1]], end = field[2], field.end()
        if match[1] in media and fields:
            yield Structure(match, end, match[1], fields)


def _following(before: Structure, after: Structure) -> Structure:
    """Along a pipeline, elements pass on whatever the next caps do not ask them to change."""
    name = before.fields.get("format")
    same_format = before.media == after.media and after.fields.get("format", name) == name
    passed_on = _GEOMETRY + _PIXELS if same_format else _GEOMETRY
    kept = {key: before.fields[key] for key in passed_on if key in before.fields}
    return after._replace(fields=kept | after.fields)


def _nearness_to_file(structures: list[Structure]) -> int:
    where = structures[0].where
    pad = _SINK_PAD.search(where.string, max(0, where.start() - 140), where.start())
    return 2 if pad and pad[1] else 1 if pad else 0
