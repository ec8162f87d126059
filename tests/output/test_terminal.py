import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

from fmtool.output import graphics
from fmtool.output.capabilities import Drawing, Terminal, from_answers
from fmtool.output.terminal import drawn, preview
from tests.support import noise, photo, psnr


def from_sixel(text):
    """A reader after the VT340's manual."""
    width, height, body = re.fullmatch(r'\x1bP0;1q"1;1;(\d+);(\d+)(.*)\x1b\\', text).groups()
    pixels, palette, x, y = np.full((int(height), int(width), 3), -1), {}, 0, 0
    for number, rgb, count, mark in re.findall(r"#(\d+)(?:;2;([\d;]+))?|(?:!(\d+))?(.)", body):
        if rgb:
            palette[number] = [round(int(percent) * 2.55) for percent in rgb.split(";")]
        elif number:
            colour = palette[number]
        elif mark in "$-":
            x, y = 0, y + 6 * (mark == "-")
        else:
            for row in (row for row in range(6) if ord(mark) - 63 >> row & 1):
                pixels[y + row, x : x + int(count or 1)] = colour
            x += int(count or 1)
    assert pixels.min() >= 0
    return pixels, palette


@pytest.mark.parametrize(("colours", "least_psnr"), [(256, 33), (16, 22)])
def test_sixel_gives_the_picture(colours, least_psnr):
    pixels, palette = from_sixel(graphics.sixel(photo(120, 75), colours))
    assert psnr(pixels, photo(120, 75)) > least_psnr and len(palette) <= colours


def test_sixel_keeps_close_greys_apart():
    ramp = np.arange(256, dtype=np.uint8).repeat(3).reshape(1, -1, 3).repeat(7, 0)
    assert abs(from_sixel(graphics.sixel(ramp, 256))[0] - ramp).max() <= 2


def test_kitty_sends_a_png_in_chunks():
    pixels = np.frombuffer(noise(60 * 50 * 3), np.uint8).reshape(50, 60, 3)
    chunks = re.findall(r"\x1b_G([^;]*);([^\x1b]{1,4096})\x1b\\", graphics.kitty(pixels))
    assert [keys for keys, _ in chunks] == ["a=T,f=100,q=2,m=1", "m=1", "m=0"]
    png = base64.b64decode("".join(data for _, data in chunks))
    assert (np.asarray(Image.open(io.BytesIO(png))) == pixels).all()


def test_half_blocks_hold_two_rows():
    pixels = np.array([[[255, 0, 0]], [[18, 18, 18]]], np.uint8)
    assert drawn(pixels, Terminal(Drawing.INDEXED_COLOUR)) == "\x1b[38;5;196;48;5;233m▀\x1b[0m"


def test_a_preview_stays_within_the_terminals_limit():
    terminal = Terminal(Drawing.SIXEL, cell=(10, 20), sixel_size=(100, 100))
    assert '"1;1;100;50#' in preview(photo(40, 20), 80, 24, terminal)


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        (b"", None),
        (b"\x1b[?4;6c", None),  # a VT132: the first number is the model
        (b"\x1b[?64;1;22;42c", None),
        (b"\x1b_Gi=31;OK\x1b\\\x1b[6;18;9t\x1b[?62;c", Terminal(Drawing.KITTY, cell=(9, 18))),
        (b"\x1b[6;0;0t\x1b[?62;4c", Terminal(Drawing.SIXEL, cell=(8, 16))),
        (
            b"\x1b[?1;0;16S\x1b[?2;0;1000;900S\x1b[?63;1;2;4;6c",
            Terminal(Drawing.SIXEL, True, (8, 16), 16, (1000, 900)),
        ),
    ],
)
def test_what_a_terminal_answers(answers, expected):
    assert from_answers(answers, None) == expected
