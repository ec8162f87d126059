"""Naming an RGB format from its bit masks, by the rule of DRM's names."""

from __future__ import annotations

from collections.abc import Mapping

from fmtool.support.errors import FormatError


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
