import io
import re
import zlib

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin

from tests.support import DATA, ENVIRONMENT, noise, photo, pixels, psnr, run, spawn, vivid

PICTURE = photo(64, 48)
RGB = ("-f", "RGB24", "-s", "64x48")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dump.raw").write_bytes(PICTURE.tobytes() + (255 - PICTURE).tobytes() * 2)
    return tmp_path


def test_frame_zero_by_default_and_a_chosen_name_replaces_nothing():
    result = run("decode", "dump.raw", *RGB)
    assert (pixels("dump.png") == PICTURE).all() and "of 3 frames" in result.err
    again = run("decode", "dump.raw", *RGB, "--frames", "1")
    assert again.code == 2 and "--force" in again.err and (pixels("dump.png") == PICTURE).all()
    assert run("decode", "dump.raw", *RGB, "--frames", "1", "--force").code == 0
    assert (pixels("dump.png") == 255 - PICTURE).all()


@pytest.mark.parametrize(
    ("options", "names"),
    [
        (["-o", "out/"], ["out/dump-0000.png", "out/dump-0001.png", "out/dump-0002.png"]),
        (["-o", "100%/f%02d.png", "--frames", "1-"], ["100%/f01.png", "100%/f02.png"]),
        (["--frames", "0,2"], ["dump-0000.png", "dump-0002.png"]),
        (["-o", "50%s.png"], ["50%s.png"]),
    ],
)
def test_names_of_pictures(here, options, names):
    assert run("decode", "dump.raw", *RGB, *options).code == 0
    assert sorted(str(path.relative_to(here)) for path in here.rglob("*.png")) == names


@pytest.mark.parametrize("extension", ["png", "tif", "ppm", "bmp", "JPG", "npy"])
def test_picture_types(extension):
    run("decode", "dump.raw", *RGB, "-o", f"a.{extension}")
    got = np.load("a.npy") if extension == "npy" else pixels(f"a.{extension}")
    assert psnr(got, PICTURE) > (34 if extension == "JPG" else 99)


@pytest.mark.parametrize("deflater", ["isal", "zlib"])
def test_a_png_of_many_bands_is_valid_with_either_deflater(here, deflater):
    env = dict(ENVIRONMENT)
    if deflater == "zlib":
        (here / "isal.py").write_text("raise ImportError")
        env["PYTHONPATH"] += f":{here}"
    picture = photo(1000, 700)
    png = spawn(
        "decode", "-", "-f", "RGB24", "-s", "1000x700", "-o", "-", input=picture.tobytes(), env=env
    ).stdout
    chunks, at = [], 8
    while at < len(png):
        length = int.from_bytes(png[at : at + 4], "big")
        body = png[at + 4 : at + 8 + length]
        assert zlib.crc32(body).to_bytes(4, "big") == png[at + 8 + length : at + 12 + length]
        chunks += [body[4:]] if body.startswith(b"IDAT") else []
        at += 12 + length
    assert len(zlib.decompress(b"".join(chunks))) == 700 * 3001  # which checks the Adler-32
    assert (pixels(io.BytesIO(png)) == picture).all()


@pytest.mark.parametrize("crop", ["20x10+5+9", "5,9,20,10"])
def test_crop(crop):
    run("decode", "dump.raw", *RGB, "--crop", crop, "-o", "a.png")
    assert (pixels("a.png") == PICTURE[9:19, 5:25]).all()


def test_one_component_at_its_own_size_and_depth(here):
    data = noise(64 * 48 * 3)
    (here / "p").write_bytes(data)
    run(
        "decode", "p", "-f", "p016le", "-s", "64x48", "--plane", "v", "--depth", "16", "-o", "a.png"
    )
    assert (
        np.asarray(Image.open("a.png")) == np.frombuffer(data, "<u2").reshape(72, 64)[48:, 1::2]
    ).all()
    run("decode", "p", "-f", "GRBG", "-s", "96x96", "--plane", "B", "-o", "a.png")
    assert (pixels("a.png", "L") == np.frombuffer(data, "u1").reshape(96, 96)[1::2, ::2]).all()


