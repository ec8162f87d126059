"""Bytes that come twice in a frame, by a fault and by design."""

import numpy as np
import pytest

from fmtool.check import check
from fmtool.formats import lookup
from fmtool.input.source import MemorySource
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import codes, errors, only, shot, stream

FORMATS = ["YUYV", "NV12", "RGB24", "RGB565", "GREY", "SRGGB10P", "P010", "NV12_32L32"]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("number", [0, 2])
def test_a_read_pointer_that_wraps(name, number):
    buffers, pix = stream(name)
    size = len(buffers[0])
    at, base = size * 7 // 8 // 120 * 120, number * size
    buffers[number][at:] = buffers[number][: size - at]
    found = only("repeated-data", buffers, pix)
    assert (found.frames, found.details["distance"]) == (((number, number),), at)
    ranges = [[base, base + size - at - 1], [base + at, base + size - 1]]
    assert found.details["byte_ranges"] == ranges
    assert errors(buffers, pix) == ["repeated-data"]


@pytest.mark.parametrize("distance", [3001, 256 * 50, 20_011])
def test_a_stretch_at_any_distance(distance):
    buffers, pix = stream("GREY")
    data, start, length = buffers[1], 5003, 3000
    data[start + distance :][:length] = data[start:][:length]
    data[[start - 1, start + length]] = data[[start + distance - 1, start + distance + length]] ^ 1
    found = only("repeated-data", buffers, pix)
    assert (found.details["distance"], found.details["length"]) == (distance, length)
    assert found.rows == ((start + distance) // 256, (start + distance + length - 1) // 256)


def test_a_stretch_of_chroma():
    buffers, pix = stream("NV12")
    chroma = buffers[1][256 * 160 :].reshape(80, 256)
    chroma[50:65] = chroma[5:20]
    assert only("repeated-data", buffers, pix).details["distance"] == 45 * 256


def test_a_small_fifo_that_wraps_many_times():
    buffers, pix = stream(count=1)
    data = np.resize(buffers[0][:16384], len(buffers[0]))
    assert only("repeated-data", [data], pix).details["distance"] == 16384


def grey(width, height):
    camera = shot(size=(width, height), count=1)
    return camera.buffers(camera.pix("GREY"))[0].reshape(height, width)


BY_DESIGN = {
    "wallpaper": lambda: np.tile(grey(100, 70), (3, 3))[:200, :256],
    "doubled lines": lambda: grey(256, 80).repeat(2, 0),
    "nearest upscaling": lambda: grey(64, 40).repeat(8, 0).repeat(8, 1),
    "edge rows": lambda: np.pad(grey(256, 130), ((0, 30), (0, 0)), "edge"),
    "mirrored rows": lambda: np.pad(grey(256, 130), ((0, 30), (0, 0)), "reflect"),
    "side by side": lambda: np.tile(grey(128, 160), (1, 2)),
    "stacked": lambda: np.tile(grey(256, 80), (2, 1)),
    "three stacked": lambda: np.tile(grey(256, 80), (3, 1)),
    "mosaic": lambda: np.tile(grey(128, 80), (2, 2)),
    "diagonal pattern": lambda: np.array([np.roll(grey(256, 160)[80], y) for y in range(160)]),
}


@pytest.mark.parametrize("name", BY_DESIGN)
def test_repeats_by_design(name):
    picture = BY_DESIGN[name]()
    pix = DumpSpec(lookup("GREY"), picture.shape[1], len(picture))
    assert "repeated-data" not in codes(picture.tobytes(), pix)


@pytest.mark.parametrize(
    ("name", "halves"), [("side by side", "left and right"), ("stacked", "top and bottom")]
)
def test_equal_halves_are_not_vouched_for(name, halves):
    picture = BY_DESIGN[name]()
    pix = DumpSpec(lookup("GREY"), 256, 160)
    (frames,) = check(MemorySource(picture.tobytes()), pix).not_judged
    assert f"its {halves} halves are the same bytes" in frames.evidence
    picture[7, 9] ^= 1
    assert check(MemorySource(picture.tobytes()), pix).not_judged == []


def test_equal_planes():
    planes = np.tile(grey(256, 160), (3, 1))
    assert "repeated-data" not in codes(planes, DumpSpec(lookup("ffmpeg:gbrp"), 256, 160))
    buffers, pix = stream("YUV420", count=1)
    buffers[0][-128 * 80 :] = buffers[0][256 * 160 :][: 128 * 80]
    assert "repeated-data" not in codes(buffers, pix)


def test_a_copy_in_the_rows_of_padding():
    buffers, pix = stream("NV12", count=1, scanlines=192)
    buffers[0][256 * 160 : 256 * 192] = buffers[0][: 256 * 32]
    assert "repeated-data" not in codes(buffers, pix)
