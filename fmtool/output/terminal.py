"""A picture in a terminal: real pixels where it has them, and else half blocks or plain text."""

from __future__ import annotations

import numpy as np
from PIL import Image

from fmtool.frame import Bytes, Samples
from fmtool.output import graphics
from fmtool.output.capabilities import Drawing, Terminal

_UPPER_HALF = "\u2580"
_SHADES = " .:-=+*#%@"
_RESET = "\x1b[0m"
_CUBE_LEVELS = np.array([0, 95, 135, 175, 215, 255])


def preview(picture: Samples, columns: int, lines: int, terminal: Terminal) -> str:
    """As large as fits in these cells."""
    width, height = room(columns, lines, terminal)
    picture = np.atleast_3d(picture)[:, :, :3]
    scale = min(width / picture.shape[1], height / picture.shape[0])
    size = max(1, round(picture.shape[1] * scale)), 2 * max(1, round(picture.shape[0] * scale / 2))
    narrow = (picture >> 8).astype(np.uint8) if picture.itemsize > 1 else picture
    image = Image.fromarray(narrow if narrow.shape[2] == 3 else narrow[:, :, 0])
    return drawn(np.asarray(image.resize(size, Image.Resampling.BOX).convert("RGB")), terminal)


def room(columns: int, lines: int, terminal: Terminal) -> tuple[int, int]:
    """The most dots that a picture in these cells can have, across and down."""
    width, height = columns * terminal.cell[0], lines * terminal.cell[1]
    if terminal.drawing is not Drawing.SIXEL:
        return width, height
    width, height = map(min, (width, height), terminal.sixel_size)
    return width, height - height % graphics.SIXEL_ROWS or height  # a band is drawn whole


def drawn(pixels: Bytes, terminal: Terminal) -> str:
    """What to print for 8-bit R'G'B', one dot a pixel."""
    if terminal.drawing is Drawing.KITTY:
        return graphics.kitty(pixels)
    if terminal.drawing is Drawing.SIXEL:
        return graphics.sixel(pixels, terminal.sixel_colours)
    pixels = np.pad(pixels, ((0, len(pixels) % 2), (0, 0), (0, 0)))
    if terminal.drawing is Drawing.TEXT:
        brightness = pixels.reshape(-1, 2, *pixels.shape[1:]).mean(axis=(1, 3))
        shades = (brightness * len(_SHADES) / 256).astype(int)
        return "\n".join("".join(_SHADES[shade] for shade in line) for line in shades.tolist())
    if terminal.drawing is Drawing.TRUE_COLOUR:
        paints = [[f"2;{r};{g};{b}" for r, g, b in row] for row in pixels.tolist()]
    else:
        paints = [[f"5;{index}" for index in row] for row in _indexed(pixels).tolist()]
    cell = "\x1b[38;{};48;{}m" + _UPPER_HALF if terminal.unicode else "\x1b[48;{}m "
    pairs = zip(paints[::2], paints[1::2], strict=True)
    return "\n".join("".join(map(cell.format, *pair)) + _RESET for pair in pairs)


def _indexed(pixels: Bytes) -> Samples:
    """The nearer of xterm's 6x6x6 cube and its 24 greys."""
    wanted = pixels.astype(int)
    steps = np.abs(np.arange(256)[:, None] - _CUBE_LEVELS).argmin(1)[pixels]
    grey = ((wanted.mean(2) - 8) / 10).round().clip(0, 23).astype(int)
    grey_error = ((wanted - 8 - 10 * grey[:, :, None]) ** 2).sum(2)
    cube_error = ((wanted - _CUBE_LEVELS[steps]) ** 2).sum(2)
    indices: Samples = np.where(grey_error < cube_error, 232 + grey, 16 + steps @ (36, 6, 1))
    return indices
