import io

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from fmtool.codecs import picture
from fmtool.input.source import MemorySource
from fmtool.output.picture import encode_picture
from fmtool.support.errors import InputError
from fmtool.v4l2.spec import DumpSpec
from tests.support import noise

DEEP = np.frombuffer(noise(12 * 10 * 8), "<u2").reshape(10, 12, 4)
PAGES = np.frombuffer(noise(3 * 10 * 12), "u1").reshape(3, 10, 12)


def frames(data):
    return [packet.decode() for packet in picture.packets(MemorySource(data), DumpSpec())]


def arrays(data):
    return np.array([np.dstack(list(frame.components.values())) for frame in frames(data)])


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "stored", "shown", "codec"),
    [
        ("rgb48le", [0, 1, 2], [0, 1, 2], "png"),
        ("rgba64le", [0, 1, 2, 3], [0, 1, 2, 3], "png"),
        ("ya16be", [0, 1], [0, 0, 0, 1], "png"),
        ("gray16le", [0], [0], "png"),
        ("rgb48le", [0, 1, 2], [0, 1, 2], "ppm"),
        ("gray16le", [0], [0], "pgm"),
        ("rgb48le", [0, 1, 2], [0, 1, 2], "tiff"),
        ("rgb48le", [0, 1, 2], [0, 1, 2], "tiff -compression_algo lzw"),
        ("rgba64le", [0, 1, 2, 3], [0, 1, 2, 3], "tiff -compression_algo lzw"),
        ("gray16le", [0], [0], "tiff -compression_algo lzw"),
        ("ya16le", [0, 1], [0, 0, 0, 1], "tiff -compression_algo deflate"),
    ],
)
def test_all_16_bits_of_ffmpegs_files(ffmpeg, name, stored, shown, codec):
    raw = DEEP[:, :, stored].astype(">u2" if name.endswith("be") else "<u2").tobytes()
    reading = ("-f", "rawvideo", "-pix_fmt", name, "-s", "12x10", "-i", "-")
    data = ffmpeg(*reading, "-c:v", *codec.split(), "-f", "image2pipe", "-", input=raw)
    assert np.array_equal(arrays(data), [DEEP[:, :, shown]])


@pytest.mark.parametrize(("name", "channels"), [("gray16le", 1), ("rgb48le", 3), ("rgba64le", 4)])
def test_ffmpeg_reads_our_tiff(ffmpeg, tmp_path, name, channels):
    (tmp_path / "a.tif").write_bytes(encode_picture(DEEP[:, :, :channels], "TIFF"))
    raw = ffmpeg("-i", tmp_path / "a.tif", "-pix_fmt", name, "-f", "rawvideo", "-")
    assert raw == DEEP[:, :, :channels].tobytes()


def test_tiff_in_planes_tiles_and_either_byte_order():
    planes = DEEP[:, :, :3].transpose(2, 0, 1)
    options = {"planarconfig": "separate", "tile": (16, 16), "byteorder": ">", "bigtiff": True}
    assert np.array_equal(arrays(tiff(planes, photometric="rgb", **options)), [DEEP[:, :, :3]])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_as_pillow_has_it(orientation):
    image = Image.fromarray(PAGES[0])
    image.getexif()[274] = orientation
    data = tiff(PAGES[0], extratags=[(274, "H", 1, orientation)])
    assert np.array_equal(arrays(data)[0, :, :, 0], ImageOps.exif_transpose(image))


@pytest.mark.parametrize(
    "options",
    [{"format": "TIFF"}, {"format": "TIFF", "compression": "tiff_lzw"}, {"format": "PNG"}],
)
def test_each_page_is_a_frame(options):
    first, *rest = map(Image.fromarray, PAGES)
    first.save(file := io.BytesIO(), save_all=True, append_images=rest, **options)
    assert np.array_equal(arrays(file.getvalue())[..., 0], PAGES)


@pytest.mark.parametrize("kind", ["PNG", "PPM"])
def test_files_that_follow_each_other_are_frames(kind):
    file = io.BytesIO()
    for page in PAGES:
        Image.fromarray(page).save(file, kind)
    assert np.array_equal(arrays(file.getvalue())[..., 0], PAGES)


def test_a_tiff_that_lost_pages_says_so():
    data = tiff(PAGES, photometric="minisblack")
    with pytest.raises(InputError, match="later pages"):
        frames(data[: tifffile.TiffFile(io.BytesIO(data)).pages[2].offset])


def test_a_netpbm_maximum_gives_the_depth():
    (frame,) = frames(b"P5 2 1\n# ten bits\n1023\n\x03\xff\x00\x05")
    assert (frame.format.name, frame.components["Y"].tolist()) == ("Y10", [[1023, 5]])
    assert arrays(b"P6 1 1 1000 \x03\xe8\x00\x00\x00\xc8").tolist() == [[[[65535, 0, 13107]]]]


def test_floats_and_wide_integers_are_kept_or_refused():
    assert arrays(tiff(np.float32([[0, 0.2, 1]]))).ravel().tolist() == [0, 13107, 65535]
    for kind in ("f4", "i4", "u4"):
        assert arrays(tiff(np.array([[0, 4095]], kind))).ravel().tolist() == [0, 4095]
    for values, kind in ([0, 2.5], "f4"), ([0, np.nan], "f4"), ([-1, 1], "i2"), ([0, 1e5], "u4"):
        with pytest.raises(InputError, match="samples run from"):
            frames(tiff(np.array([values], kind)))


@pytest.mark.parametrize("start", [b"II*\0", b"MM\0*", b"\x89PNG\r\n\x1a\n", b"P5 1 1 "])
def test_pixels_that_begin_like_a_picture_do_not_parse(start):
    source = MemorySource(start + b"\x80" * 4000)
    assert picture.is_picture(source) and not picture.parses(source)
    assert picture.parses(MemorySource(tiff(PAGES[0])))