def test_show_padding():
    run(
        "decode",
        "dump.raw",
        "-f",
        "RGB24",
        "-s",
        "50x40",
        "--stride",
        192,
        "--scanlines",
        48,
        "--show-padding",
        "-o",
        "a.png",
    )
    assert (pixels("a.png") == PICTURE).all()


@pytest.mark.parametrize(("alpha", "mode"), [(0, "RGB"), (7, "RGBA")])
def test_alpha_is_kept_unless_all_zero(here, alpha, mode):
    (here / "a").write_bytes(bytes([1, 2, 3, 0, 4, 5, 6, alpha]))
    result = run("decode", "a", "-f", "RGBA32", "-s", "2x1")
    assert Image.open("a.png").mode == mode and ("dropped" in result.err) == (alpha == 0)


def test_palettes(here):
    indexed = Image.fromarray(PICTURE).quantize(256)
    (here / "i").write_bytes(indexed.tobytes())
    colours = np.array(indexed.getpalette(), "u1").reshape(256, 3)
    indexed.save("p.png")
    (here / "rgb").write_bytes(colours.tobytes())
    (here / "bgrx").write_bytes(np.pad(colours[:, ::-1], ((0, 0), (0, 1))).tobytes())
    for palette in ("p.png", "rgb", "bgrx"):
        run("decode", "i", "-f", "PAL8", "-s", "64x48", "--palette", palette, "-o", "a.png")
        assert (pixels("a.png") == np.asarray(indexed.convert("RGB"))).all()
    assert "grey" in run("decode", "i", "-f", "PAL8", "-s", "64x48", "-o", "a.png").err


