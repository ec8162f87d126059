import io
import sys
import types

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmtool.codecs.protocol import Match
from fmtool.formats import coded, lookup
from fmtool.inference import signatures
from fmtool.input.source import MemorySource
from fmtool.v4l2.spec import DumpSpec
from tests.codecs.coded import jpeg_of, photo
from tests.codecs.s5c_frames import planes, uyvy_of

JPEG = jpeg_of(photo())


def candidates(data, **known):
    return signatures.by_signature(MemorySource(data), DumpSpec(**known))


def proofs(data):
    return [c.container or c.pix.format.name for c in candidates(data) if c.confidence >= 0.99]


@pytest.mark.parametrize("name", ["PNG", "GIF", "WebP", "BMP", "TIFF", "PNM"])
def test_picture_files(name):
    file = io.BytesIO()
    photo().save(file, "PPM" if name == "PNM" else name)
    (found,) = candidates(file.getvalue())
    assert (found.container, found.pix.format) == (name, None)
    assert found.confidence >= 0.99
    assert "fmtool convert" in found.evidence[1]
    assert (found.pix.width, found.pix.height) in ((160, 120), (None, None))


@pytest.mark.parametrize(
    ("name", "file", "codec"),
    [
        ("MP4", "a.mp4", "libx264"),
        ("MP4", "a.mov", "mjpeg"),
        ("Matroska", "a.mkv", "mjpeg"),
        ("AVI", "a.avi", "mjpeg"),
        ("FLV", "a.flv", "flv"),
    ],
)
def test_movies_are_not_taken_for_their_codec(name, file, codec, ffmpeg, tmp_path):
    ffmpeg(
        "-f",
        "lavfi",
        "-i",
        "testsrc=64x48:d=0.1",
        "-pix_fmt",
        "yuvj420p",
        "-c:v",
        codec,
        tmp_path / file,
    )
    assert proofs((tmp_path / file).read_bytes()) == [name]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (
            "Format Video Capture:\n\tWidth/Height : 640/480\n\tPixel Format : 'YUYV'\n",
            "--fmt-from",
        ),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n", "git lfs"),
        ("VIDIOC_STREAMON returned -1 (Invalid argument)\n", "messages"),
        ("Größe falsch, bitte prüfen\nnoch eine Zeile\n\nund Schluss\n" * 200, "messages"),
        ('{"format": "NV12", "width": 640}', "messages"),
    ],
    ids=range(5),
)
def test_text(text, advice):
    (found,) = candidates(text.encode())
    assert (found.container, found.confidence >= 0.99) == ("text", True)
    assert advice in found.evidence[1]


def test_s5c_is_not_its_jpeg():
    frame = b"".join(planes(uyvy_of(photo(96, 64)), 64, JPEG, first="jpeg", touching=0.9))
    assert proofs(frame) == ["S5C_UYVY_JPG"]


def test_what_is_known_is_kept_and_obeyed():
    (found,) = candidates(b"\x89PNG\r\n\x1a\n" + JPEG * 2, offset=8, quantization="lim-range")
    assert found.pix == DumpSpec(lookup("MJPEG"), 160, 120, offset=8, quantization="lim-range")
    assert candidates(JPEG, format=lookup("MJPEG"))[0].pix.format.name == "MJPEG"
    assert candidates(JPEG, format=lookup("H264")) == []
    assert candidates(JPEG, format=lookup("NV12")) == []
    assert candidates(JPEG, width=640, height=480) == []


@pytest.mark.parametrize("depth", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize(
    ("black", "gain"), [(0, 0.004), (0, 0.02), (0, 0.5), (10, 0.2), (32, 0.35)]
)
@pytest.mark.parametrize("noise", [0, 0.6, 3])
def test_dark_pictures_prove_nothing(depth, black, gain, noise):
    scene = np.asarray(photo(320, 240).convert("L")) * gain + black
    scene += np.random.default_rng(3).normal(0, noise, scene.shape)
    assert proofs(scene.clip(0).round().astype(depth).tobytes()) == []


@given(
    st.sampled_from(
        [b"II*\0", b"BM", b"P5\n", b"G", b"\0\0\x80\2", b"\xff\xd8\xff", b"rdhV", b"\n"]
    )
    | st.integers(0, 255).map(lambda code: b"\0\0\1" + bytes([code])),
    st.integers(0, 255),
    st.integers(0, 4),
)
def test_pictures_that_start_like_something_else(start, level, spread):
    pixels = np.random.default_rng(level).integers(level, level + spread + 1, 20_000)
    assert proofs(start + pixels.astype(np.uint8).tobytes()) == []


def test_plugins_are_asked_and_may_be_broken(monkeypatch):
    rows = (
        coded("GOOD", "GOOD", "vendor", "good_codec"),
        coded("BAD", "BAD ", "vendor", "missing"),
    )
    module = types.SimpleNamespace(probe=lambda *_: Match(DumpSpec(rows[0]), 2, 0.8, ("mine",)))
    monkeypatch.setitem(sys.modules, "good_codec", module)
    monkeypatch.setattr(signatures, "all_formats", lambda: rows)
    assert [(c.pix.format.name, c.frames) for c in candidates(bytes(99))] == [("GOOD", 2)]


def test_a_miss_reads_little_of_a_huge_file():
    class Huge(MemorySource):
        taken = 0

        def read(self, offset, count):
            self.taken += count
            return bytes(max(0, min(count, self.size - offset)))

    source = Huge(b"")
    source.size = 4 << 30
    assert signatures.by_signature(source, DumpSpec()) == []
    assert source.taken < 16 << 20
