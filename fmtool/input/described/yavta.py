"""The output of `yavta`."""

from __future__ import annotations

import re

from fmtool.formats import lookup
from fmtool.input.described.text import enum_value
from fmtool.v4l2.spec import DumpSpec

_FORMAT = re.compile(
    r"Video format(?: set)?: .{0,40}?\(([0-9a-f]{8})\) (\d{1,10})x(\d{1,10})"
    r"(?: \(stride (\d{1,10})\))?(?: field ([\w-]+))?(?: buffer size (\d{1,10}))?",
    re.IGNORECASE,
)
_PLANE = re.compile(r"\* Stride (\d{1,10}), buffer size (\d{1,10})", re.IGNORECASE)


def read(text: str) -> list[DumpSpec]:
    matches = list(_FORMAT.finditer(text))
    if not matches:
        return []
    last = matches[-1]
    code, width, height, stride, field, size = last.groups()
    planes = _PLANE.findall(text, last.end()) or [(stride or 0, size or 0)]
    pix = DumpSpec(
        lookup("0x" + code),
        int(width),
        int(height),
        bytesperline=tuple(int(stride) for stride, _ in planes),
        sizeimage=tuple(int(size) for _, size in planes),
        field=enum_value("field", field),
    )
    return [pix]
