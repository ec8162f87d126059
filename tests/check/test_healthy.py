"""Nothing healthy gets an error."""

import numpy as np
import pytest

from fmtool.formats import all_formats, lookup
from fmtool.input.described import read_description
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tests.bench.check_dumps import HARD
from tests.check.broken import errors, findings, only, shot
from tests.support import recorded, vivid

# One format for each arrangement of bytes.
SHAPES = list(
    {
        (fmt.model, tuple((p.size, p.pixels, p.rows, p.tile) for p in fmt.planes)): fmt
        for fmt in all_formats()
        if fmt.regular
    }.values()
)


def described(capture):
    return capture.read_bytes(), read_description(
        capture.with_suffix(".fmt").read_bytes(), ""
    ).candidates[0].spec


def _is_plain_rgb(capture):
    """There are scores of these, and their padded twins stand for them."""
    return "tight" in capture.name and "GB" in capture.name.replace("BG", "GB")


@pytest.mark.parametrize("folder", ["layout", "colour", "field", "stream"])
def test_the_drivers_own_captures(folder):
    captures = sorted(f.with_suffix(".raw") for f in (vivid() / folder).glob("*.fmt"))
    captures = [c for c in captures if "60pct" not in c.name and not _is_plain_rgb(c)]
    assert captures
    assert {c.name: found for c in captures if (found := errors(*described(c)))} == {}


def test_the_capture_that_the_driver_filled_to_60_percent():
    found = only("unwritten-rows", *described(vivid() / "stream" / "YUYV-60pct-filled.raw"))
    assert (found.severity, found.rows) == ("error", (192 * 60 // 100, 191))


def test_ffmpegs_16_bit_rgb_with_its_idle_middle_bits():
    data = (recorded("writers") / "photo-RGB48.raw").read_bytes()
    assert errors(data, DumpSpec(lookup("RGB48"), 320, 192)) == []


def test_a_photograph_of_odd_size_in_every_shape_of_format():
    camera = shot(size=(130, 75), count=2)
    pixes = [camera.pix(fmt.name) for fmt in SHAPES if "left" not in fmt.planes[0].components]
    assert {p.format.name: found for p in pixes if (found := errors(camera.buffers(p), p))} == {}


@pytest.mark.parametrize("look", HARD)
def test_hard_scenes(look):
    for seed, name in enumerate(["NV12", "YUYV", "XBGR32", "SRGGB10"]):
        camera = shot(seed, "chelsea.png", look=look, noise=seed, size=(192, 128))
        assert errors(camera.buffers(camera.pix(name)), camera.pix(name)) == [], name


@pytest.mark.parametrize(
    "source",
    ["testsrc", "testsrc2", "smptebars", "rgbtestsrc", "yuvtestsrc", "mandelbrot", "life", "color"],
)
def test_ffmpegs_test_sources(ffmpeg, source):
    for name in ("yuv420p", "rgb565le", "p010le"):
        graph = f"{source}=size=176x144" + ":seed=1" * (source == "life")
        data = ffmpeg(
            "-f", "lavfi", "-i", graph, "-frames:v", 3, "-pix_fmt", name, "-f", "rawvideo", "-"
        )
        assert errors(data, DumpSpec(lookup(f"ffmpeg:{name}"), 176, 144)) == [], name


def test_tiny_and_cut_frames_of_any_bytes_give_a_report():
    rng = np.random.default_rng(0)
    for fmt in SHAPES * 2:
        pix = DumpSpec(fmt, *rng.choice([1, 2, 3, 9, 17, 40, 66], 2).tolist())
        frame = Layout.of(pix).sizeimage
        size = max(1, int(frame * rng.choice([0.4, 1, 2, 2.5])))
        codes = {found.code for found in findings(rng.bytes(size), pix)}
        assert bool(codes & {"truncated", "trailing-bytes"}) == bool(size % frame), pix


def test_a_blue_ramp_in_a_mosaic_is_no_fill():
    mosaic = np.zeros((96, 128), np.uint8)
    mosaic[1:48:2, 1::2] = mosaic[48::2, ::2] = np.arange(64) * 4
    assert not errors(mosaic.tobytes(), DumpSpec(lookup("SBGGR8"), 128, 96))
