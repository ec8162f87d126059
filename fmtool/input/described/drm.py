"""DRM's names for its fourccs, and for RGB bit masks. Source: drm_fourcc.h.

DRM and V4L2 give some fourccs different meanings, so a fourcc must go through its DRM name.
"""

from __future__ import annotations

from collections.abc import Mapping

from fmtool.support.errors import FormatError

_ORDERS = {
    "XR": "XRGB", "XB": "XBGR", "RX": "RGBX", "BX": "BGRX",
    "AR": "ARGB", "AB": "ABGR", "RA": "RGBA", "BA": "BGRA",
}  # fmt: skip
_DEPTHS = {  # with the spare bits first, and last
    "12": ("4444", "4444"),
    "15": ("1555", "5551"),
    "24": ("8888", "8888"),
    "30": ("2101010", "1010102"),
    "48": ("16161616", "16161616"),
}
_NAMES = {
    "RGB8": "RGB332", "RG16": "RGB565", "BG16": "BGR565", "RG24": "RGB888", "BG24": "BGR888",
    "RG48": "RGB161616", "BG48": "BGR161616", "AVUY": "AVUY8888", "XYUV": "XYUV8888",
    "XVUY": "XVUY8888", "VU24": "VUY888", "XV30": "XVYU2101010", "YUV9": "YUV410",
    "YVU9": "YVU410", "YU11": "YUV411", "YV11": "YVU411", "YU12": "YUV420", "YV12": "YVU420",
    "YU16": "YUV422", "YV16": "YVU422", "YU24": "YUV444", "YV24": "YVU444",
    **{
        code + depth: order + bits[order[0] not in "XA"]
        for code, order in _ORDERS.items()
        for depth, bits in _DEPTHS.items()
    },
}  # fmt: skip


def name_of_fourcc(fourcc: str) -> str:
    """The others, such as NV12 and R8, are their own names."""
    return "drm:" + _NAMES.get(fourcc, fourcc.strip())


def name_of_masks(masks: Mapping[str, int], bits: int) -> str:
    """The format whose little-endian word of `bits` has R, G, B and perhaps A under these masks."""
    parts: list[tuple[str, int]] = []
    for name, mask in sorted(masks.items(), key=lambda item: -item[1]):
        if not mask:
            continue
        top, length = mask.bit_length(), mask.bit_count()
        if top > bits or mask != (1 << top) - (1 << top - length):
            raise FormatError("its colour masks overlap, or do not fit the pixel")
        parts += [("X", bits - top), (name, length)]
        bits = top - length
    kept = [(name, length) for name, length in (*parts, ("X", bits)) if length]
    return "drm:" + "".join(name for name, _ in kept) + "".join(str(n) for _, n in kept)
