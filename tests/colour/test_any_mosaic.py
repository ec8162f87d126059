import numpy as np
import pytest

from fmtool.colour import bayer
from fmtool.formats import mosaic
from tests.support import photo, pixels, psnr, run

QUAD, RGB_IR = "RRGGRRGGGGBBGGBB", "RGBGGIGIBGRGGIGI"
each_mosaic = pytest.mark.parametrize("cfa", [QUAD, RGB_IR, "BGIR"])


def sensed(picture, cfa, infrared=0):
    side = 4 if len(cfa) == 16 else 2
    y, x = np.indices(picture.shape[:2])
    channel = np.array(["RGBI".index(letter) for letter in cfa])[y % side * side + x % side]
    return np.dstack([picture, np.full(y.shape, infrared)])[y, x, channel].astype("u1")


@each_mosaic
@pytest.mark.parametrize("method", ["bilinear", "malvar"])
def test_a_ramp_comes_back_exactly_and_infrared_stays_out(cfa, method):
    y, x = np.indices((40, 41))
    ramps = np.dstack([2 * x + y, 200 - x - 2 * y, 3 * y])
    rgb = np.dstack(bayer.demosaic(sensed(ramps, cfa, 255), cfa, 10, 30, method))
    assert np.abs(rgb - ramps[10:30])[:, 8:-8].max() < 0.01


@each_mosaic
@pytest.mark.parametrize("size", [(4, 4), (7, 5), (10, 9)])
def test_one_colour_reaches_every_edge(cfa, size):
    flat = np.broadcast_to([200, 100, 30], (*size, 3))
    assert np.allclose(
        np.dstack(bayer.demosaic(sensed(flat, cfa), cfa, 0, size[0], "malvar")), flat
    )


@pytest.mark.parametrize(
    ("name", "option", "cfa"), [("SRGGB8", "quad", QUAD), ("GREY", RGB_IR, RGB_IR)]
)
def test_a_photograph_and_one_of_its_sites(tmp_path, name, option, cfa):
    picture = photo(302, 201)
    (tmp_path / "in").write_bytes((samples := sensed(picture, cfa, 77)).tobytes())
    command = ["decode", tmp_path / "in", "-f", name, "-s", "302x201", "--cfa", option, "-o"]
    assert run(*command, tmp_path / "a.png").code == 0
    assert psnr(pixels(tmp_path / "a.png"), picture) > 27
    assert run(*command, tmp_path / "b.png", "--plane", "G2").code == 0
    y, x = (1, 2) if cfa == QUAD else (1, 0)
    assert np.array_equal(pixels(tmp_path / "b.png", "L"), samples[y::4, x::4])


def test_spellings_of_a_mosaic():
    assert mosaic.parse("rggb") == mosaic.parse("RGRG/GBGB/RGRG/GBGB") == "RGGB"
    assert mosaic.quad_of("GRBG") == "GGRRGGRRBBGGBBGG"
