"""What is usual, in bits of surprise. These only settle what the bytes leave open."""

from __future__ import annotations

import os
import re
from functools import cache, lru_cache
from math import log2
from typing import NamedTuple

from fmtool.formats.table import names_of
from fmtool.inference.seams import PICTURE, RUBBISH
from fmtool.inference.shapes import Structure, Variant
from fmtool.v4l2.layout import align
from fmtool.v4l2.spec import DumpSpec

PAGE = 4096
MIRRORED_MARGIN = 10.0  # against padding, when the opposite edge holds the same
COPIED_LINES = 14.0  # for padding, where a photograph ends in copies of one line
USUAL_FORMAT = 5.0  # a format of at most this many bits is an everyday one

_FORMAT_TIERS = {
    0.0: "YUYV NV12 YUV420",
    1.0: "UYVY GREY RGB24 NV21 YVU420",
    1.5: "BGR24 ABGR32 RGBA32 XBGR32 RGB565 P010 Y16 Y10 Y12",
    2.0: "YVYU",
    2.5: "NV16 YUV422P VYUY RGBX32 YUV444M",
    3.5: "NV61 NV24 ARGB32 XRGB32 BGRA32 BGRX32 RGB565X Y14 Y16_BE Y10P Y12P yuv420p10le",
    4.5: "NV42 YUV411P YUV410 P012 NV15 MM21 NV12_4L4 NV12_32L32 NV12MT NV12_8L128 Y10BPACK",
    5.0: "YVU410 YVU422M YVU444M",
    5.2: "RGB48 Y210 XRGB555 Y14P",
    6.0: "NV12_16L16 XRGB444 ARGB555 XRGB555X RGB332 YUV24 M420 Y41P Z16 NV20 BGR48 ARGB2101010",
}
_FORMAT_BITS = {name: bits for bits, names in _FORMAT_TIERS.items() for name in names.split()}
_FAMILY_BITS = {"bayer": 2.5, "yuv": 8.0, "rgb": 8.0, "vendor": 9.0, "hsv": 11.0}
_RARE_FORMAT = 13.0
_QUIRKS = {"bit_align": 2.0, "endian": 5.5, "packing": 2.5}
_NAME = 5.0
_ORDER_BITS = {"RGGB": 0.0, "BGGR": 0.3, "GRBG": 0.3, "GBRG": 0.6}

_EVERYDAY_SIZES = "320x240 640x480 1280x720 1920x1080 3840x2160"
_OTHER_SIZES = (
    "128x96 160x120 176x144 320x180 320x200 352x240 352x288 400x300 416x240 424x240 480x270 "
    "480x272 480x320 480x360 512x512 640x360 640x400 704x480 704x576 720x240 720x288 720x480 "
    "720x576 752x480 768x512 768x576 800x480 800x600 832x480 848x480 854x480 960x540 960x720 "
    "1024x576 1024x600 1024x768 1024x1024 1280x800 1280x960 1280x1024 1296x972 1332x990 1366x768 "
    "1440x1080 1456x1088 1536x864 1600x900 1600x1200 1632x1224 1640x1232 1920x1200 1920x1280 "
    "1920x1536 2028x1080 2028x1520 2048x1080 2048x1536 2304x1296 2448x2048 2560x1440 2560x1600 "
    "2560x1920 2592x1944 2688x1520 3264x2448 3280x2464 4000x3000 4032x3024 4056x3040 4096x2160 "
    "4096x3072 4208x3120 4608x2592 4656x3496 7680x4320 8000x6000 8192x6144"
)
_ASPECTS = ((4, 3), (16, 9), (3, 2), (1, 1), (16, 10), (5, 4), (5, 3), (3, 4), (9, 16), (2, 3))


def _sizes(text: str, bits: float) -> dict[tuple[int, int], float]:
    sizes = [(int(w), int(h)) for w, h in (size.split("x") for size in text.split())]
    return {(h, w): bits + 4 for w, h in sizes} | dict.fromkeys(sizes, bits)


COMMON_SIZES = _sizes(_OTHER_SIZES, 8.0) | _sizes(_EVERYDAY_SIZES, 5.0)
COMMON_WIDTHS = frozenset(width for (width, height) in COMMON_SIZES if width >= height)


def is_oblong(pix: DumpSpec) -> bool:
    """Far wider or taller than any usual picture, as are two rows or two frames taken for one."""
    return abs(log2((pix.width or 1) / (pix.height or 1))) > 1.15