def test_auto_prints_options_that_give_the_same_picture(here):
    (here / "dark").write_bytes((photo(64, 48)[..., 1] // 8 + 64).astype("<u2").tobytes())
    shape = ("dark", "-f", "SRGGB10", "-s", "64x48")
    assert "--auto" in run("decode", *shape, "-o", "plain.png").err
    applied = re.search("applied (.*)", run("decode", *shape, "--auto", "-o", "a.png").err)[1]
    run("decode", *shape, *applied.split(), "-o", "b.png")
    assert (pixels("a.png") == pixels("b.png")).all() and pixels("a.png").mean() > 90


@pytest.mark.parametrize(
    ("name", "words", "advice"),
    [
        ("Y10", lambda w: w << 6, "--bit-align msb"),
        ("Y10", lambda w: w.byteswap(), "--endian big"),
        ("Y012", lambda w: w, "--bit-align lsb"),
    ],
)
def test_misplaced_bits_are_not_silent(here, name, words, advice):
    (here / "w").write_bytes(words(PICTURE[..., 0].astype("<u2") * 4 + 1).tobytes())
    assert advice in run("decode", "w", "-f", name, "-s", "64x48").err


@pytest.mark.parametrize(
    ("true", "stated"),
    [
        ("YUYV", "YUYV 400x600"),
        ("YUYV", "UYVY 600x400"),
        ("NV12", "YUV420 600x400"),
        ("YUV420", "NV12 600x400"),
        ("NV12_4L4", "NV12 600x400"),
    ],
)
def test_a_wrong_reading_of_the_right_size_is_not_silent(true, stated):
    run("convert", DATA / "photos/coffee.png", "--to", true, "-o", "w")
    name, size = stated.split()
    assert f"look like -f {true} -s 600x400" in run("decode", "w", "-f", name, "-s", size).err
    assert "warning" not in run("decode", "w", "-f", true, "-s", "600x400", "--force").err


def test_an_unreadable_first_frame_gives_way_to_the_next(here):
    Image.fromarray(PICTURE).save("good.jpg", quality=95)
    good = (here / "good.jpg").read_bytes()
    (here / "m").write_bytes(good.replace(b"\xff\xc0", b"\xff\xe5", 1) + good * 2)
    result = run("decode", "m", "-f", "MJPG")
    assert result.code == 1 and "frame 0: skipped" in result.err and "frame 1 of 3" in result.err
    assert psnr(pixels("m.png"), pixels("good.jpg")) > 40
    assert run("decode", "m", "-f", "MJPG", "--frames", "0", "--force").code == 2


def test_jpeg_frames_become_mjpeg_untouched(here):
    Image.fromarray(PICTURE).save("a.jpg")
    (here / "m").write_bytes((here / "a.jpg").read_bytes() * 3)
    result = run("convert", "m", "-f", "JPEG", "--to", "MJPEG", "-o", "o")
    assert result.err.endswith("3 frames to o: -f MJPEG -s 64x48\n")
    assert (here / "o").read_bytes() == (here / "m").read_bytes()


def test_show_draws_in_the_terminal_and_writes_nothing(here):
    (here / "red").write_bytes(bytes([255, 0, 0]) * 64 * 48)
    env = ENVIRONMENT | {"LINES": "13", "TERM": "xterm", "PYTHONUTF8": "1", "NO_COLOR": ""}
    for extra, red in (
        ({"COLORTERM": "truecolor"}, "38;2;255;0;0"),
        ({"COLORTERM": ""}, "38;5;196"),
    ):
        lines = spawn("decode", "red", *RGB, "--show", env=env | extra).stdout.decode().splitlines()
        assert len(lines) == 10 and all(line.count(red) == 27 for line in lines)
    assert b"\x1b" not in spawn("decode", "red", *RGB, "--show", env=env | {"NO_COLOR": "1"}).stdout
    assert not list(here.glob("*.png"))


def test_a_picture_becomes_a_padded_test_buffer(here):
    bars = vivid() / "expected/bars.png"
    result = run(
        "convert", bars, "--to", "YUYV", "--ycbcr-enc", "709", "--to-stride", 704, "-o", "o"
    )
    assert "--stride 704 --ycbcr-enc 709" in result.err
    got = np.fromfile("o", "u1").reshape(-1, 704).astype(int)
    want = np.fromfile(vivid() / "colour/YUYV-709-limited.raw", "u1").reshape(-1, 640)
    assert np.percentile(np.abs(got[:, :640] - want), 95) <= 1 and not got[:, 640:].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--frames", "0-1", "-o", "a.png"], "-o DIR/"),
        (["--frames", "3"], "holds 3 frames"),
        (["--frames", "2-1"], "backwards"),
        (["--crop", "64x48+1+0"], "outside"),
        (["--plane", "Cb"], "it has R, G, B"),
        (["-o", "a.gif"], ".png"),
        (["-o", "a.jpg", "--depth", "16"], "16-bit"),
        (["--offset", "99999"], "past the end"),
        (["--black-level", "300"], "white level"),
        (["--colorspace", "mauve"], "rec709"),
        (["-f", "QC10C", "-o", "dump.raw"], "P010"),
    ],
)
def test_bad_options_name_the_cause_and_write_nothing(here, options, message):
    result = run("decode", "dump.raw", *RGB, *options)
    assert result.code == 2 and message in result.err
    assert [path.name for path in here.iterdir()] == ["dump.raw"]


def test_a_pgm_is_grey(here):
    assert "colour was dropped" in run("decode", "dump.raw", *RGB, "-o", "a.pgm").err
    assert (here / "a.pgm").read_bytes().startswith(b"P5")
    assert np.abs(pixels("a.pgm", "L") - Image.fromarray(PICTURE).convert("L")).max() <= 1


@pytest.mark.parametrize(
    "name", ["viridis", "inferno", "magma", "plasma"]
)  # its turbo is only a polynomial
def test_colormaps_are_ffmpegs(here, ffmpeg, name):
    (here / "ramp").write_bytes(bytes(range(256)))
    run("decode", "ramp", "-f", "GREY", "-s", "256x1", "--colormap", name)
    reading = ("-f", "rawvideo", "-pix_fmt", "gray", "-s", "256x1", "-i", "ramp")
    ffmpeg(*reading, "-vf", f"format=gbrp,pseudocolor=p={name}", "theirs.png")
    assert np.abs(pixels("ramp.png") - pixels("theirs.png")).max() <= 7


