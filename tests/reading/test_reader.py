"""Frame boundaries: plain files, compression, stream headers, and sizes that do not fit."""

import bz2
import gzip
import lzma
import re

import numpy as np
import pytest

from fmtool import read_frames
from fmtool.formats import lookup
from fmtool.input.source import MemorySource
from fmtool.reading.reader import Dump
from fmtool.support.errors import InputError
from fmtool.support.selection import Selection
from fmtool.v4l2.spec import DumpSpec
from tests.support import noise, photo, pixels, run, spawn, vivid

FRAMES = [noise(6144, seed) for seed in range(3)]
SHAPE = ("-f", "YUYV", "-s", "64x48")


def record(*planes, stated=None):
    return b"rdhV" + b"".join((stated or len(p)).to_bytes(4, "big") + p for p in planes)


@pytest.fixture(params=["file", "pipe"])
def copy(request, tmp_path):
    """Converts data to its own format, and gives the exit code, the bytes and the remarks."""

    def convert(data, *options):
        (tmp_path / "in").write_bytes(data)
        name = "-" if request.param == "pipe" else tmp_path / "in"
        done = spawn("convert", name, *options, "--to", options[1], "-o", "-", input=data)
        # These frames are noise, which every command remarks on.
        said = re.sub("warning: .*explain the bytes badly.*\n", "", done.stderr.decode())
        return done.returncode, done.stdout, said

    return convert


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress])
def test_compressed_members_are_unwrapped(copy, pack):
    assert copy(b"".join(map(pack, FRAMES)), *SHAPE) == (0, b"".join(FRAMES), "")


def test_a_cut_gzip_gives_what_it_holds(copy):
    code, out, err = copy(gzip.compress(b"".join(FRAMES))[:-3000], *SHAPE)
    assert code == 1 and out[:12288] == b"".join(FRAMES[:2]) and "gzip data" in err


def test_pixels_that_spell_a_magic_are_pixels(copy):
    data = b"BZh" + FRAMES[0][3:]
    assert copy(data, *SHAPE)[:2] == (0, data)


def test_stripped_padding_under_stream_headers(copy):
    data = b"".join(record(frame, stated=192 * 48) for frame in FRAMES)
    code, out, err = copy(data, *SHAPE, "--stride", "192")
    assert (code, out) == (0, b"".join(FRAMES))
    assert "no row padding" in err and "rdhV" in err


def test_stripped_padding_in_a_compressed_file(tmp_path):
    (tmp_path / "in.gz").write_bytes(gzip.compress(photo(128, 48)[..., 1].tobytes() * 3))
    shape = ("-f", "GREY", "-s", "128x48")
    result = run("info", tmp_path / "in.gz", *shape, "--stride", 160, "--json")
    assert (result.json["frames"], result.json["bytesperline"]) == (3, [128])


def test_stripped_padding_in_a_plain_file(tmp_path):
    folder = vivid() / "layout"
    result = run(
        "convert",
        folder / "NV12-tight.raw",
        "--fmt-from",
        folder / "NV12-padded.fmt",
        "--to",
        "NV12",
        "-o",
        tmp_path / "o",
    )
    assert result.code == 0 and "strips row padding" in result.err
    assert (tmp_path / "o").read_bytes() == (folder / "NV12-tight.raw").read_bytes()


@pytest.mark.parametrize("stated", [0xFFFFFFFF, 7000, 100])
def test_a_wrong_length_costs_no_other_frame(copy, stated):
    data = record(FRAMES[0]) + record(FRAMES[1], stated=stated) + record(FRAMES[2])
    _, out, err = copy(data, *SHAPE)
    assert out == b"".join(FRAMES) and "rdhV" in err


def test_a_short_buffer_is_marked_and_the_next_is_whole(copy):
    code, out, err = copy(record(FRAMES[0][:3072]) + record(FRAMES[1]), *SHAPE)
    assert code == 1 and "24 of 48 rows" in err
    assert out[:3072] == FRAMES[0][:3072] and out[6144:] == FRAMES[1]


@pytest.mark.parametrize("name", ["NV12", "NV12M"])
@pytest.mark.parametrize("split", [True, False])
def test_one_or_two_memory_planes_under_either_name(copy, name, split):
    frames = [frame[:4608] for frame in FRAMES]
    data = b"".join(
        record(f[:3072] + bytes(1024), f[3072:]) if split else record(f) for f in frames
    )
    assert copy(data, "-f", name, "-s", "64x48")[:2] == (0, b"".join(frames))


def test_frames_are_picked_in_order(copy):
    assert copy(b"x" * 16 + b"".join(FRAMES), *SHAPE, "--offset", "0x10", "--frames", "2,0")[
        :2
    ] == (0, FRAMES[0] + FRAMES[2])


def test_leftover_bytes_are_never_silent(copy):
    code, out, err = copy(FRAMES[0] + bytes(2048)[:54], *SHAPE)
    assert (code, out) == (0, FRAMES[0]) and "54 bytes left over" in err and "--offset 54" in err


def test_a_cut_frame_shows_what_it_has(tmp_path):
    whole = (vivid() / "layout/YUYV-tight.raw").read_bytes()
    (tmp_path / "cut").write_bytes(whole[: 640 * 100 + 7])
    result = run(
        "decode", tmp_path / "cut", "-f", "YUYV", "-s", "320x192", "-o", tmp_path / "a.png"
    )
    assert result.code == 1 and "92 of 192 rows" in result.err
    got, want = pixels(tmp_path / "a.png"), pixels(vivid() / "expected/squares.png")
    assert np.median(np.abs(got - want)[:100]) <= 2
    assert np.unique(got[100:].reshape(-1, 3), axis=0).tolist() == [[0, 0, 0], [255, 0, 255]]


def test_lost_chroma_leaves_the_luma_in_grey(tmp_path):
    (tmp_path / "cut").write_bytes(bytes([126]) * 64 * 48)
    assert (
        run("decode", tmp_path / "cut", "-f", "NV12", "-s", "64x48", "-o", tmp_path / "a.png").code
        == 1
    )
    assert np.unique(pixels(tmp_path / "a.png").reshape(-1, 3), axis=0).tolist() == [
        [128, 128, 128],
        [255, 0, 255],
    ]


def test_picking_a_frame_seeks_to_it():
    class Counting(MemorySource):
        total = 0

        def read(self, offset, count):
            self.total += count
            return super().read(offset, count)

    source = Counting(np.arange(6000, dtype="<u2").repeat(64).tobytes())
    ((index, packet),) = Dump(source, DumpSpec(lookup("Y16"), 8, 8)).packets(
        Selection.parse("5000")
    )
    assert index == packet.decode().components["Y"][0, 0] == 5000
    assert source.total < 200


def test_a_frame_past_the_end_is_an_error():
    with pytest.raises(InputError, match=r"no frame 3.* 3 frames"):
        list(read_frames(b"".join(FRAMES), "YUYV", (64, 48), frames="1-3"))