def common_heights(width: int) -> set[int]:
    return {height for across, height in COMMON_SIZES if across == width}


def format_bits(variant: Variant) -> float:
    row, pix = variant.row, variant.pix
    bits = _FORMAT_BITS.get(row.name, _FAMILY_BITS.get(row.family, _RARE_FORMAT))
    if row.cfa:
        bits += _ORDER_BITS.get(row.cfa, 0) + 0.5 * (row.bits == 14)
        bits += 2.6 * (row.planes[0].size > 5)
    return bits + sum(surprise for name, surprise in _QUIRKS.items() if getattr(pix, name))


@cache
def structure_bits(structure: Structure) -> float:
    return min(map(format_bits, structure.variants))


def _roundness(number: int) -> float:
    """Bits to name a side among those of its magnitude; round numbers come cheaper."""
    cheaper = 2.5 if number % 16 == 0 else 1.5 if number % 8 == 0 or number % 10 == 0 else 0
    return log2(max(number, 64)) - 0.5 - cheaper + 2 * (number % 2)


def width_bits(width: int) -> float:
    return 6.0 if width in COMMON_WIDTHS else 2.5 + _roundness(width) + smallness(width)


def smallness(side: int) -> float:
    return 10 * max(0.0, log2(64 / max(side, 1)))


@lru_cache(maxsize=4096)
def size_bits(width: int, height: int) -> float:
    if (width, height) in COMMON_SIZES:
        return COMMON_SIZES[width, height]
    if any(width * down == height * across for across, down in _ASPECTS):
        return width_bits(width) + 5 + smallness(height)
    slant = log2(width / height)
    oddity = 5 * max(0.0, slant - 1) + 1.5 * (slant < 0) + 5 * max(0.0, -slant - 0.9)
    return width_bits(width) + 1 + _roundness(height) + oddity + smallness(height)


@lru_cache(maxsize=4096)
def padding_bits(used: int, allocated: int, unit: float = 1) -> float:
    """For a stride or a count of rows. `unit` is bytes a pixel, as some drivers align pixels."""
    if used == allocated:
        return 0
    steps = [1 << power for power in range(2, 10)]
    steps += [round(step * unit) for step in steps]
    if any(allocated in (align(used, step), align(used + 1, step)) for step in steps if step):
        return 3.5
    return 7.5 if allocated % 16 == 0 or (allocated - used) % 16 == 0 else 12


def offset_bits(offset: int) -> float:
    if not offset:
        return 0
    if offset & (offset - 1) == 0 and 8 <= offset <= 2 * PAGE:
        return 7
    return 5 + log2(max(offset, 128)) - 2 * (offset % 4 == 0) + 2 * (offset % 2)


def count_bits(frames: int) -> float:
    return 0 if frames <= 1 else 1 + 1.2 * log2(min(frames, 32))


def filling_bits(kind: int, share: float = 0) -> float:
    """For padding that holds this. Black and stale pictures are more often part of the picture."""
    return {0: 0.0, RUBBISH: 0.0, PICTURE: 9 + 100 * share, 16: 6.0}.get(kind, 2.0)


def border_bits(last: int, first: int, sharp: bool) -> float:
    """For a picture whose last line holds `last`, when the one opposite holds `first`.

    `sharp` says that a photograph breaks off where such lines begin.
    """
    if RUBBISH in (last, first):
        return 20
    if last == first:
        return 0
    trailing = max(0.0, 6 - filling_bits(last))
    return trailing + 7 * (sharp and trailing > 0) + max(0.0, 3 - filling_bits(first))


class Hints(NamedTuple):
    """What a file's name says. Names are often wrong, so this too only settles ties."""

    size: tuple[int, int] | None = None
    words: frozenset[str] = frozenset()

    @classmethod
    def of(cls, path: str) -> Hints:
        name = os.path.basename(path)
        size = re.search(r"(?<!\d)(\d{2,5})[x×_](\d{2,5})(?!\d)", name, re.IGNORECASE)
        words = frozenset(re.findall(r"[A-Z0-9]{3,}", name.upper()))
        return cls((int(size[1]), int(size[2])) if size else None, words)

    def bits(self, pix: DumpSpec) -> float:
        """Negative for a reading that the name agrees with."""
        names = names_of(pix.format) if pix.format else ()
        named = any(name.upper() in self.words for name in names)
        return -_NAME * (named + (self.size == (pix.width, pix.height)))