@pytest.mark.parametrize(("name", "far"), [("Z16", 65535), ("Y16", 0)])
def test_auto_stretches_what_lies_between_the_holes(here, name, far):
    depth = np.tile(np.linspace(900, 1500, 64), (48, 1)).astype("<u2")
    depth[:20, 10:30], depth[30:, 40:50] = 0, far
    depth.tofile("z")
    result = run("decode", "z", "-f", name, "-s", "64x48", "--auto", "--colormap", "viridis")
    assert "stretched the samples from 900 to 1500" in result.err
    assert pixels("z.png")[25, [0, -1]].tolist() == [[68, 1, 84], [253, 231, 37]]
    assert name != "Z16" or not pixels("z.png")[depth % 65535 == 0].any()


def test_auto_leaves_out_embedded_rows(here):
    rng = np.random.default_rng(0)
    levels = photo(128, 96)[..., 1] // 2 + 64 + rng.integers(0, 4, (96, 128))
    levels[:2] = rng.integers(0, 1024, (2, 128))
    levels.astype("<u2").tofile("e")
    said = run("decode", "e", "-f", "Y10", "-s", "128x96", "--auto").err
    black, white = map(int, re.search(r"from (\d+) to (\d+)", said).groups())
    assert 64 <= black < 70 and 170 < white < 196


@pytest.mark.parametrize(
    ("shape", "sampling"),
    [
        ("NV12 -s 64x48", 2),
        ("NV21 -s 63x47 --quantization full", 2),
        ("P010 -s 64x48 --ycbcr-enc bt2020", 2),
        ("YUYV -s 64x48 --ycbcr-enc 709", 1),
        ("YUV444M -s 64x48 --ycbcr-enc 709 --quantization full", 0),
    ],
)
def test_a_jpeg_keeps_the_frames_subsampling_and_colours(shape, sampling):
    name, _, size, *colour = shape.split()
    smooth = Image.fromarray(photo(8, 6)).resize(tuple(map(int, size.split("x"))))
    smooth.save("smooth.png")
    run("convert", "smooth.png", "--to", name, *colour, "-o", "y")
    run("decode", "y", "-f", *shape.split(), "-o", "a.jpg")
    run("convert", "y", "-f", *shape.split(), "--to", "JPEG", "-o", "b.jpg")
    for path in ("a.jpg", "b.jpg"):
        assert JpegImagePlugin.get_sampling(Image.open(path)) == sampling
        errors = pixels(path) - smooth
        assert psnr(errors, 0) > 39 and np.abs(errors.mean((0, 1))).max() < 0.6


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("SRGGB10P", ""),
        ("SBGGR8 --to-cfa quad", "--depth 16"),
        ("NV12 --to-stride 80", "--chroma bilinear"),
        ("YUV420", "--field interlaced"),
        ("M420", ""),
        ("SRGGB10DPCM8", ""),
        ("NV12_4L4", ""),
    ],
)
def test_a_large_frame_comes_out_the_same_in_bands(monkeypatch, stored, shown):
    Image.fromarray(photo(64, 102)).save("tall.png")
    said = run("convert", "tall.png", "--to", *stored.split(), "-o", "n").err
    options = ("n", *said.rpartition(":")[2].split(), *shown.split())
    run("decode", *options, "-o", "whole.npy")
    monkeypatch.setattr("fmtool.cli.pictures.LARGE_FRAME_PIXELS", 0)
    monkeypatch.setattr("fmtool.support.parallel._BAND_SAMPLES", 64 * 24)
    run("decode", *options, "-o", "bands.png")
    whole = np.load("whole.npy")
    assert (pixels("bands.png") == whole >> 8 * whole.itemsize - 8).all()


def test_help_starts_with_the_everyday_options():
    text = run("decode", "--help").out
    places = [text.index(f"  {flag}") for flag in ("-f,", "-o,", "--auto", "--wb", "--hsv-enc")]
    assert places == sorted(places) and text.count("  -f,") == 1
