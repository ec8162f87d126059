"""Real pixels in a terminal: kitty's graphics protocol, and DEC's sixels."""

from __future__ import annotations

from base64 import b64encode
from functools import cache

import numpy as np
from PIL import Image

from fmtool.frame import Bytes, Samples
from fmtool.output.png import encode_png

KITTY_ERASE = "\x1b_Ga=d,d=A,q=2\x1b\\"
SIXEL_ROWS = 6
_KITTY_CHUNK = 4096
_FEW_COLOURS = 2048
_BLANK_SIXEL = ord("?")


def kitty(pixels: Bytes) -> str:
    """A PNG in base64 chunks. With q=2 the terminal sends no reply, which would read as keys."""
    data = b64encode(encode_png(pixels)).decode()
    return "".join(
        f"\x1b_G{'' if at else 'a=T,f=100,q=2,'}m={int(at + _KITTY_CHUNK < len(data))};"
        f"{data[at : at + _KITTY_CHUNK]}\x1b\\"
        for at in range(0, len(data), _KITTY_CHUNK)
    )


def sixel(pixels: Bytes, colours: int) -> str:
    """A palette in percent, and then the picture in bands of six rows."""
    height, width = pixels.shape[:2]
    image = Image.fromarray(pixels)
    # An octree is the quickest, but merges close colours, and a grey picture has only those.
    few = image.getcolors(_FEW_COLOURS)
    image = image.quantize(
        colours, Image.Quantize.MAXCOVERAGE if few else Image.Quantize.FASTOCTREE
    )
    percents = (np.reshape(image.getpalette() or [], (-1, 3))[:colours] / 2.55).round().astype(int)
    registers = "".join(f"#{n};2;{r};{g};{b}" for n, (r, g, b) in enumerate(percents))
    indices = np.asarray(image)
    bands = (_sixel_band(indices[top : top + SIXEL_ROWS]) for top in range(0, height, SIXEL_ROWS))
    return f'\x1bP0;1q"1;1;{width};{height}{registers}{b"-".join(bands).decode()}\x1b\\'


def _sixel_band(indices: Bytes) -> bytes:
    """A band is drawn once for each of its colours, with a character for each column.

    The character is "?" plus a bit for each row that has the colour, the top row lowest.
    "$" goes back to the left edge, "#n" picks a colour, and "!n" repeats a character.
    """
    width = indices.shape[1]
    used = np.bincount(indices.ravel(), minlength=256) > 0
    passes = np.full((used.sum(), 1 + width), _BLANK_SIXEL, np.uint8)
    passes[:, 0] = 0  # a run of its own, whose place the choice of colour takes
    characters, first_column = passes.ravel(), (used.cumsum() - 1) * (1 + width) + 1
    for bit, places in enumerate(first_column[indices] + np.arange(width)):
        characters[places] += 1 << bit
    starts = np.flatnonzero(np.append(True, characters[1:] != characters[:-1]))
    runs = characters[starts]
    words = _words("!{}", 1 + width, 2)[np.diff(starts, append=len(characters))]
    words.view(np.uint8)[7::8] = runs
    words[runs == 0] = _words("$#{}", 256, 0)[used]
    return words.tobytes().translate(None, b"\0")


@cache
def _words(pattern: str, count: int, least: int) -> Samples:
    """`pattern` with each number from `least` up, in 8 bytes that zeros fill."""
    return np.array([pattern.format(n) * (n >= least) for n in range(count)], "S8").view(np.uint64)
