"""The public API. Scripts rely on all of this, so it may grow but never change."""

import numpy as np
import pytest

import fmtool
from tests.support import ROOT, pixels, vivid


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
