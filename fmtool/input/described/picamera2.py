"""A configuration of picamera2, or its `sensor_modes`, from `print`, `pprint` or `json.dump`.

Source: picamera2.py and configuration.py in picamera2.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.libcamera import colour_space, format_name
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase

_KEY = r"""["']{}["']: ?"""
_DICTIONARY = re.compile(r"\{[^{}]{1,600}\}")
_STREAM_NAME = phrase(_KEY.format("(main|lores|raw)") + r"(?:StreamConfiguration\()?$")
_SIZE = phrase(_KEY.format("size") + r"[(\[] ?(\d{1,10}), ?(\d{1,10}) ?[)\]]")
_VALUE = phrase(_KEY.format("(format|unpacked|stride|framesize)") + r"""["']?(\w{1,40})""")
_COLOUR_SPACE = phrase(_KEY.format("colour_space") + r"<libcamera\.ColorSpace '([\w/]{1,60})'")


def read(text: str) -> Iterator[Statement]:
    """Of each named stream the last, since `configure` fills in the stride."""
    if not _SIZE.search(text):
        return
    streams: dict[str | int, re.Match[str]] = {}
    for match in _DICTIONARY.finditer(text):
        if _SIZE.search(match[0]) and "format" in dict(_VALUE.findall(match[0])):
            name = _STREAM_NAME.search(text, max(0, match.start() - 40), match.start())
            streams[name[1] if name else match.start()] = match
    colour = colour_space("".join(_COLOUR_SPACE.findall(text)[-1:]))
    # Those with a stride were configured; the others are requests, or modes on offer.
    stated = [(name, match, _values(match[0])) for name, match in streams.items()]
    for stream, match, values in sorted(stated, key=lambda each: "stride" not in each[2]):
        width, height = _SIZE.findall(match[0])[0]
        for key in filter(values.__contains__, ("format", "unpacked")):
            yield Statement(
                match,
                format_name(values[key]),
                width,
                height,
                [values["stride"]] if "stride" in values else (),
                [values["framesize"]] if "framesize" in values else (),
                colour if stream in ("main", "lores") else {},
                listed=True,
            )


def _values(dictionary: str) -> dict[str, str]:
    return {
        key: value for key, value in _VALUE.findall(dictionary) if value not in ("None", "null")
    }
