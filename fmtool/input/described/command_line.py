"""A `v4l2-ctl` command line that sets a format. Source: parse_fmt in v4l2-ctl.cpp."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.statement import Remark, Statement
from fmtool.input.described.text import phrase
from fmtool.support.diagnostics import Level

_KEYS = (
    "width|height|pixelformat|field|colorspace|ycbcr|hsv|bytesperline|premul-alpha|quantization"
    "|xfer|sizeimage"
)
# One word of a shell. A backslash may continue it on the next line, and a mail may wrap it.
_WRAPPED = rf",[\\\s]{{1,4}}(?=(?:{_KEYS})=)"
_WORD = rf"""(?:{_WRAPPED}|[^\s'"\\;|&<>)]|\\.|'[^'\n]{{0,200}}'|"[^"\n]{{0,200}}"){{1,400}}"""
_OPTION = re.compile(
    rf"(?P<command>v4l2-ctl)"
    rf"|(?:\s-d\s?|-device[=\s])(?:/dev/video)?(?P<device>\S{{1,80}})"
    rf"|(?P<flag>\s-[vx]|set-fmt-video(?:-out)?)[=\\\s]{{0,4}}(?=['\"]?(?:{_KEYS})=)(?P<values>{_WORD})"
)
_FAILED = phrase(r"VIDIOC_S_FMT: failed|The pixelformat '[^']{1,20}' is invalid")
_ENUM_OF = {
    "field": "field",
    "colorspace": "colorspace",
    "ycbcr": "ycbcr_enc",
    "hsv": "hsv_enc",
    "quantization": "quantization",
    "xfer": "xfer_func",
}
_OF_PLANES = ("bytesperline", "sizeimage")
_ONLY_ASKED = "this is what was asked for, and a driver may change it; v4l2-ctl -V shows the result"
Values = dict[str, list[str]]


def read(text: str) -> Iterator[Statement]:
    """For each device and queue, the latest first. A device keeps what a later call leaves out."""
    queues: dict[tuple[str, bool], tuple[re.Match[str], Values]] = {}
    for device, match in _settings(text):
        key = device, match["flag"].endswith(("x", "out"))
        _, old = queues.pop(key, (match, {}))
        kept = {name: values for name, values in old.items() if name not in _OF_PLANES}
        queues[key] = match, kept | _values(match["values"])
    for (_, output), (match, values) in reversed(queues.items()):
        yield _statement(match, values, output)


def _settings(text: str) -> Iterator[tuple[str, re.Match[str]]]:
    """The option that names a command's device may come last."""
    device = "0"
    waiting: list[re.Match[str]] = []
    for match in _OPTION.finditer(text):
        if match["command"]:
            yield from ((device, each) for each in waiting)
            device, waiting = "0", []
        elif match["device"]:
            device = match["device"]
        else:
            waiting.append(match)
    yield from ((device, each) for each in waiting)


def _values(word: str) -> Values:
    values: Values = {}
    for setting in re.sub(r"['\"\\\n]", "", word).split(","):
        name, _, value = setting.strip().partition("=")
        values.setdefault(name, []).append(value)
    return values


def _statement(match: re.Match[str], values: Values, output: bool) -> Statement:
    last = {name: given[-1] for name, given in values.items()}
    remarks: list[Remark] = [(Level.NOTE, _ONLY_ASKED)]
    if _FAILED.search(match.string, match.end(), match.end() + 2000):
        remarks = [(Level.WARNING, "v4l2-ctl could not set this format, so the dump may lack it")]
    name = last.get("pixelformat")
    if name and name.isdigit() and len(name) < 4:
        remarks.append(
            (Level.WARNING, f"ignored pixelformat={name}, an index into a driver's list")
        )
        name = None
    return Statement(
        match,
        name,
        last.get("width"),
        last.get("height"),
        values.get("bytesperline", ()),
        values.get("sizeimage", ()),
        {enum: last.get(key) for key, enum in _ENUM_OF.items() if key in last},
        last.get("premul-alpha"),
        remarks=remarks,
        output=output,
        partial=not (name and "width" in last and "height" in last),
    )
