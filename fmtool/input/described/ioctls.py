"""What the traces of ioctls share: each prints `struct v4l2_format` with its fields' names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fmtool.input.described.statement import Statement
from fmtool.input.described.text import line_of, whole_number
from fmtool.support.errors import FormatError

MAX_CALL = 8000  # characters

# enum v4l2_buf_type, for the queues that hold frames: the header's name, and the kernel log's.
_TYPES = {
    1: "video_capture vid-cap",
    9: "video_capture_mplane vid-cap-mplane",
    2: "video_output vid-out",
    10: "video_output_mplane vid-out-mplane",
    11: "sdr_capture sdr-cap",
    12: "sdr_output sdr-out",
    4: "vbi_capture vbi-cap",
    5: "vbi_output vbi-out",
}
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in (hex(kind), *names.split())}
_OUTPUTS, _VIDEO = (2, 10, 12, 5), (1, 9, 2, 10)
_ENUMS = ("field", "colorspace", "ycbcr_enc", "quantization", "xfer_func")
_VBI_LINES = re.compile(r"\bcount=\[?(\d{1,5}),\s*(\d{1,5})")
_FIELD = re.compile(r'\b([a-z_]{1,20})(?:=|":)\s*"?([^\s,"{}\[\]]{1,200})')


class Call(NamedTuple):
    """One VIDIOC_G_FMT, VIDIOC_S_FMT or VIDIOC_TRY_FMT."""

    where: re.Match[str]
    device: str
    is_try: bool
    type: str
    answer: str | None  # the struct that the driver gave back; None if the call failed


def in_force(calls: Iterable[Call], advice: str = "") -> Iterator[Statement]:
    """The last format of each queue: video first, and the latest first.

    VIDIOC_TRY_FMT changes nothing, so it counts only when there is no other call.
    """
    last: dict[tuple[bool, str, int], Call] = {}
    call = None
    for call in calls:
        kind = _TYPE_OF.get(call.type.lower().removeprefix("v4l2_buf_type_"))
        if kind and call.answer:
            last[call.is_try, call.device, kind] = call
    if call and not last:
        why = f"no VIDIOC_G_FMT or VIDIOC_S_FMT up to here gave a frame format{advice}"
        raise FormatError(f"{line_of(call.where)}: {why}")
    only_tried = all(is_try for is_try, _, _ in last)
    kept = [(kind, call) for (is_try, _, kind), call in last.items() if is_try == only_tried]
    kept.sort(key=lambda pair: (pair[0] not in _VIDEO, -pair[1].where.start()))
    return (_statement(call, kind in _OUTPUTS) for kind, call in kept)


def _statement(call: Call, output: bool) -> Statement:
    values: dict[str, list[str]] = {}
    for key, value in _FIELD.findall(call.answer or ""):
        values.setdefault(key, []).append(value)
    first = {key: found[0] for key, found in values.items()}
    name = first.get("pixelformat") or first.get("format") or first.get("sample_format")
    if name is None:
        raise FormatError(f"{line_of(call.where)}: the call is cut short before its pixelformat")
    if lines := _VBI_LINES.search(call.answer or ""):
        width = first.get("samples_per_line", "")
        return Statement(
            call.where, name, width, int(lines[1]) + int(lines[2]), [width], output=output
        )
    planes = whole_number(first.get("num_planes", 1), "number of planes")
    return Statement(
        call.where,
        name,
        first.get("width"),
        first.get("height"),
        values.get("bytesperline", [])[:planes],
        values.get("sizeimage", values.get("buffersize", []))[:planes],
        {enum: first.get(enum) for enum in _ENUMS},
        first.get("flags"),
        output=output,
    )
