"""The output of `fbset` and `fbset -i`, for a copy of /dev/fb0. Source: fbset.c, and fb.h."""

from __future__ import annotations

from collections.abc import Iterator

from fmtool.input.described.masks import name_of_masks
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import line_of, phrase, stretches
from fmtool.support.diagnostics import Level
from fmtool.support.errors import FormatError
from fmtool.v4l2.spec import DumpSpec

_GEOMETRY = phrase("geometry" + r" ([1-9]\d{0,9})" * 5)
_RGBA = phrase("rgba " + ", ?".join([r"(\d\d?)/(\d\d?)"] * 4))  # each is length/offset
_LINE_LENGTH = phrase(r"LineLength ?: ?([1-9]\d{0,9})")
_GREY = phrase(r"grayscale true")
_NOT_STANDARD = phrase(r"nonstd [1-9]")
_PLANAR = phrase(r"Type ?: ?(?:PLANES|INTERLEAVED)")


def read(text: str) -> Iterator[Statement]:
    for match, end in reversed(list(stretches(_GEOMETRY, text))):
        width, height, virtual_width, virtual_height, bits = map(int, match.groups())
        rest = text[match.end() : min(end, match.end() + 2000)]
        try:
            name = _format(rest, bits)
        except FormatError as error:
            raise FormatError(f"{line_of(match)}: {error}; give -f and -s") from error
        strides = _LINE_LENGTH.findall(rest)[:1]
        if not strides and virtual_width > width:
            strides = [virtual_width * bits // 8]
        # A virtual screen of several whole pages is several frames.
        rows = virtual_height if virtual_height > height and virtual_height % height else None
        doubt = Level.WARNING, f"the mode is nonstd, so it may not be {name}"
        remarks = [doubt] if _NOT_STANDARD.search(rest) else []
        base = DumpSpec(scanlines=rows)
        yield Statement(match, name, width, height, strides, base=base, remarks=remarks)


def _format(mode: str, bits: int) -> str:
    rgba = _RGBA.search(mode)
    if bits not in (8, 16, 24, 32) or _PLANAR.search(mode):
        raise FormatError("its pixels are not packed RGB, grey or indexes of whole bytes")
    if _GREY.search(mode) and bits <= 16:
        return "GREY" if bits == 8 else "Y16"
    if not rgba:
        raise FormatError("the mode has no rgba line")
    numbers = list(map(int, rgba.groups()))
    masks = [(1 << size) - 1 << at for size, at in zip(numbers[::2], numbers[1::2], strict=True)]
    if bits == 8 and len(set(masks[:3])) == 1:
        return "PAL8"
    return name_of_masks(dict(zip("RGBA", masks, strict=True)), bits)
