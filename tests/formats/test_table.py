import pytest

from fmtool.formats import Plane, lookup
from fmtool.formats.summary import byte_map
from fmtool.formats.table import BUILT_IN
from fmtool.support.errors import FormatError
from tests.support import DATA

HEADER = [line.split() for line in (DATA / "videodev2-formats.txt").read_text().splitlines()[1:]]


def test_every_format_of_the_header_has_a_row():
    assert len(HEADER) == 262
    for name, code in HEADER:
        row = lookup(name)
        assert name.endswith("_FMT_" + row.name) and row.code == int(code, 16)
        assert lookup(code) is row and lookup(row.fourcc) is row
    in_header = {int(code, 16) for _, code in HEADER}
    others = [fmt.fourcc for fmt in BUILT_IN if fmt.fourcc and fmt.code not in in_header]
    assert others == ["XV15", "XM15", "XV20", "XM20", "NC12", "NC30", "Nc12", "Nc30"]
    assert sum(fmt.fourcc is not None for fmt in BUILT_IN) == len(HEADER) + len(others)


def test_a_printed_name_means_its_own_row():
    assert [row.name for row in BUILT_IN if lookup(row.name) is not row] == []


def test_each_alias_means_its_own_row():
    assert [alias for row in BUILT_IN for alias in row.aliases if lookup(alias) is not row] == []


def test_a_row_decodes_or_says_why_not():
    for row in BUILT_IN:
        assert bool(row.reason) != bool(row.regular or row.codec), row.name


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("nv12", "NV12"),
        ("0x3231564e", "NV12"),
        ("842094158", "NV12"),
        ("v4l2_pix_fmt_yuv420", "YUV420"),
        ("'Y16 -BE'", "Y16_BE"),
        ("Y16-BE", "Y16_BE"),
        ("Y10 ", "Y10"),
        ("I420", "YUV420"),
        ("yuy2", "YUYV"),
        ("yuyv422", "YUYV"),
        ("SRGGB10_CSI2P", "SRGGB10P"),
        ("pGAA", "SGBRG10P"),
        ("pgAA", "SGRBG10P"),
        ("praa", "SRGGB10P"),
        ("Y444", "YUV444"),
        ("gst:Y444", "YUV444M"),
        ("drm:RGB888", "BGR24"),
        ("DRM_FORMAT_XRGB8888", "XBGR32"),
        ("AYUV", "AYUV32"),
        ("drm:AYUV", "VUYA32"),
        ("ffmpeg:nv20", "nv20le"),
        ("yuv420p10", "yuv420p10le"),
        ("V4L2_PIX_FMT_HM12", "NV12_16L16"),
        ("gst:grbg", "SGRBG8"),
    ],
)
def test_names(text, name):
    assert lookup(text).name == name


@pytest.mark.parametrize(
    ("text", "hint"),
    [("NV122", "NV12"), ("PGAA", "pGAA.*pgAA"), ("", "formats"), ("gst:", "formats")],
)
def test_an_unknown_name_gets_the_nearest(text, hint):
    with pytest.raises(FormatError, match=hint):
        lookup(text)


@pytest.mark.parametrize("spec", ["R5 G6", "R", "Y0", "Y20 x4"])
def test_a_bad_group_is_refused(spec):
    with pytest.raises(FormatError):
        _ = Plane(spec).samples


def test_the_byte_map_reads_like_the_kernel_page():
    row = lookup("Y14P")
    assert byte_map(row, row.planes[0])[3:] == [
        "Y3[13:6]",
        "Y1[1:0] Y0[5:0]",
        "Y2[3:0] Y1[5:2]",
        "Y3[5:0] Y2[5:4]",
    ]
