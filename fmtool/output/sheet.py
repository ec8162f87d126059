"""Several pictures side by side, each with a label."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fmtool.frame import Bytes

CELL = (400, 300)
_COLUMNS = 3
_GAP = 12
_FONT_SIZE = 15
_LINE = 20
_PAPER, _INK, _FAINT = (32, 32, 32), (235, 235, 235), (160, 160, 160)


class Panel(NamedTuple):
    picture: Bytes | None  # None where there is nothing to draw
    label: Sequence[str]  # a heading, and then lesser lines


def shrunk(picture: Bytes) -> Bytes:
    """8-bit RGB that fits a cell. Keep this rather than a large picture."""
    channels = np.atleast_3d(picture)[:, :, :3]
    image = Image.fromarray(channels[:, :, 0] if channels.shape[2] == 1 else channels)
    scale = min(CELL[0] / image.width, CELL[1] / image.height)
    size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
    method = Image.Resampling.BOX if scale < 1 else Image.Resampling.NEAREST
    return np.asarray(image.resize(size, method).convert("RGB"))


def draw_sheet(panels: Sequence[Panel]) -> Bytes:
    font = ImageFont.load_default(_FONT_SIZE)
    columns = min(len(panels), _COLUMNS)
    lines = max(len(panel.label) for panel in panels)
    width, height = CELL[0] + _GAP, CELL[1] + lines * _LINE + 2 * _GAP
    rows = -(-len(panels) // columns)
    sheet = Image.new("RGB", (columns * width + _GAP, rows * height + _GAP), _PAPER)
    pen = ImageDraw.Draw(sheet)
    for index, (picture, label) in enumerate(panels):
        left, top = _GAP + index % columns * width, _GAP + index // columns * height
        if picture is None:
            pen.rectangle((left, top, left + CELL[0] - 1, top + CELL[1] - 1), outline=_FAINT)
            pen.text((left + _GAP, top + _GAP), "no picture", _FAINT, font)
        else:
            image = Image.fromarray(shrunk(picture))
            sheet.paste(image, (left, top + CELL[1] - image.height))
        for number, text in enumerate(label):
            while pen.textlength(text, font) > CELL[0]:
                text = text[:-4] + "..."
            place = (left, top + CELL[1] + _GAP // 2 + number * _LINE)
            pen.text(place, text, _FAINT if number else _INK, font)
    return np.asarray(sheet)
