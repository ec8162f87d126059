"""Against the formulas of the kernel's colorspace pages, in double precision."""

import numpy as np
import pytest

from fmtool import Frame, lookup, read_frames, to_picture
from fmtool.colour.convert import convert
from fmtool.colour.render import render
from fmtool.colour.style import Style
from fmtool.frame import frame_of_picture
from fmtool.v4l2.colorimetry import Colorimetry
from tests.support import DATA, noise

WEIGHTS = {
    "601": (0.299, 0.587, 0.114),
    "709": (0.2126, 0.7152, 0.0722),
    "bt2020": (0.2627, 0.6780, 0.0593),
    "smpte240m": (0.2122, 0.7013, 0.0865),
}


def exact(y, cb, cr, encoding, luma_span, bits=8):
    """`luma_span` is 219, 237, or None for full range."""
    step, top = 2 ** (bits - 8), 2**bits - 1
    y = (y - 16.0 * step) / (luma_span * step) if luma_span else y / top
    cb, cr = ((c - 128.0 * step) / (224 * step if luma_span else top) for c in (cb, cr))
    if encoding == "bt2020c":
        red = y + cr * np.where(cr <= 0, 1.7184, 0.9936)
        blue = y + cb * np.where(cb <= 0, 1.9404, 1.5816)
        green = coded((linear(y) - 0.2627 * linear(red) - 0.0593 * linear(blue)) / 0.6780)
    else:
        of_red, of_green, of_blue = WEIGHTS[encoding]
        red, blue = y + cr * 2 * (1 - of_red), y + cb * 2 * (1 - of_blue)
        green = (y - of_red * red - of_blue * blue) / of_green
    return np.stack(np.broadcast_arrays(red, green, blue), -1).clip(0, 1)


def linear(v):
    return np.where(abs(v) < 0.081, v / 4.5, np.sign(v) * ((abs(v) + 0.099) / 1.099) ** (1 / 0.45))


def coded(v):
    return np.where(abs(v) < 0.018, v * 4.5, np.sign(v) * (1.099 * abs(v) ** 0.45 - 0.099))


@pytest.mark.parametrize(
    ("colour", "encoding", "span"),
    [
        *(
            (Colorimetry(ycbcr_enc=encoding, quantization=name), encoding, span)
            for encoding in (*WEIGHTS, "bt2020c")
            for name, span in (("lim-range", 219), ("full-range", None))
        ),
        (Colorimetry("bt878"), "601", 237),
        (Colorimetry(ycbcr_enc="xv601", quantization="full-range"), "601", 219),
        (Colorimetry(ycbcr_enc="xv709"), "709", 219),
    ],
)
def test_the_whole_8_bit_cube_is_within_one_code(colour, encoding, span):
    y = np.arange(256, dtype="u1")[None, :]
    cr = np.arange(256, dtype="u1")[:, None]
    for cb in np.arange(256, dtype="u1"):
        arrays = dict(zip(("Y", "Cb", "Cr"), np.broadcast_arrays(y, cb, cr), strict=True))
        got = to_picture(Frame(lookup("YUV444M"), 256, 256, arrays, colour))
        assert np.abs(got - 255 * exact(y, cb, cr, encoding, span)).max() < 0.8


@pytest.mark.parametrize("name", ["NV12", "YUYV", "UYVY", "YUV410", "P010", "Y216", "YUV565"])
@pytest.mark.parametrize("depth", [8, 16])
def test_subsampled_and_deep_formats_are_within_one_code(name, depth):
    row = lookup(name)
    with pytest.warns(UserWarning, match="left over"):
        frame = next(read_frames(noise(99999), row, (37, 23), colorspace="rec709"))
    hsub, vsub = row.subsampling
    y, cb, cr = (frame.components[c.name] * 2.0 ** (8 - c.bits) for c in row.components)
    cb, cr = (c.repeat(vsub, 0).repeat(hsub, 1)[:23, :37] for c in (cb, cr))
    assert (
        np.abs(to_picture(frame, depth) - (2**depth - 1) * exact(y, cb, cr, "709", 219)).max() < 1
    )


@pytest.mark.parametrize(
    ("colorspace", "encoding", "quantization", "transfer"),
    [
        ("default", "601", "lim-range", "srgb"),
        ("smpte170m", "601", "lim-range", "rec709"),
        ("rec709", "709", "lim-range", "rec709"),
        ("jpeg", "601", "full-range", "srgb"),
        ("oprgb", "601", "lim-range", "oprgb"),
        ("bt2020", "bt2020", "lim-range", "rec709"),
        ("dcip3", "709", "lim-range", "dcip3"),
        ("smpte240m", "smpte240m", "lim-range", "smpte240m"),
        ("raw", "601", "lim-range", "none"),
    ],
)
def test_defaults_of_each_colorspace(colorspace, encoding, quantization, transfer):
    assert Colorimetry(colorspace).resolved(lookup("P010"))[1:4] == (
        encoding,
        quantization,
        transfer,
    )
    assert Colorimetry(colorspace).resolved(lookup("GREY")).quantization == "full-range"


@pytest.mark.parametrize(
    ("encoding", "red"),
    [("601", [81, 90, 240]), ("709", [63, 102, 240]), ("bt2020", [74, 97, 240])],
)
def test_red_encodes_to_the_standards_values(encoding, red):
    frame = frame_of_picture(np.array([[[255, 0, 0]]], "u1"))
    got = convert(frame, lookup("YUV24"), Colorimetry(ycbcr_enc=encoding))
    assert [samples.item() for samples in got.components.values()] == red


def test_premultiplied_alpha_is_undone():
    (frame,) = read_frames(bytes([64, 96, 128, 128]), "RGBA32", (1, 1), premul_alpha=True)
    assert np.abs(to_picture(frame)[0, 0] - np.array([128, 192, 255, 128])).max() <= 1


def test_interlaced_chroma_belongs_to_its_field():
    data = bytes([128] * 8 + [128, 240, 240, 128])
    (frame,) = read_frames(data, "NV12", (2, 4), field="interlaced")
    assert to_picture(frame)[:, 0].argmax(1).tolist() == [0, 2, 0, 2]


def test_bilinear_chroma_is_centre_sited():
    (frame,) = read_frames(bytes([128, 128, 128, 128, 128, 128, 128, 168]), "YUYV", (4, 1))
    want = 255 * exact(128, 128, np.array([128, 138, 158, 168]), "601", 219)
    assert np.abs(render(frame, Style(chroma="bilinear"))[0] - want).max() < 1


def test_hue_can_run_to_180():
    (frame,) = read_frames(bytes([60, 255, 255, 150, 255, 128]), "HSV24", (2, 1), hsv_enc="180")
    assert to_picture(frame)[0].tolist() == [[0, 255, 0], [128, 0, 128]]


TPG = [line.split() for line in (DATA / "tpg-colours.txt").read_text().splitlines()[2:]]
TPG_SRGB = np.where(
    [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]],
    191,
    50,
)


@pytest.mark.parametrize("line", TPG, ids=lambda line: "-".join(line[:2]))
def test_to_srgb_undoes_the_kernels_test_pattern_generator(line):
    colorspace, transfer, *numbers = line
    codes = np.array(numbers, int).reshape(8, 3)
    data = np.rint(codes / 4080 * 65535).astype("<u2").tobytes()
    (frame,) = read_frames(data, "RGB48", (8, 1), colorspace=colorspace, xfer_func=transfer)
    in_gamut = (codes > 0).all(1)
    assert np.abs(render(frame, Style(to_srgb=True))[0] - TPG_SRGB)[in_gamut].max() <= 2
