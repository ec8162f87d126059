import numpy as np
import pytest

from fmtool import read_frames
from fmtool.colour.render import auto_tone, render
from fmtool.colour.style import Style
from tests.support import photo, psnr

# Figure 2 of Malvar, He and Cutler, in eighths.
GREEN = [[0, 0, -1, 0, 0], [0, 0, 2, 0, 0], [-1, 2, 4, 2, -1], [0, 0, 2, 0, 0], [0, 0, -1, 0, 0]]
OF_ROW = [
    [0, 0, 0.5, 0, 0],
    [0, -1, 0, -1, 0],
    [-1, 4, 5, 4, -1],
    [0, -1, 0, -1, 0],
    [0, 0, 0.5, 0, 0],
]
OPPOSITE = [
    [0, 0, -1.5, 0, 0],
    [0, 2, 0, 2, 0],
    [-1.5, 0, 6, 0, -1.5],
    [0, 2, 0, 2, 0],
    [0, 0, -1.5, 0, 0],
]
ORDERS = ["RGGB", "BGGR", "GRBG", "GBRG"]


def mosaic(picture, order):
    channel = np.array(["RGB".index(colour) for colour in order]).reshape(2, 2)
    y, x = np.indices(picture.shape[:2])
    return picture[y, x, channel[y % 2, x % 2]]


@pytest.mark.parametrize("order", ORDERS)
def test_malvar_applies_the_papers_filters(order):
    raw = np.random.default_rng(0).integers(64, 192, (11, 13), "u1")
    got = render(next(read_frames(raw.tobytes(), f"S{order}8", (13, 11))))
    for y, x in np.ndindex(7, 9):
        own, beside = order[y % 2 * 2 + x % 2], order[y % 2 * 2 + (x + 1) % 2]
        for index, colour in enumerate("RGB"):
            if own == "G":
                kernel = OF_ROW if colour == beside else np.transpose(OF_ROW)
            else:
                kernel = GREEN if colour == "G" else OPPOSITE
            window = raw[y : y + 5, x : x + 5]
            want = window[2, 2] if colour == own else (window * np.array(kernel)).sum() / 8
            assert abs(int(got[y + 2, x + 2, index]) - np.clip(float(want), 0, 255)) <= 0.51


@pytest.mark.parametrize("order", ORDERS)
def test_methods_on_a_photograph_of_several_bands(order):
    picture = photo(901, 601)
    (frame,) = read_frames(mosaic(picture, order).tobytes(), f"S{order}8", (901, 601))
    malvar, bilinear = (
        psnr(render(frame, Style(demosaic=m)), picture) for m in ("malvar", "bilinear")
    )
    assert malvar > bilinear + 3 > 33
    assert (render(frame, Style(demosaic="none"))[..., 0] == mosaic(picture, order)).all()


def test_a_flat_colour_is_exact_up_to_the_edges():
    picture = np.full((7, 9, 3), (200, 100, 30), "u1")
    (frame,) = read_frames(mosaic(picture, "GRBG").tobytes(), "GRBG", (9, 7))
    assert (render(frame) == picture).all()


def test_auto_finds_the_black_level_and_gains_that_were_applied():
    grey = (photo(320, 240).mean(2, keepdims=True) / 255) ** 2.2
    grey[:40] = 0
    sensor = np.rint(64 + 300 * grey * (0.5, 1, 0.625)).astype("<u2")
    (frame,) = read_frames(mosaic(sensor, "RGGB").tobytes(), "SRGGB10", (320, 240))
    tone = auto_tone(frame, Style())
    assert tone.black_level == 64 and tone.gamma == 2.2
    assert tone.wb == pytest.approx((2, 1, 1.6), abs=0.03)
    assert psnr(render(frame, Style(tone=tone)), 255 * grey ** (1 / 2.2)) > 24
