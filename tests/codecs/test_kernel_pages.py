"""Bytes put together by hand from the kernel's format pages."""

import struct

import numpy as np
import pytest

from fmtool import read_frames, to_picture
from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec


def words(*values):
    return struct.pack(f"<{len(values)}H", *values)


def stream(values, bits, size):
    return sum(value << bits * i for i, value in enumerate(values)).to_bytes(size, "little")


TEN = [0x2A5, 0x15A, 0x3C3, 0x03C]
CASES = {
    "RGBX1010102": (b"\x54\xf5\x3f\x80", {"R": [[0x200]], "G": [[0x3FF]], "B": [[0x155]]}),
    "RGBA1010102": (
        b"\x56\xf5\x3f\x80",
        {"R": [[0x200]], "G": [[0x3FF]], "B": [[0x155]], "A": [[2]]},
    ),
    "ARGB2101010": (
        b"\x55\xfd\x0f\xa0",
        {"R": [[0x200]], "G": [[0x3FF]], "B": [[0x155]], "A": [[2]]},
    ),
    "BGR48_12": (words(0x1230, 0x4560, 0x7890), {"R": [[0x789]], "G": [[0x456]], "B": [[0x123]]}),
    "ABGR64_12": (words(16, 32, 48, 64), {"R": [[3]], "G": [[2]], "B": [[1]], "A": [[4]]}),
    "Y4": (b"\xa0", {"Y": [[10]]}),
    "Y6": (b"\xa4", {"Y": [[41]]}),
    "Y012": (b"\x30\x12", {"Y": [[0x123]]}),
    "Y14": (b"\x34\x32", {"Y": [[0x3234]]}),
    "Y10P": (b"\xa9\x56\xf0\x0f\x39", {"Y": [TEN]}),
    "Y10BPACK": (b"\xa9\x55\xaf\x0c\x3c", {"Y": [TEN]}),
    "Y12P": (b"\x12\xab\xc3", {"Y": [[0x123, 0xABC]]}),
    "Y14P": (b"\x01\x02\x03\x04\x81\x30\x10", {"Y": [[65, 130, 195, 260]]}),
    "IPU3_Y10": (
        stream(range(1, 26), 10, 32) + stream([999] * 25, 10, 32),
        {"Y": [[*range(1, 26), *[999] * 25]]},
    ),
    "RAW_CRU10": (stream([*TEN, 1, 1023], 10, 8), {"Y": [[*TEN, 1, 1023]]}),
    "RAW_CRU12": (stream([1, 4095, 3, 4, 2049], 12, 8), {"Y": [[1, 4095, 3, 4, 2049]]}),
    "RAW_CRU14": (stream([1, 16383, 3, 8193], 14, 8), {"Y": [[1, 16383, 3, 8193]]}),
    "RAW_CRU20": (stream([0xABCDE, 1, 0xFFFFF], 20, 8), {"Y": [[0xABCDE, 1, 0xFFFFF]]}),
    "Y8I": (b"\1\2\3\4", {"left": [[1, 3]], "right": [[2, 4]]}),
    "Y12I": (b"\x23\xc1\xab", {"left": [[0x123]], "right": [[0xABC]]}),
    "Y16I": (words(300, 400), {"left": [[300]], "right": [[400]]}),
    "Z16": (words(1234), {"Z": [[1234]]}),
    "INZI": (words(1, 1023, 3, 60000), {"IR": [[1, 1023]], "Z": [[3, 60000]]}),
    "CNF4": (b"\x21\xf3", {"Y": [[1, 2, 3, 15]]}),
    "DELTA_TD16": (struct.pack("<3h", -32768, 0, 5), {"Y": [[0, 32768, 32773]]}),
    "DELTA_TD08": (struct.pack("3b", -1, 0, 127), {"Y": [[127, 128, 255]]}),
    "YYUV": (b"\1\2\3\4", {"Y": [[1, 2]], "Cb": [[3]], "Cr": [[4]]}),
    "YUV24": (b"\1\2\3", {"Y": [[1]], "Cb": [[2]], "Cr": [[3]]}),
    "YUV48_12": (words(16, 32, 48), {"Y": [[1]], "Cb": [[2]], "Cr": [[3]]}),
    "Y210": (words(64, 128, 192, 256), {"Y": [[1, 3]], "Cb": [[2]], "Cr": [[4]]}),
    "Y212": (words(16, 32, 48, 64), {"Y": [[1, 3]], "Cb": [[2]], "Cr": [[4]]}),
    "Y216": (words(1, 2, 3, 4), {"Y": [[1, 3]], "Cb": [[2]], "Cr": [[4]]}),
    "P012": (words(16, 32, 48, 64, 80, 96), {"Y": [[1, 2], [3, 4]], "Cb": [[5]], "Cr": [[6]]}),
    "NV20": (stream([*TEN, 1, 2, 3, 4], 10, 10), {"Y": [TEN], "Cb": [[1, 3]], "Cr": [[2, 4]]}),
    "M420": (
        bytes(range(12)),
        {"Y": [[0, 1], [2, 3], [6, 7], [8, 9]], "Cb": [[4], [10]], "Cr": [[5], [11]]},
    ),
    "YVU410": (
        bytes(range(18)),
        {"Y": np.arange(16).reshape(4, 4).tolist(), "Cb": [[17]], "Cr": [[16]]},
    ),
}


