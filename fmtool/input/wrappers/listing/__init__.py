"""Bytes printed on a console: hex listings, C arrays and base64."""

from __future__ import annotations

from fmtool.input.source import MemorySource, Source
from fmtool.input.wrappers import Unwrapped, is_text
from fmtool.v4l2.spec import DumpSpec

_GLANCE = 64 << 10


def unwrap(source: Source, stated: DumpSpec) -> Unwrapped | None:
    is_pipe = source.reopen() is None
    if is_pipe and stated.width and len(set(source.read_some(0, _GLANCE))) <= 4:
        return None  # flat frames, live: reading on would hold them back
    if not is_text(source.read(0, _GLANCE)):
        return None
    from fmtool.input.wrappers.listing import c_array, encoded, rows
    from fmtool.input.wrappers.listing.text import Text

    text = Text(source)
    for form in (rows, c_array, encoded):
        if listed := form.read(text):
            inner = MemorySource(listed.data)
            inner.comes_from(source, listed.loss)
            return Unwrapped(inner, listed.layer)
    return None
