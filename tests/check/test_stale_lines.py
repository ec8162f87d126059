"""Cache lines that are zero or old, and healthy pictures with runs that look like them."""

import numpy as np
import pytest

from fmtool.check import check
from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import codes, errors, framed, joined, only, piped, shot, stream
from tests.support import DATA

FORMATS = [
    "YUYV",
    "NV12",
    "YUV420",
    "RGB24",
    "XBGR32",
    "RGB565",
    "Y10",
    "SRGGB10P",
    "NV12_32L32",
    "NV12_4L4",
]


def spoil(buffer, source, size=64, count=20, start=0, stop=None):
    """Copies aligned runs that do not touch each other, and gives their first and last bytes."""
    slots = np.arange(-(-start // size) + 1, (stop or len(buffer)) // size - 1, 3)
    firsts = size * np.sort(np.random.default_rng(size).choice(slots, count, replace=False))
    for first in firsts:
        buffer[first : first + size] = 0 if source is None else source[first : first + size]
    return [[int(first), int(first) + size - 1] for first in firsts]


def in_file(ranges, offset):
    return [[first + offset, last + offset] for first, last in ranges]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("back", [None, 1, 4])
def test_lines_in_any_format(name, back):
    buffers, pix = stream(name, count=6, grain=3)
    ranges = spoil(buffers[4], back and buffers[4 - back])
    found = only("stale-lines", buffers, pix)
    assert (found.frames, found.details["frames_back"]) == (((4, 4),), back)
    assert found.details["alignment"] == 64
    listed = found.details["byte_ranges"]
    assert all(each in in_file(ranges, 4 * len(buffers[0])) for each in listed)
    assert found.details["runs"] == len(listed) >= 18  # one may touch a black area
    assert errors(buffers, pix) == ["stale-lines"]


@pytest.mark.parametrize(("size", "count"), [(32, 40), (128, 4), (4096, 5)])
def test_lengths_up_to_a_page(size, count):
    camera = shot(size=(250, 160), count=1)
    pix = camera.pix("RGB24")
    (buffer,) = camera.buffers(pix)
    ranges = spoil(buffer, None, size, count)
    found = only("stale-lines", [buffer], pix)
    assert (found.details["alignment"], found.details["runs"]) == (size, count)
    assert found.details["byte_ranges"] == ranges[:32]
    assert found.rows == (ranges[0][0] // 750, ranges[-1][1] // 750)


def test_lines_of_chroma_alone_in_padded_rows():
    buffers, pix = stream("NV12", bytesperline=(320,))
    for row in (5, 20, 33, 47, 61):
        buffers[1][320 * (160 + row) + 64 :][:64] = 0
    found = only("stale-lines", buffers, pix)
    assert (found.rows, found.details["runs"]) == ((10, 122), 5)


def test_alignment_counts_from_the_buffer_and_ranges_from_the_file():
    buffers, pix = stream()
    ranges = spoil(buffers[1], None)
    found = only("stale-lines", framed(buffers), pix)
    assert found.details["byte_ranges"] == in_file(ranges, len(buffers[0]) + 16)


def test_each_memory_plane_has_its_own_alignment():
    camera = shot(size=(250, 150))
    pix = camera.pix("NV12M")
    buffers = camera.buffers(pix)
    ranges = spoil(buffers[0][250 * 150 :], None)
    assert only("stale-lines", buffers, pix).details["byte_ranges"] == in_file(ranges, 250 * 150)


def test_a_stream_gets_one_finding():
    buffers, pix = stream(count=20)
    for number in range(2, 20):
        spoil(buffers[number], None, count=10 + number)
    (found,) = [f for f in check(piped(joined(buffers)), pix).findings if f.severity == "error"]
    assert (found.code, found.frames, found.details["runs"]) == ("stale-lines", ((2, 19),), 12)


def grey_frames(grain=1.5):
    buffers, pix = stream("GREY", count=4, grain=grain)
    return np.array(buffers).reshape(4, 160, 256), pix


def test_runs_that_are_not_aligned():
    pictures, pix = grey_frames()
    rng = np.random.default_rng(0)
    for start in rng.integers(0, pictures.size - 200, 300):
        pictures.reshape(-1)[start : start + rng.integers(32, 128)] = 0
    assert "stale-lines" not in codes(pictures, pix)


@pytest.mark.parametrize("grain", [0.2, 0.3, 0.4, 1.5])
def test_crushed_blacks_and_a_still_scene_with_little_noise(grain):
    pictures, pix = grey_frames(grain)
    assert "stale-lines" not in codes(np.maximum(pictures, 70) - 70, pix)


def test_aligned_boxes_rules_and_letterboxing():
    pictures, pix = grey_frames()
    pictures[:, :16] = pictures[:, -16:] = pictures[:, 40:121:10] = 0
    pictures[:, 24:36, 32:96] = pictures[:, 130:138, 128:160] = 0
    pictures[:, 60:100, 192:224] = pictures[0, 60:100, 192:224]
    assert "stale-lines" not in codes(pictures, pix)


def test_holes_in_depth():
    pictures, _ = grey_frames()
    depth = np.where(pictures[:, :, ::-1] > 150, 0, 900 + pictures.astype("<u2")).astype("<u2")
    assert "stale-lines" not in codes(depth.tobytes(), DumpSpec(lookup("Z16"), 256, 160))


@pytest.mark.parametrize("name", ["YUYV", "XBGR32", "NV12_16L16", "NV12_4L4"])
def test_skipped_macroblocks(name):
    camera = shot(count=2)
    pix = camera.pix(name)
    first, second = camera.frames(pix)
    skipped = np.random.default_rng(0).random((10, 16)) < 0.2
    for key, samples in second.components.items():
        mask = np.kron(skipped, np.ones(np.array(samples.shape) // (10, 16), bool))
        second.components[key] = np.where(mask, first.components[key], samples)
    buffers = [raw.encode(frame, Layout.of(pix)) for frame in (first, second)]
    assert "stale-lines" not in codes(buffers, pix)


def test_blocks_that_a_codec_changed_by_a_vertical_slope():
    """One row of each such block rounds to no change, over just the block's width."""
    pictures, pix = grey_frames()
    slopes = np.tile(np.arange(-3, 5), 20)[:, None]
    signs = np.kron(np.random.default_rng(0).choice([0, 1], (20, 8)), np.ones((8, 32), int))
    pictures[1] = (pictures[0] + np.where(signs, slopes, 2)).clip(0, 255)
    assert "stale-lines" not in codes(pictures[:2], pix)


@pytest.mark.parametrize("name", ["yuv420p", "yuyv422", "bgra"])
def test_decoded_video(ffmpeg, tmp_path, name):
    scene = ["-loop", 1, "-i", DATA / "photos/coffee.png", "-frames:v", 10]
    noisy = "scale=320:192,format=yuv420p,noise=alls=8:allf=t"
    ffmpeg(*scene, "-vf", noisy, "-c:v", "mpeg4", "-q:v", 5, tmp_path / "a.avi")
    data = ffmpeg("-i", tmp_path / "a.avi", "-pix_fmt", name, "-f", "rawvideo", "-")
    assert "stale-lines" not in codes(data, DumpSpec(lookup(f"ffmpeg:{name}"), 320, 192))