def check_both_ways(name, data, want):
    height, width = np.shape(next(iter(want.values())))
    layout = Layout.of(DumpSpec(lookup(name), width, height))
    frame = raw.decode(data, layout)
    assert {key: samples.tolist() for key, samples in frame.components.items()} == want
    assert raw.encode(frame, layout).tobytes() == data


@pytest.mark.parametrize("name", CASES)
def test_groups(name):
    check_both_ways(name, *CASES[name])


def test_uv8_is_chroma_alone_on_grey():
    (frame,) = read_frames(b"\x80\x80\x80\xf0", "UV8", (4, 1))
    assert frame.components["Cb"].tolist() == [[128, 128]]
    assert to_picture(frame)[0, ::2].tolist() == [[128, 128, 128], [255, 36, 128]]


def planes(width, height, bits):
    rng = np.random.default_rng(0)
    shapes = (height, width), ((height + 1) // 2, (width + 1) // 2 * 2)
    return [rng.integers(0, 1 << bits, shape) for shape in shapes]


def tiles_of(plane, width, height):
    """Each tile in raster order, padded with zeros."""
    whole = np.pad(plane, ((0, -len(plane) % height), (0, -plane.shape[1] % width)))
    for y in range(0, len(whole), height):
        for x in range(0, whole.shape[1], width):
            yield whole[y : y + height, x : x + width]


def check_tiled(name, luma, chroma, data):
    want = {"Y": luma.tolist(), "Cb": chroma[:, ::2].tolist(), "Cr": chroma[:, 1::2].tolist()}
    (frame,) = read_frames(data, name, luma.shape[::-1])
    assert {key: samples.tolist() for key, samples in frame.components.items()} == want
    assert not frame.damage


@pytest.mark.parametrize(
    ("name", "bits", "tile", "pack"),
    [
        ("NV12MT_16X16", 8, (16, 16), lambda t: t.astype("u1").tobytes()),
        ("NV12_4L4", 8, (4, 4), lambda t: t.astype("u1").tobytes()),
        ("NV12_32L32", 8, (32, 32), lambda t: t.astype("u1").tobytes()),
        ("NV12M_8L128", 8, (8, 128), lambda t: t.astype("u1").tobytes()),
        ("P010_4L4", 10, (4, 4), lambda t: (t << 6).astype("<u2").tobytes()),
        ("NV15_4L4", 10, (4, 4), lambda t: stream(t.ravel().tolist(), 10, 20)),
    ],
)
def test_linear_tiles_at_a_size_that_is_not_whole_tiles(name, bits, tile, pack):
    luma, chroma = planes(50, 38, bits)
    data = b"".join(pack(part) for plane in (luma, chroma) for part in tiles_of(plane, *tile))
    check_tiled(name, luma, chroma, data)


@pytest.mark.parametrize("name", ["MT2110T", "MT2110R"])
def test_mediatek_partitions(name):
    luma, chroma = planes(40, 50, 10)
    data = b""
    for tile in [*tiles_of(luma, 16, 32), *tiles_of(chroma, 16, 16)]:
        for part in tile.reshape(-1, 4, 16):
            low = (part.T if name == "MT2110T" else part) & 3
            data += stream(low.ravel().tolist(), 2, 16) + (part >> 2).astype("u1").tobytes()
    check_tiled(name, luma, chroma, data)


def test_nv12mt_z_order_with_an_odd_row_of_tiles():
    order = [[0, 1, 6, 7, 8, 9, 14, 15], [2, 3, 4, 5, 10, 11, 12, 13], list(range(16, 24))]
    data = np.arange(24 + 16, dtype="u1").repeat(64 * 32).tobytes()
    (frame,) = read_frames(data, "NV12MT", (500, 90))
    assert frame.components["Y"][::32, ::64].tolist() == order
    assert (frame.components["Cb"][::32, ::32] - 24).tolist() == order[:2]


def test_hi240_is_the_colour_cube_of_xawtv():
    (frame,) = read_frames(bytes([16, 20, 36, 216, 240, 128]), "HI240", (6, 1))
    assert to_picture(frame)[0].tolist() == [
        [0, 0, 0], [0, 0, 255], [255, 0, 0], [0, 255, 0], [255, 255, 255], [128, 128, 128],
    ]  # fmt: skip
