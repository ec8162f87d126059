"""What a dump may arrive in. Each wrapper is known by its content, never by a file's name.

A wrapper is a line in `WRAPPERS` and a module, imported when the first bytes match, with

    def unwrap(source: Source, stated: DumpSpec) -> Unwrapped | None

It returns None when a closer look shows something else, and raises `InputError` for a wrapper
of its kind that it cannot read. Damage further in is the new source's `damage`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib import import_module
from itertools import pairwise
from typing import NamedTuple

from fmtool.input.source import Source
from fmtool.support.errors import FmtoolError, LimitError
from fmtool.v4l2.spec import DumpSpec

MAX_DEPTH = 4
_HEAD_BYTES = 512
_TRIAL_BYTES = 4096  # a wrapper that gives this much is no accident of some pixels
_SECONDS_TO_LOOK_AHEAD = 0.3
_TEXT = bytes(range(32, 127)) + b"\t\n\r\x1b\xc2\xa0"


class Unwrapped(NamedTuple):
    source: Source  # the same source, if the wrapper is only a header that `spec` steps over
    layer: str  # its name in the note
    spec: DumpSpec | None = None  # what it states of the format; such a wrapper is the innermost


class Wrapper(NamedTuple):
    module: str
    begins: Callable[[bytes], bool]  # a cheap test of the first bytes: every dump pays for it
    yields_to_offset: bool = False  # a stated --offset steps over the header instead


def _magic(*magics: bytes, at: int = 0) -> Callable[[bytes], bool]:
    return lambda head: head.startswith(magics, at)


def is_text(data: bytes) -> bool:
    """Printable, but for the noise of a serial line."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):  # UTF-16
        data = data.replace(b"\0", b"")
    return len(data.translate(None, _TEXT)) <= len(data) // 8


def _may_be_printed(head: bytes) -> bool:
    """Mid-grey pixels are printable too, but have no line ends, and seldom only letters."""
    one_line = head[-256:].translate(None, b"\0 ,+/=<>{}")
    return is_text(head) and (b"\n" in head or b"\r" in head or one_line.isalnum())


def _may_be_screencap(head: bytes) -> bool:
    return head[2:4] + head[6:8] + head[9:12] == bytes(7) and 0 < head[8] <= 5


def _may_be_vospi(head: bytes) -> bool:
    """Three packets that count up, or are to be discarded. Flat pixels can look like the latter."""
    numbers = [int.from_bytes(head[at : at + 2], "big") & 0xFFF for at in (0, 164, 328)]
    return all(
        b == a + 1 or ((a in (59, 60, 62) or a >= 0xF00) and (b == 0 or b >= 0xF00))
        for a, b in pairwise(numbers)
    )


COMPRESSION = Wrapper(
    "compression", _magic(b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"BZh", b"(\xb5/\xfd", b"P*M\x18")
)
WRAPPERS = (
    COMPRESSION,
    Wrapper("archive", _magic(b"PK\3\4")),
    Wrapper("archive", _magic(b"ustar\x0000", b"ustar  \0", at=257)),
    Wrapper("y4m", _magic(b"YUV4MPEG2 "), True),
    Wrapper("npy", _magic(b"\x93NUMPY"), True),
    Wrapper("brcm", _magic(b"BRCM"), True),
    Wrapper("screencap", _may_be_screencap, True),
    Wrapper("vospi", _may_be_vospi, True),
    Wrapper("listing", _may_be_printed),
)


def unwrap(source: Source, stated: DumpSpec, wrappers: Sequence[Wrapper] = WRAPPERS) -> Source:
    """The innermost bytes of `source`."""
    depth = 0
    while found := _outermost(source, stated, wrappers):
        if (depth := depth + 1) > MAX_DEPTH:
            raise LimitError(
                f"{source.name} is wrapped more than {MAX_DEPTH} deep; unpack it first"
            )
        found.source.layers = (*source.layers, found.layer)
        source = found.source
        if found.spec:
            source.spec = found.spec
            break
    return source


def _outermost(source: Source, stated: DumpSpec, wrappers: Sequence[Wrapper]) -> Unwrapped | None:
    head = source.read(0, _HEAD_BYTES if source.seekable else _head_of_stream(stated))
    for wrapper in wrappers:
        if not wrapper.begins(head) or (wrapper.yields_to_offset and stated.offset):
            continue
        try:
            module = import_module(f"{__name__}.{wrapper.module}")
            found: Unwrapped | None = module.unwrap(source, stated)
            broken = found and found.source is not source and _breaks_at_once(found.source)
        except FmtoolError:
            if _fits(source, stated):
                return None
            raise
        if found:
            return None if broken and _fits(source, stated) else found
    return None


def _head_of_stream(stated: DumpSpec) -> int:
    """A live stream of tiny frames must not wait for its second one."""
    return min(_HEAD_BYTES, max(8, (stated.width or _HEAD_BYTES) * (stated.height or 1)))


def _breaks_at_once(source: Source) -> bool:
    return len(source.read(0, _TRIAL_BYTES)) < _TRIAL_BYTES and source.damage is not None


def _fits(source: Source, stated: DumpSpec) -> bool:
    """Whether the bytes, as they are, are whole frames of the stated format."""
    from fmtool.v4l2.layout import try_layout

    layout = try_layout(stated) if stated.format and stated.format.regular else None
    if layout is None:
        return False
    source.look_ahead(_SECONDS_TO_LOOK_AHEAD)
    return source.size is None or (source.size - (stated.offset or 0)) % layout.sizeimage == 0
