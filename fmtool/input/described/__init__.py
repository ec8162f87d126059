"""Formats as other tools describe them: what `--fmt-from` reads."""

from __future__ import annotations

from fmtool.input.described import gstreamer, libcamera, media_ctl, saved, struct, v4l2_ctl, yavta
from fmtool.input.described.text import as_text
from fmtool.support.errors import FmtoolError, FormatError
from fmtool.v4l2.layout import try_layout
from fmtool.v4l2.padding import simplified
from fmtool.v4l2.spec import DumpSpec

MAX_BYTES = 4 << 20

# A saved terminal may hold several tools' output, so those that know the buffer go first.
_TEXT_READERS = (saved, v4l2_ctl, yavta, gstreamer, libcamera, media_ctl)


def read_description(data: bytes, name: str) -> list[DumpSpec]:
    """The formats that `data` describes, the likeliest first. There is at least one."""
    try:
        found = struct.read(data)
        if not found:
            text = as_text(data)
            found = next(filter(None, (reader.read(text) for reader in _TEXT_READERS)), [])
    except FmtoolError as error:
        raise type(error)(f"{name}: {error}") from error
    if not found:
        raise FormatError(
            f"{name} describes no format; --fmt-from reads the output of v4l2-ctl -V or --all, "
            "yavta, media-ctl -p and cam, GStreamer caps, fmtool's --json, and a binary "
            "struct v4l2_format or v4l2_pix_format"
        )
    return list(dict.fromkeys(map(simplified, found)))


def best_fitting(choices: list[DumpSpec], size: int | None) -> DumpSpec:
    """The first choice of which `size` bytes are whole frames, or else the first."""
    for pix in choices:
        if size and (layout := try_layout(pix)) and size % layout.sizeimage == 0:
            return pix
    return choices[0]
