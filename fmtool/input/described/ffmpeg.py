"""The `Stream #0:0: Video:` lines of FFmpeg and ffprobe. Source: avcodec_string in libavcodec."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.statement import Number, Statement
from fmtool.input.described.text import phrase

_STREAM = phrase(
    r"Video: (?P<codec>\w{1,30})(?P<tags>[^,]{0,120}), (?:\d{1,2} reference frames?[^,]{0,60}, )?"
    r"(?P<name>\w{1,30})(?:\((?P<details>(?:\(swapped\)|[^()]){0,160})\))?, "
    r"(?P<width>\d{1,10})x(?P<height>\d{1,10})"
)
_CODED = {
    "mjpeg": "MJPEG", "h263": "H263", "h264": "H264", "hevc": "HEVC", "vp8": "VP8", "vp9": "VP9",
    "av1": "AV1", "mpeg1video": "MPEG1", "mpeg2video": "MPEG2", "mpeg4": "MPEG4", "dvvideo": "DV",
}  # fmt: skip
# FFmpeg has no names for planes with Cr first. It swaps them when it sees these tags.
_CR_FIRST = {"YV12": "YVU420", "YVU9": "YVU410"}
_DETAILS = {
    "tv": ("quantization", "lim-range"),
    "pc": ("quantization", "full-range"),
    "progressive": ("field", "none"),
    "top first": ("field", "interlaced_tb"),
    "bottom first": ("field", "interlaced_bt"),
    "top coded first (swapped)": ("field", "interlaced"),
    "bottom coded first (swapped)": ("field", "interlaced"),
}
_MATRICES = {
    "gbr": None, "unknown": None, "reserved": None, "bt709": "709", "bt470bg": "601",
    "smpte170m": "601", "smpte240m": "smpte240m", "bt2020nc": "bt2020", "bt2020c": "bt2020c",
}  # fmt: skip
_PRIMARIES = {
    "bt709": "rec709", "bt470m": "470m", "bt470bg": "470bg", "smpte170m": "smpte170m",
    "smpte240m": "smpte240m", "bt2020": "bt2020", "smpte431": "dcip3",
}  # fmt: skip
_TRANSFERS = {
    "bt709": "rec709", "smpte170m": "rec709", "smpte240m": "smpte240m", "linear": "none",
    "iec61966-2-1": "srgb", "smpte2084": "smpte2084",
}  # fmt: skip


def read(text: str) -> Iterator[Statement]:
    """Raw streams first, and an output before its input. A coded one may have been decoded."""
    streams = reversed(list(_STREAM.finditer(text)))
    for match in sorted(streams, key=lambda match: match["codec"] != "rawvideo"):
        if match["codec"] in _CODED:
            yield Statement(match, _CODED[match["codec"]], listed=True)
        if match["name"] != "none":
            yield _raw(match)


def _raw(match: re.Match[str]) -> Statement:
    name = _CR_FIRST.get(match["tags"].lstrip()[1:5], "ffmpeg:" + match["name"])
    enums: dict[str, Number | None] = {}
    for detail in (match["details"] or "").split(","):
        enums |= _detail(" ".join(detail.split()))
    listed = match["codec"] != "rawvideo"
    return Statement(match, name, match["width"], match["height"], enums=enums, listed=listed)


def _detail(detail: str) -> dict[str, str | None]:
    """Colour is matrix/primaries/transfer, or one name for all three."""
    if detail in _DETAILS:
        return dict([_DETAILS[detail]])
    names = [detail] * 3 if detail in _MATRICES else detail.split("/")
    if len(names) != 3:
        return {}
    matrix, primaries, transfer = names
    return {
        "ycbcr_enc": _MATRICES.get(matrix, matrix),
        "colorspace": _PRIMARIES.get(primaries),
        "xfer_func": _TRANSFERS.get(transfer),
    }
