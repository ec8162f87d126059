"""The whole table, and finding a row by any of its names."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from fmtool.formats import compressed, genicam, rgb, sdr, sensor, vendor, yuv
from fmtool.formats.pixel_format import PixelFormat
from fmtool.support.errors import FormatError

BUILT_IN = (
    *yuv.FORMATS, *rgb.FORMATS, *sensor.FORMATS, *genicam.FORMATS, *vendor.FORMATS,
    *compressed.FORMATS, *sdr.FORMATS,
)  # fmt: skip

_ECOSYSTEMS = {"ffmpeg": "ffmpeg", "gst": "gst", "drm": "drm", "libcamera": "drm", "pfnc": "pfnc"}
_HEADER_PREFIX = re.compile(r"(V4L2_)?(PIX|SDR|TCH)_FMT_", re.IGNORECASE)
_FOREIGN_PREFIX = {"AV_PIX_FMT_": "ffmpeg:", "GST_VIDEO_FORMAT_": "gst:", "DRM_FORMAT_": "drm:"}
_FULL_RANGE_NAME = re.compile(r"yuvj(?=4\d\dp$)", re.IGNORECASE)


@cache
def all_formats() -> tuple[PixelFormat, ...]:
    """Every row: the built-in ones, then those of plugins."""
    from fmtool.formats.plugins import plugin_formats  # scanning for plugins is slow

    return BUILT_IN + plugin_formats(BUILT_IN)


def lookup(name: str) -> PixelFormat:
    """The row with this fourcc, V4L2 name, alias or `pixelformat` number."""
    fmt = _find(name, BUILT_IN) or _find(name, all_formats())
    if fmt is None:
        near = nearest(name)
        hint = f"did you mean {', '.join(near)}?" if near else "see 'fmtool formats'"
        raise FormatError(f"unknown format {name!r}; {hint}")
    return fmt


def implies_full_range(name: str) -> bool:
    """FFmpeg's yuvj names state a range as well as a layout."""
    return bool(_FULL_RANGE_NAME.search(name))


def names_of(fmt: PixelFormat) -> Iterator[str]:
    yield fmt.name
    if fmt.fourcc:
        yield fmt.fourcc.strip()
    yield from (alias.rpartition(":")[2] for alias in fmt.aliases)


def nearest(name: str) -> list[str]:
    from difflib import get_close_matches

    known = {other.upper(): fmt.name for fmt in all_formats() for other in names_of(fmt)}
    bare = _HEADER_PREFIX.sub("", name).rpartition(":")[2].upper()[:40]
    return list(dict.fromkeys(known[near] for near in get_close_matches(bare, known, 6)))[:4]


def _find(text: str, rows: tuple[PixelFormat, ...]) -> PixelFormat | None:
    name = text.strip().strip("'\"").strip()
    for prefix, ecosystem in _FOREIGN_PREFIX.items():
        if name.upper().startswith(prefix):
            name = ecosystem + name[len(prefix) :]
    name = _FULL_RANGE_NAME.sub("yuv", name)
    ecosystem, _, foreign = name.partition(":")
    if ecosystem.lower() in _ECOSYSTEMS:
        return _find_foreign(_ECOSYSTEMS[ecosystem.lower()], foreign, rows)
    if ecosystem.lower() == "v4l2":
        name = foreign
    if re.fullmatch(r"0x[0-9a-f]{1,8}|[0-9]{9,10}", name, re.IGNORECASE):
        code = int(name, 16 if "x" in name.lower() else 10)
        return next((fmt for fmt in rows if fmt.code == code), None)

    header = _HEADER_PREFIX.match(name)
    name = name[header.end() :] if header else name
    fourcc, folded = name.replace(" ", ""), name.upper()
    fourccs = [(fmt.fourcc.replace(" ", ""), fmt) for fmt in rows if fmt.fourcc]
    by_name = [fmt for fmt in rows if fmt.name.upper() == folded]
    exact = [fmt for code, fmt in fourccs if code == fourcc]
    if found := (by_name + exact if header else exact + by_name):
        return found[0]
    loose = [fmt for code, fmt in fourccs if code.upper() == fourcc.upper()]
    if len(loose) > 1:
        choices = " or ".join(f"{fmt.fourcc} ({fmt.name})" for fmt in loose)
        raise FormatError(f"{name!r} could be {choices}; the case of these fourccs matters")
    aliased = (fmt for fmt in rows if folded in map(str.upper, names_of(fmt)))
    return loose[0] if loose else next(aliased, None) or _find_foreign("ffmpeg", name, rows)


def _find_foreign(ecosystem: str, name: str, rows: tuple[PixelFormat, ...]) -> PixelFormat | None:
    """Another ecosystem's name. Where it has no meaning of its own, it shares ours."""
    spellings = [name.upper(), name.upper() + "LE"] if ecosystem == "ffmpeg" else [name.upper()]
    for spelling in spellings:
        wanted = f"{ecosystem.upper()}:{spelling}"
        for fmt in rows:
            foreign_row = fmt.fourcc is None and fmt.name.upper() == spelling
            if foreign_row or wanted in fmt.aka.upper().split():
                return fmt
    return next((fmt for fmt in rows if fmt.name.upper() == name.upper()), None)
