"""Layouts, and buffers as public reports describe them."""

import numpy as np
import pytest

from fmtool import read_frames
from fmtool.formats import lookup
from fmtool.support.errors import FormatError, LimitError
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.padding import fixes
from fmtool.v4l2.spec import DumpSpec
from tests.support import run

RNG = np.random.default_rng(0)


def layout(name, width, height, **fields):
    return Layout.of(DumpSpec(lookup(name), width, height, **fields))


def samples(height, width, top=256):
    return RNG.integers(0, top, (height, width), np.uint8 if top == 256 else np.uint16)


def stored(plane, stride, rows=None):
    """With rubbish in the padding."""
    whole = samples(rows or len(plane), stride)
    whole[: len(plane), : plane.shape[1]] = plane
    return whole.tobytes()


@pytest.mark.parametrize(
    ("name", "stride", "strides", "size"),
    [
        ("YUV420", 704, (704, 352, 352), 506880),
        ("YUV410", 704, (704, 176, 176), 380160),
        ("NV12", 704, (704, 704), 506880),
        ("NV24", 704, (704, 1408), 1013760),
        ("P010", 0, (1280, 1280), 921600),
        ("IPU3_SRGGB10", 0, (832,), 399360),
        ("v210", 0, (1792,), 860160),
        ("MT2110T", 640, (800, 800), 576000),
    ],
)
def test_other_planes_follow_the_first(name, stride, strides, size):
    found = layout(name, 640, 480, bytesperline=(stride,))
    assert (found.bytesperline, found.sizeimage) == (strides, size)


def test_each_memory_plane_has_its_own_size():
    found = layout("NV12M", 64, 30, bytesperline=(64, 128), sizeimage=(4096, 8192))
    assert [plane.offset for plane in found.planes] == [0, 4096]
    assert found.buffer_sizes == (4096, 8192)


@pytest.mark.parametrize(
    ("name", "fields", "message"),
    [
        ("YUYV", {"bytesperline": (640,)}, "1280 bytes"),
        ("NV12", {"scanlines": 100}, "less than the height"),
        ("NV12", {"sizeimage": (1000,)}, "460,800"),
        ("NV12", {"plane_offsets": (0, 1000)}, "inside plane Y"),
        ("NV12", {"bytesperline": (640, 640, 640)}, "2 planes"),
        ("NV12MT", {"bytesperline": (704,)}, "steps of 128"),
        ("NV12", {"packing": "le"}, "MIPI"),
        ("NV12", {"endian": "big"}, "words"),
    ],
)
def test_impossible_geometry_names_the_cause(name, fields, message):
    with pytest.raises(FormatError, match=message):
        layout(name, 640, 480, **fields)


@pytest.mark.parametrize(
    ("size", "fields"), [((32769, 1), {}), ((30000, 30000), {}), ((64, 64), {"scanlines": 10**12})]
)
def test_limits(size, fields):
    with pytest.raises(LimitError):
        layout("GREY", *size, **fields)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (1920 * 1088 * 3 // 2 * 7, "--scanlines 1088"),
        (2048 * 1620, "--stride 2048"),
        (3112960 * 3, "--sizeimage 3112960"),
        (2304 * 1088 * 3 // 2, "--stride 2304 --scanlines 1088"),
        (3110400 + 54, "--offset 54"),
    ],
)
def test_the_padding_that_fits_a_size_is_found(size, options):
    assert options in [fix.options for fix in fixes(layout("NV12", 1920, 1080), size)]


def converted(tmp_path, data, options, target):
    (tmp_path / "in").write_bytes(data)
    result = run(
        "convert", tmp_path / "in", *options.split(), "--to", target, "-o", tmp_path / "out"
    )
    # The bytes are noise, so the picture gets a warning; the geometry must get none.
    warnings = [line for line in result.err.splitlines() if "warning" in line]
    assert result.code == 0 and all("explain the bytes badly" in line for line in warnings)
    return (tmp_path / "out").read_bytes()


