"""A picture as text, so that it needs nothing from SSH or the terminal but colours."""

from __future__ import annotations

import numpy as np
from PIL import Image

from fmtool.frame import Bytes, Samples

_UPPER_HALF = "\u2580"
_SHADES = " .:-=+*#%@"
_RESET = "\x1b[0m"
_CUBE_LEVELS = np.array([0, 95, 135, 175, 215, 255])


def preview(picture: Samples, columns: int, lines: int, colours: str | None, unicode: bool) -> str:
    """`colours` is "truecolor", "256", or None for plain characters."""
    pixels = _fitted(picture, columns, 2 * lines)
    if colours is None:
        brightness = pixels.reshape(-1, 2, *pixels.shape[1:]).mean(axis=(1, 3))
        shades = (brightness * len(_SHADES) / 256).astype(int)
        return "\n".join("".join(_SHADES[shade] for shade in line) for line in shades)
    paint = _true_colour if colours == "truecolor" else _indexed_colour
    text = []
    for upper, lower in zip(pixels[::2], pixels[1::2], strict=True):
        cells = [
            f"\x1b[38;{paint(top)};48;{paint(bottom)}m{_UPPER_HALF}"
            if unicode
            else f"\x1b[48;{paint(top)}m "
            for top, bottom in zip(upper, lower, strict=True)
        ]
        text.append("".join(cells) + _RESET)
    return "\n".join(text)


def _fitted(picture: Samples, width: int, height: int) -> Bytes:
    """8-bit RGB with an even number of rows, as large as fits."""
    picture = np.atleast_3d(picture)[:, :, :3]
    scale = min(width / picture.shape[1], height / picture.shape[0])
    size = max(1, round(picture.shape[1] * scale)), 2 * max(1, round(picture.shape[0] * scale / 2))
    narrow = (picture >> 8).astype(np.uint8) if picture.itemsize > 1 else picture
    image = Image.fromarray(
        np.ascontiguousarray(narrow.squeeze(2) if narrow.shape[2] == 1 else narrow)
    )
    return np.asarray(image.resize(size, Image.Resampling.BOX).convert("RGB"))


def _true_colour(pixel: Bytes) -> str:
    return "2;{};{};{}".format(*pixel)


def _indexed_colour(pixel: Bytes) -> str:
    """The nearer of xterm's 6x6x6 cube and its 24 greys."""
    wanted = pixel.astype(int)
    steps = np.abs(wanted[:, None] - _CUBE_LEVELS).argmin(1)
    grey = min(23, max(0, round((wanted.mean() - 8) / 10)))
    if ((wanted - 8 - 10 * grey) ** 2).sum() < ((wanted - _CUBE_LEVELS[steps]) ** 2).sum():
        return f"5;{232 + grey}"
    return f"5;{16 + 36 * steps[0] + 6 * steps[1] + steps[2]}"
