"""The public API. Scripts rely on all of this, so it may grow but never change."""

import gzip
import io

import numpy as np
import pytest
from PIL import Image

import fmtool
from fmtool import api
from fmtool.cli import info
from fmtool.cli.help import FormatOption
from tests.support import ROOT, noise, photo, pixels, run, vivid


def test_the_public_names():
    assert set(fmtool.__all__) >= {
        "FmtoolError", "Frame", "PixelFormat", "Tile", "identify_dump", "lookup", "packed",
        "planar", "read_frames", "to_picture",
    }  # fmt: skip
    assert all(callable(getattr(fmtool, name)) for name in fmtool.__all__)


def test_frames_and_pictures():
    path = vivid() / "layout/NV12-padded.raw"
    (frame,) = fmtool.read_frames(path, "NV12", (320, 192), stride=384, colorspace="sRGB")
    assert (frame.format.name, frame.width, frame.height, frame.damage) == ("NV12", 320, 192, ())
    assert [a.shape for a in frame.components.values()] == [(192, 320), (96, 160), (96, 160)]
    error = np.abs(fmtool.to_picture(frame) - pixels(vivid() / "expected/squares.png"))
    assert np.percentile(error, 90) <= 4


def test_identify_fills_in_what_is_missing():
    path = ROOT / "samples/mystery.raw"
    assert fmtool.identify_dump(path)["candidates"][0]["fourcc"] == "NV12"
    assert fmtool.to_picture(next(fmtool.read_frames(path))).shape == (400, 600, 3)


def test_errors():
    with pytest.raises(fmtool.FmtoolError, match="negative"):
        next(fmtool.read_frames(b"abc", "GREY", (1, 1), offset=-1))
    with pytest.raises(TypeError, match="no format option"):
        next(fmtool.read_frames(b"abc", "GREY", (1, 1), strides=1))


GREY = ("GREY", (128, 96))


def grey_frames(count=4):
    scene = photo(128 + count, 96)[..., 1]
    return [scene[:, shift : shift + 128].tobytes() for shift in range(count)]


def read(dump, *args, **options):
    return [f.components["Y"].tobytes() for f in fmtool.read_frames(dump, *args, **options)]


@pytest.mark.parametrize(
    "hold",
    [
        bytearray,
        memoryview,
        io.BytesIO,
        gzip.compress,
        lambda data: np.frombuffer(data, "<u2").reshape(-1, 64),
        lambda data: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data))),
    ],
)
def test_any_buffer_or_file_is_a_dump(hold):
    assert read(hold(b"".join(grey_frames())), *GREY) == grey_frames()


@pytest.mark.parametrize(
    ("frames", "numbers"),
    [(3, [3]), (np.int64(0), [0]), ([2, 0], [0, 2]), (range(1, 3), [1, 2]), ("2-", [2, 3])],
)
def test_frames_are_picked_by_number(frames, numbers):
    whole = grey_frames()
    assert read(b"".join(whole), *GREY, frames=frames) == [whole[n] for n in numbers]


def test_yuvj_is_full_range():
    data = bytes([16]) * 64 + bytes([128]) * 32
    (frame,) = fmtool.read_frames(data, "yuvj420p", (8, 8))
    assert np.all(fmtool.to_picture(frame) == 16)


def test_the_warnings_are_those_of_the_command(tmp_path):
    path = tmp_path / "top-aligned.raw"
    path.write_bytes((photo(128, 96)[..., 1].astype("<u2") << 8).tobytes() + bytes(7))
    said = run("convert", path, "-f", "Y10", "-s", "128x96", "--to", "Y10", "-o", tmp_path / "o")
    with pytest.warns(UserWarning) as caught:
        read(path, "Y10", (128, 96))
    assert len(caught) == said.err.count("warning: ") >= 2
    assert all(f"warning: {warning.message}" in said.err for warning in caught)


def test_a_bad_jpeg_frame_costs_only_itself():
    saved = io.BytesIO()
    Image.fromarray(photo(64, 48)).save(saved, "JPEG")
    buffers = saved.getvalue(), noise(900).replace(b"\xff", b"a"), saved.getvalue()
    data = b"".join(b"rdhV" + len(b).to_bytes(4, "big") + b for b in buffers)
    with pytest.warns(UserWarning, match="frame 1: skipped"):
        assert [frame.width for frame in fmtool.read_frames(data, "MJPEG")] == [64, 64]


def test_check_dump(tmp_path):
    data = b"".join(grey_frames())
    assert fmtool.check_dump(data, *GREY)["errors"] == 0
    (tmp_path / "cut").write_bytes(data[:-5000])
    report = fmtool.check_dump(tmp_path / "cut", *GREY)
    assert [f["code"] for f in report["findings"] if f["severity"] == "error"] == ["truncated"]
    assert report == run("check", tmp_path / "cut", "-f", "GREY", "-s", "128x96", "--json").json
    assert fmtool.check_dump(bytes(9000))["findings"][0]["code"] == "blank-frame"


def test_fmt_from():
    stem = vivid() / "layout/NV12-padded"
    (frame,) = fmtool.read_frames(f"{stem}.raw", fmt_from=f"{stem}.fmt")
    error = np.abs(fmtool.to_picture(frame) - pixels(vivid() / "expected/squares.png"))
    assert np.percentile(error, 90) <= 4


def test_every_format_option_of_the_command_line_is_taken():
    names = {option.name for option in info.command.params if isinstance(option, FormatOption)}
    assert {"bytesperline", "fmt_from", "raw", "part", "cfa"} < names
    assert names - {"format", "size"} == set(api._OPTIONS)
    assert all(callable(api._parser(name)) for name in names - {"format", "size"})