@pytest.mark.parametrize(
    ("width", "height", "stride"), [(4056, 3040, 4096), (3280, 2464, 3296), (533, 300, 0)]
)
def test_yuv420_buffers(tmp_path, width, height, stride):
    y, cb, cr = samples(height, width), *(samples(height // 2, (width + 1) // 2) for _ in "uv")
    strides = (stride, stride // 2, stride // 2) if stride else (533, 267, 267)
    data = b"".join(map(stored, (y, cb, cr), strides))
    got = converted(tmp_path, data, f"-f YUV420 -s {width}x{height} --stride {stride}", "YVU420")
    assert got == y.tobytes() + cr.tobytes() + cb.tobytes()


def test_rgb24_at_a_stride_that_is_no_multiple_of_three(tmp_path):
    rgb = samples(480, 720 * 3)
    got = converted(tmp_path, stored(rgb, 2176), "-f RGB24 -s 720x480 --stride 2176", "RGB24")
    assert got == rgb.tobytes()


def test_nv12_stored_wider_and_taller(tmp_path):
    y, uv = samples(1080, 1920), samples(540, 1920)
    data = stored(y, 2304, 1088) + stored(uv, 2304, 544)
    got = converted(tmp_path, data, "-f NV12 -s 1080p --stride 2304 --scanlines 1088", "NV12")
    assert got == y.tobytes() + uv.tobytes()


def test_yv12_frames_rounded_up_to_a_page(tmp_path):
    frames = samples(2, 3110400)
    got = converted(
        tmp_path, stored(frames, 3112960), "-f YV12 -s 1080p --sizeimage 3112960", "YV12"
    )
    assert got == frames.tobytes()


def test_nv24_with_a_stride_for_each_plane(tmp_path):
    y, uv = samples(480, 720), samples(480, 1440)
    data = stored(y, 768) + stored(uv, 1472)
    assert (
        converted(tmp_path, data, "-f NV24 -s 720x480 --stride 768,1472", "NV24")
        == y.tobytes() + uv.tobytes()
    )


def test_chroma_rows_that_hold_u_and_then_v(tmp_path):
    y, cb, cr = samples(1080, 1920), samples(540, 960), samples(540, 960)
    halves = [np.frombuffer(stored(c, 992), "u1").reshape(540, 992) for c in (cb, cr)]
    data = (stored(y, 1984) + np.hstack(halves).tobytes()) * 2
    start = 1984 * 1080
    options = f"-f YUV420 -s 1080p --stride 1984,1984,1984 --plane-offsets 0,{start},{start + 992}"
    assert (
        converted(tmp_path, data, options, "YUV420")
        == (y.tobytes() + cb.tobytes() + cr.tobytes()) * 2
    )


def test_raw10_as_drivers_bend_it(tmp_path):
    want = samples(4, 8, 1024)
    groups = (want.astype("<u8").reshape(-1, 4) << np.array([0, 10, 20, 30], "<u8")).sum(1)
    for options, data in {
        "-f SRGGB10 --bit-align msb": (want << 6 | want >> 4).astype("<u2"),
        "-f SRGGB10 --endian big": want.astype(">u2"),
        "-f SRGGB10 --endian big --bit-align msb": (want << 6).astype(">u2"),
        "-f SRGGB10P --packing le": groups.view("u1").reshape(-1, 8)[:, :5],
    }.items():
        assert converted(tmp_path, data.tobytes(), options + " -s 8x4", "SRGGB10") == want.tobytes()


def test_ivtv_rows_are_720_bytes_whatever_the_width():
    tiles = np.arange(45 * 3, dtype="u1").repeat(256)
    with pytest.warns(UserWarning, match="720"):
        (frame,) = read_frames(tiles.tobytes(), "HM12", (352, 32))
    assert frame.components["Y"][::16, 0].tolist() == [0, 45]


@pytest.mark.parametrize(
    ("field", "rows"), [("seq_tb", [0, 3, 1, 4, 2]), ("seq_bt", [2, 0, 3, 1, 4])]
)
def test_sequential_fields_are_woven(field, rows):
    (frame,) = read_frames(bytes(range(5)), "GREY", (1, 5), field=field)
    assert frame.components["Y"][:, 0].tolist() == rows
