import numpy as np
import pytest
from PIL import Image

from tests.support import photo, pixels, run, spawn

RGB = ("-f", "RGB24", "-s", "96x64")


@pytest.fixture
def files(tmp_path):
    picture = photo(96, 64)
    changed = picture.copy()
    changed[10:20, 30:50, 1] ^= 16
    Image.fromarray(picture).save(tmp_path / "a.png")
    (tmp_path / "a.raw").write_bytes(picture.tobytes())
    (tmp_path / "b.raw").write_bytes(changed.tobytes())
    (tmp_path / "bgr.raw").write_bytes(
        np.pad(picture[..., ::-1], ((0, 0), (0, 4), (0, 0))).tobytes()
    )
    return tmp_path


def test_a_difference_is_placed_counted_and_drawn(files):
    result = run("diff", files / "a.raw", files / "b.raw", *RGB, "-o", files / "heat.png")
    assert result.code == 1
    assert "frame 0, G at x=30, y=10" in result.out
    assert f"at byte {(10 * 96 + 30) * 3 + 1} " in result.out
    coloured = np.ptp(pixels(files / "heat.png"), axis=2) > 0
    assert coloured[10:20, 30:50].all()
    assert coloured.sum() == 200


def test_json(files):
    record = run("diff", files / "a.raw", files / "b.raw", *RGB, "--json").json
    assert (record["equal"], record["count"], record["max_error"]) == (False, 200, 16)
    green = record["components"][1]
    assert green["psnr"] == pytest.approx(10 * np.log10(255**2 * 96 * 64 / (200 * 16**2)))
    assert run("diff", files / "a.raw", files / "b.raw", *RGB, "--tolerance", 16).code == 0


def test_b_in_another_layout(files):
    pair = files / "a.raw", files / "bgr.raw"
    assert run("diff", *pair, *RGB, "--b-format", "BGR24", "--b-stride", 300).code == 0
    described = run("info", "-f", "BGR24", "-s", "96x64", "--stride", 300, "--json").out
    (files / "b.json").write_text(described)
    assert run("diff", *pair, *RGB, "--b-fmt-from", files / "b.json").code == 0


def test_a_picture_on_either_side(files):
    assert run("diff", files / "a.raw", files / "a.png", *RGB).code == 0
    assert run("diff", files / "a.png", files / "a.raw", "-f", "RGB24").code == 0
    assert run("diff", files / "a.png", files / "b.raw", "-f", "RGB24").code == 1
    assert run("diff", files / "a.png", files / "a.png").code == 0


def test_a_picture_is_converted_and_it_is_said(files, ffmpeg):
    ffmpeg("-i", files / "a.png", "-pix_fmt", "yuv444p", "-f", "rawvideo", files / "a.yuv")
    result = run(
        "diff", files / "a.yuv", files / "a.png", "-f", "I444", "-s", "96x64", "--tolerance", 1
    )
    assert result.code == 0
    assert "B was converted from RGB24 to YUV444M" in result.err


def test_a_jpeg_is_a_picture_too(files):
    Image.open(files / "a.png").save(files / "a.jpg", quality=95, subsampling=0)
    assert run("diff", files / "a.raw", files / "a.jpg", *RGB, "--json").json["psnr"] > 35


def test_one_side_from_a_pipe(files):
    done = spawn("diff", files / "a.raw", "-", *RGB, input=(files / "a.raw").read_bytes() * 2)
    assert done.returncode == 1
    assert b"A has 1 frame and B has 2" in done.stdout


def test_the_heat_map_never_replaces_an_input(files):
    before = (files / "a.png").read_bytes()
    assert run("diff", files / "b.raw", files / "a.png", *RGB, "-o", files / "a.png").code == 2
    assert (files / "a.png").read_bytes() == before


def both_ways(a, b, *options):
    return run("diff", a, b, *options), run("diff", b, a, *options)


@pytest.mark.parametrize("extension", ["png", "tif", "ppm"])
def test_pictures_that_differ_in_their_low_bytes(files, extension):
    deep = photo(96, 64).astype("<u2") * 257
    names = [files / f"{name}.{extension}" for name in "xy"]
    for name, samples in zip(names, (deep, deep ^ 1), strict=True):
        (files / "deep").write_bytes(samples.tobytes())
        run("decode", files / "deep", "-f", "RGB48", "-s", "96x64", "--depth", 16, "-o", name)
    assert run("diff", *names, "--json").json["count"] == deep.size
    assert [result.code for result in both_ways(names[0], files / "a.png")] == [0, 0]
    assert [result.code for result in both_ways(names[1], files / "a.png")] == [1, 1]


def test_a_grey_picture_is_not_its_colour_original(files):
    Image.open(files / "a.png").convert("L").save(files / "grey.png")
    one, other = both_ways(files / "grey.png", files / "a.png", "--json")
    assert one.code == other.code == 1 and one.json["count"] == other.json["count"]


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize("options", [RGB, RGB[:2]])
def test_the_side_of_the_picture_does_not_matter(files, name, options):
    Image.open(files / "a.png").save(files / "a.jpg")
    one, other = both_ways(files / "b.raw", files / name, *options, "--json")
    assert one.json["components"] == other.json["components"]


def test_every_page_of_a_tiff_counts(files):
    first = Image.open(files / "a.png")
    first.save(files / "same.tif", save_all=True, append_images=[first])
    first.save(files / "other.tif", save_all=True, append_images=[first.rotate(180)])
    assert "frame 1," in run("diff", files / "same.tif", files / "other.tif").out
    assert "A has 2 frames and B has 1" in run("diff", files / "same.tif", files / "a.png").out
    (files / "two.raw").write_bytes((files / "a.raw").read_bytes() * 2)
    assert run("diff", files / "two.raw", files / "same.tif", *RGB).code == 0
    assert run("diff", files / "two.raw", files / "other.tif", *RGB).code == 1


@pytest.mark.parametrize(
    ("a", "b", "loss"),
    [
        ("GREY", "RGB24", "B lost its colour"),
        ("NV12", "P010", "B lost depth (10 to 8 bits)"),
        ("NV12", "YUYV", "B lost chroma resolution"),
        ("SRGGB8", "RGB24", "B lost part of its colour"),
        ("P010", "NV12", None),
    ],
)
def test_the_verdict_line_says_what_b_lost(files, monkeypatch, a, b, loss):
    monkeypatch.setenv("COLUMNS", "80")
    run("convert", files / "a.png", "--to", b, "-o", files / "b")
    run("convert", files / "b", "-f", b, "-s", "96x64", "--to", a, "-o", files / "a")
    result = run("diff", files / "a", files / "b", "-f", a, "-s", "96x64", "--b-format", b)
    assert result.out.splitlines()[0] == f"Equal: 1 frame{f', after {loss}' if loss else ''}."
