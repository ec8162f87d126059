"""The ways real drivers bend a format: sample alignment, byte order and packing."""

from __future__ import annotations

from dataclasses import replace

from fmtool.formats.pixel_format import PixelFormat
from fmtool.formats.plane import PADDING, Field, Plane
from fmtool.support.errors import FormatError

CHOICES = {"bit_align": ("msb", "lsb"), "endian": ("big", "little"), "packing": ("le",)}


def with_quirks(
    fmt: PixelFormat,
    bit_align: str | None = None,
    endian: str | None = None,
    packing: str | None = None,
) -> PixelFormat:
    """`fmt` with its bits where such a driver puts them. It keeps its name."""
    planes = fmt.planes
    if packing == "le":
        if not is_mipi_packed(fmt):
            raise FormatError(f"--packing le is for MIPI-packed formats; {fmt.name} is not one")
        planes = tuple(_as_bit_stream(plane) for plane in planes)
    if bit_align:
        if not has_spare_bits(fmt) and not fills_its_words(fmt):
            raise FormatError(f"--bit-align needs one sample a word; {fmt.name} is packed")
        planes = tuple(_aligned(plane, bit_align == "msb") for plane in planes)
    if endian:
        if endian == "big" and not has_byte_order(replace(fmt, planes=planes)):
            raise FormatError(f"--endian big needs words of several bytes; {fmt.name} has none")
        planes = tuple(replace(plane, big_endian=endian == "big") for plane in planes)
    return fmt if planes == fmt.planes else replace(fmt, planes=planes)


def is_mipi_packed(fmt: PixelFormat) -> bool:
    return len(fmt.planes) == 1 and any(word[0].low for word in fmt.planes[0].words)


def has_spare_bits(fmt: PixelFormat) -> bool:
    """Whether some word holds one sample and padding, so that the sample can sit at either end."""
    return any(_is_padded_sample(word) for plane in fmt.planes for word in plane.words)


def fills_its_words(fmt: PixelFormat) -> bool:
    return all(len(word) == 1 for plane in fmt.planes for word in plane.words)


def has_byte_order(fmt: PixelFormat) -> bool:
    words = [word for plane in fmt.planes for word in plane.words]
    return not is_mipi_packed(fmt) and any(sum(f.bits for f in word) > 8 for word in words)


def _is_padded_sample(word: tuple[Field, ...]) -> bool:
    return len(word) == 2 and PADDING in (word[0].component, word[1].component)


def _aligned(plane: Plane, to_top: bool) -> Plane:
    words = [
        sorted(word, key=lambda field: (field.component == PADDING) == to_top)
        if _is_padded_sample(word)
        else word
        for word in plane.words
    ]
    if list(map(tuple, words)) == list(plane.words):
        return plane
    spec = ", ".join(" ".join(f"{f.component}{f.bits}" for f in word) for word in words)
    return replace(plane, spec=spec)


def _as_bit_stream(plane: Plane) -> Plane:
    sample = plane.samples[0]
    return replace(plane, spec=f"{sample.component}{sample.bits}*{plane.pixels}")
