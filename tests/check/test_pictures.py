"""Faults that leave the size and the layout alone, and healthy pictures that resemble them."""

import io

import numpy as np
import pytest
from PIL import Image, ImageOps

from fmtool.formats import lookup
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import faults, findings, joined, only, shot
from tests.support import noise, photo

MJPEG = DumpSpec(lookup("MJPEG"))


def spec(name, array):
    return DumpSpec(lookup(name), array.shape[1], len(array))


def grey(width=256, height=160):
    return photo(width, height, "chelsea.png")[..., 1].copy()


def frames(name, count=2):
    """Frames, rows and bytes."""
    camera = shot(count=count)
    return np.array(camera.buffers(camera.pix(name))).reshape(count, 160, -1), camera.pix(name)


def jpeg(picture):
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=90)
    return file.getvalue()


@pytest.mark.parametrize("name", ["YUYV", "SRGGB10P", "RGB565"])
def test_noise_is_one_finding(name):
    data, pix = frames(name)
    assert faults(noise(data.size), pix) == ["no-picture"]


def test_a_short_pattern():
    found = only("no-picture", (noise(23) * 2000)[: 256 * 160], spec("GREY", grey()))
    assert found.details["pattern"] == noise(23).hex()


@pytest.mark.parametrize(("white", "severity"), [(256, "warning"), (196, "error")])
def test_text_over_noise(white, severity):
    """vivid's noise pattern has 256 levels, and its picture for no signal 196."""
    picture = np.random.default_rng(0).integers(0, white, (160, 256), np.uint8)
    picture[16:48, 16:176] = 200 * (np.indices((32, 160)) // 5 % 2).prod(0)
    assert only("no-picture", picture.tobytes(), spec("GREY", picture)).severity == severity


def test_noise_in_part_of_a_frame():
    picture = grey()
    picture[96:] = np.frombuffer(noise(64 * 256), np.uint8).reshape(64, 256)
    assert only("no-picture", picture.tobytes(), spec("GREY", picture)).rows == (96, 159)


Y, X = np.indices((160, 256))
HEALTHY = {
    "checkerboard": (X + Y) % 2 * 255,
    "coarser checkerboard": (X // 2 + Y // 2) % 2 * 255,
    "lines": Y % 2 * 255,
    "dark frame": np.random.default_rng(0).normal(16, 3, X.shape).round(),
    "dither": np.asarray(Image.fromarray(grey()).convert("1")) * 255,
    "phase detection": grey() // 2 + np.array([0, 40, 10, 50])[Y % 4],
    "split screen": np.hstack([grey(128), photo(128, 160)[..., 1]]),
    "padded for YOLO": np.where(Y < 100, grey(), 114),
    "padded square": np.pad(grey(160, 90), ((0, 70), (0, 0))),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_lookalikes(name):
    picture = HEALTHY[name].astype(np.uint8)
    assert faults(picture.tobytes(), spec("GREY", picture)) == []


@pytest.mark.parametrize("name", ["YUYV", "SRGGB8"])
def test_a_capture_that_starts_inside_a_frame(name):
    data, pix = frames(name, 3)
    late = data.reshape(480, -1)[50:370].tobytes()
    assert faults(late, pix) == ["frame-roll"]
    assert only("frame-roll", late, pix).details == {"row": 110, "column": None}


def test_rows_that_start_inside_a_line():
    data, pix = frames("YUYV")
    late = np.roll(data, -2 * 100).tobytes()
    assert only("frame-roll", late, pix).details == {"row": None, "column": 156}


@pytest.mark.parametrize(("first", "field"), [(0, "top"), (1, "bottom")])
@pytest.mark.parametrize("name", ["YUYV", "SRGGB10"])
def test_a_field_that_was_never_written(name, first, field):
    data, pix = frames(name)
    data[:, first::2] = 0
    assert faults(data, pix) == ["missing-field"]
    assert only("missing-field", data, pix).details["field"] == field


def test_a_band_of_zeros():
    data, pix = frames("YUYV")
    data[1, 40:52] = 0
    found = only("unwritten-rows", data, pix)
    assert (found.severity, found.frames, found.rows) == ("error", ((1, 1),), (40, 51))


def test_a_fill_whose_edge_runs_under_text():
    picture = np.zeros((160, 256, 3), np.uint8)
    picture[:48], picture[48:] = (X[:48, :, None] // 32 * 25 + 10), (0, 255, 0)
    picture[16:96, 16:140] = 191 * (np.indices((80, 124)) // 3 % 2).prod(0)[..., None]
    found = only("unwritten-rows", picture.tobytes(), spec("RGB24", picture))
    assert (found.severity, found.rows) == ("error", (48, 159))


@pytest.mark.parametrize("order", [(0, 1, 5, 3, 4, 2, 6, 7), (7, 6, 5, 4, 3, 2, 1, 0)])
@pytest.mark.parametrize("name", ["YUYV", "SRGGB8", "RGB565"])
def test_miswired_lines(name, order):
    data, pix = frames(name)
    wired = sum((data >> bit & 1) << to for bit, to in enumerate(order))
    assert faults(wired, pix) == ["swapped-bits"]
    assert only("swapped-bits", wired, pix).details["arrives_as"] == list(order)


def test_a_noisy_line():
    data, pix = frames("YUYV")
    data[np.random.default_rng(0).random(data.shape) < 0.04] ^= 0x40
    assert faults(data, pix) == ["swapped-bits"]
    assert only("swapped-bits", data, pix).details["bits"] == [6]


def test_widened_samples_are_not_miswired():
    eight = grey().astype("<u2")
    for name, wide in (("Y10", eight << 2 | eight >> 6), ("Y16", eight * 257)):
        assert faults(wide.tobytes(), spec(name, wide)) == []


@pytest.mark.parametrize(("real", "stated"), [("NV12", "NV21"), ("RGB24", "BGR24")])
def test_exchanged_colours(real, stated, monkeypatch):
    """The net leans the right way for this scene; its own tests cover how far it may be trusted."""
    monkeypatch.setattr("fmtool.check.detectors.colour_order._CONFIDENT", 1.0)
    camera = shot(count=1)
    data = camera.buffers(camera.pix(real))
    found = only("colour-order", data, camera.pix(stated))
    assert (found.severity, found.fix) == ("warning", camera.pix(real))
    assert faults(data, camera.pix(real)) == []


def test_timing_codes_are_not_full_range():
    data, pix = frames("UYVY")
    data[..., 1::2] = data[..., 1::2].clip(16, 235)
    data[..., :4], data[..., -4:] = (0xFF, 0, 0, 0x80), (0xFF, 0, 0, 0x9D)
    assert "range-mismatch" not in [found.code for found in findings(data, pix)]


def test_bars_and_holes_are_not_clipping():
    boxed = np.pad(grey(256, 120), ((20, 20), (0, 0)))
    depth = np.where((X // 20 + Y // 30) % 4, 900 + grey().astype(int), 0).astype("<u2")
    for name, picture in (("GREY", boxed), ("Z16", depth), ("Y16", depth)):
        assert "clipping" not in [f.code for f in findings(picture.tobytes(), spec(name, picture))]


def test_a_jpeg_of_a_rolled_picture():
    found = only("frame-roll", jpeg(np.roll(photo(256, 160), 48, 0)), MJPEG)
    assert found.details["row"] == 48


def test_a_jpeg_of_limited_range():
    full = np.asarray(ImageOps.autocontrast(Image.fromarray(grey()), 0.5))
    limited = np.dstack([(16 + full * (219 / 255)).round().astype(np.uint8)] * 3)
    assert faults(jpeg(limited), MJPEG) == ["range-mismatch"]
    assert faults(jpeg(np.dstack([full] * 3)), MJPEG) == []


def test_a_jpeg_that_lost_blocks():
    blocks = grey(320, 240).reshape(15, 16, 20, 16).swapaxes(1, 2).reshape(300, 16, 16)
    blocks[100:] = np.roll(blocks[100:], -6, 0)
    picture = blocks.reshape(15, 20, 16, 16).swapaxes(1, 2).reshape(240, 320)
    found = only("slipped-data", jpeg(picture), MJPEG)
    assert found.details["column"] == 320 - 6 * 16
    assert abs(found.rows[0] - 80) <= 16


def test_a_torn_jpeg():
    pictures = frames("GREY", 3)[0]
    pictures[2, 96:] = pictures[1, 96:]
    found = only("torn-frame", joined(map(jpeg, pictures)), MJPEG)
    assert (found.frames, found.rows) == (((2, 2),), (96, 159))
