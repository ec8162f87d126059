import numpy as np
import pytest
from PIL import Image

from fmtool.colour.convert import convert
from fmtool.colour.glimpse import extent, glimpse
from fmtool.colour.render import render
from fmtool.colour.style import Crop, Style
from fmtool.formats import lookup
from fmtool.frame import frame_of_picture
from tests.support import photo, psnr


@pytest.mark.parametrize("name", ["NV12", "YUV410", "SGRBG10", "RGBA32", "GREY", "Y8I"])
@pytest.mark.parametrize("window", [Crop(0, 0, 5, 4), Crop(27, 19, 9, 6), Crop(61, 44, 9, 7)])
def test_enlarged_pixels_are_those_of_decode(name, window):
    frame = convert(frame_of_picture(photo(70, 51)), lookup(name))
    x, y, width, height = window
    assert extent(frame, Style()) == (70, 51)
    expected = render(frame)[y : y + height, x : x + width, :3].repeat(3, 0).repeat(3, 1)
    assert (np.asarray(glimpse(frame, Style(), window, (3 * width, 3 * height))) == expected).all()


def test_a_subsampled_plane_is_stretched_to_the_frame():
    frame = convert(frame_of_picture(photo(64, 48)), lookup("YUYV"))
    image = glimpse(frame, Style(plane="Cr"), Crop(21, 20, 6, 4), (6, 4))
    assert (np.asarray(image)[..., 0] == frame.components["Cr"].repeat(2, 1)[20:24, 21:27]).all()


@pytest.mark.parametrize("name", ["NV12", "SRGGB8"])
def test_a_large_frame_is_thinned_and_keeps_its_colours(name):
    scene = photo(1101, 801)
    frame = convert(frame_of_picture(scene), lookup(name))
    expected = Image.fromarray(scene).resize((55, 40), Image.Resampling.BOX)
    assert psnr(glimpse(frame, Style(), Crop(0, 0, 1101, 801), (55, 40)), expected) > 33
