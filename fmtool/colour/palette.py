"""Palettes of the indexed formats: 256 entries of R, G, B and A."""

from __future__ import annotations

import io

import numpy as np

from fmtool.colour.transfer import Floats
from fmtool.formats import PixelFormat
from fmtool.frame import Bytes
from fmtool.support.errors import InputError

ENTRIES = 256


def palette_of(fmt: PixelFormat, stated: bytes | None) -> Bytes | None:
    """The palette as a 256x4 array, or None when the indices can only be shown as grey."""
    if stated is not None:
        return np.frombuffer(stated, np.uint8).reshape(ENTRIES, 4)
    if fmt.cube is None:
        return None
    first, reds, greens, blues = fmt.cube
    green, red, blue = (axis.ravel() for axis in np.indices((greens, reds, blues)))
    levels = np.stack([red / (reds - 1), green / (greens - 1), blue / (blues - 1)], axis=1)
    table = np.zeros((ENTRIES, 4), np.uint8)
    table[first : first + len(levels), :3] = np.rint(255 * levels)
    table[:, 3] = 255
    return table


def nearest_indices(rgb: list[Floats], fmt: PixelFormat, table: Bytes) -> Bytes:
    """The entry closest to each colour. A fixed cube uses only its own entries."""
    first = fmt.cube[0] if fmt.cube else 0
    entries = table[first:, :3].astype(np.float32) / 255
    colours = np.stack(rgb, axis=-1)
    bias = (entries**2).sum(1)
    rows = [(bias - 2 * line @ entries.T).argmin(1) + first for line in colours]
    return np.array(rows, np.uint8)


def parse_palette(data: bytes, name: str) -> bytes:
    """From a picture with a palette, 768 bytes of R, G, B, or 1024 of B, G, R, A."""
    from PIL import Image

    table = np.zeros((ENTRIES, 4), np.uint8)
    table[:, 3] = 255
    try:
        colours = Image.open(io.BytesIO(data), formats=("PNG", "GIF", "BMP")).getpalette("RGB")
    except (OSError, ValueError, Image.DecompressionBombError):
        colours = None
    if colours:
        table[: len(colours) // 3, :3] = np.reshape(colours, (-1, 3))
    elif len(data) == 3 * ENTRIES:
        table[:, :3] = np.frombuffer(data, np.uint8).reshape(ENTRIES, 3)
    elif len(data) == 4 * ENTRIES:
        words = np.frombuffer(data, np.uint8).reshape(ENTRIES, 4)
        table[:, :3] = words[:, 2::-1]
        if words[:, 3].any():
            table[:, 3] = words[:, 3]
    else:
        raise InputError(
            f"{name} is no palette ({len(data):,} bytes); give 768 bytes of R,G,B, 1024 bytes of "
            "B,G,R,A, or a PNG, GIF or BMP that has a palette"
        )
    return table.tobytes()
