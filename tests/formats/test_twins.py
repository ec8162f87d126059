import pytest

from fmtool.formats import lookup
from fmtool.formats.twins import twin_of

# From the kernel's pages on each format.
PAIRS = (
    "NV12 NV21", "NV12M NV21M", "NV16 NV61", "YUV420 YVU420", "YUYV YVYU", "UYVY VYUY",
    "RGB24 BGR24", "RGBA32 ABGR32", "RGBX32 XBGR32", "SRGGB10P SBGGR10P", "SGRBG8 SGBRG8",
    "SRGGB10ALAW8 SBGGR10ALAW8",
)  # fmt: skip


@pytest.mark.parametrize("pair", PAIRS)
def test_twins_name_each_other(pair):
    first, second = map(lookup, pair.split())
    assert (twin_of(first), twin_of(second)) == (second, first)


@pytest.mark.parametrize("name", ["GREY", "HSV24", "MJPEG", "NV12_4L4", "P010"])
def test_some_formats_have_none(name):
    assert twin_of(lookup(name)) is None
