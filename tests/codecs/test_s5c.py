import random
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from fmtool.codecs import s5c
from fmtool.input.source import MemorySource
from fmtool.support.errors import FmtoolError, InputError
from fmtool.v4l2.spec import DumpSpec
from tests.codecs.coded import Pipe, facts, frames, jpeg_of, mutated, packets, photo, with_headers
from tests.codecs.s5c_frames import planes, uyvy_of

UYVY, JPEG = uyvy_of(photo(96, 64)), jpeg_of(photo(240, 160))
CAT_UYVY, CAT_JPEG = uyvy_of(photo(96, 64, "chelsea.png")), jpeg_of(photo(240, 160, "chelsea.png"))
PREVIEW_META = bytes(4096)


def frame(**options):
    return b"".join(planes(UYVY, 64, JPEG, **options))


def cat(**options):
    return b"".join(planes(CAT_UYVY, 64, CAT_JPEG, seed=2, **options))


def splits(data, meta=None, **stated):
    source = MemorySource(data) if isinstance(data, bytes) else data
    pix = DumpSpec(**stated)
    found = s5c.buffers(source, pix, meta and MemorySource(meta))
    return [s5c.split(buffer, pix.width, pix.height) for buffer in found]


def halves(data, meta=None, **stated):
    return [(split.uyvy, split.jpeg) for split in splits(data, meta, **stated)]


BOTH = [(UYVY, JPEG), (CAT_UYVY, CAT_JPEG)]


@pytest.mark.parametrize("first", ["uyvy", "jpeg"])
@pytest.mark.parametrize("touching", [0, 0.05, 0.5, 1])
def test_both_halves_come_out_exact(first, touching):
    (split,) = splits(frame(first=first, touching=touching))
    assert (split.uyvy, split.jpeg, split.width, split.damage) == (UYVY, JPEG, 96, ())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scene", ["noise", "limited noise", "black", "flat JPEG"])
def test_width_of_hard_scenes_where_no_lines_touch(scene, seed):
    noise = np.random.default_rng(seed).integers
    uyvy = {
        "noise": noise(0, 256, len(UYVY), np.uint8).tobytes(),
        "limited noise": noise(16, 236, len(UYVY), np.uint8).tobytes(),
        "black": b"\x80\0" * 96 * 64,
    }.get(scene, UYVY)
    jpeg = jpeg_of(Image.new("RGB", (640, 480), "red")) if scene == "flat JPEG" else JPEG
    data = b"".join(planes(uyvy, 64, jpeg, touching=0, seed=seed, first="jpeg"))
    assert halves(data) == [(uyvy, jpeg)]


def test_odd_width():
    uyvy = np.frombuffer(UYVY, np.uint8).reshape(64, -1)[:, :190].tobytes()
    (decoded,) = frames(b"".join(planes(uyvy, 64, JPEG)), "S5CI")
    assert decoded.components["Y"].tobytes() == uyvy[1::2]


def test_frame_is_full_range_uyvy():
    (decoded,) = frames(frame(), "S5CI")
    assert np.array_equal(decoded.components["Y"], photo(96, 64).convert("YCbCr").getchannel(0))
    assert (decoded.colour.ycbcr_enc, decoded.colour.quantization) == ("601", "full-range")


def test_slack_is_dropped_and_reported():
    (split,) = splits(b"".join(planes(UYVY, 64, JPEG + b"\xff\xd9" + bytes(20))))
    assert (split.jpeg, split.slack, split.damage) == (JPEG, 22, ())
    assert "22 bytes of slack" in split.notes[0]


@pytest.mark.parametrize("wrap", [bytes, Pipe])
@pytest.mark.parametrize("size", [0, 50_001])
def test_many_frames(size, wrap):
    assert halves(wrap((frame(size=size) + cat(size=size)) * 2)) == BOTH * 2


def test_driver_buffers_with_an_older_table_in_the_stale_bytes():
    older, _ = planes(UYVY, 64, jpeg_of(photo(400, 300)))
    plane, meta = planes(UYVY, 64, JPEG)
    reused = (plane + older[len(plane) :]).ljust(10 << 20, b"\0")
    assert halves(reused + meta + reused + bytes(4096)) == [BOTH[0]] * 2


@pytest.mark.parametrize("size", [0, 50_000])
def test_planes_in_two_files_or_with_headers(size):
    one, two = planes(UYVY, 64, JPEG, size=size), planes(CAT_UYVY, 64, CAT_JPEG, size=size)
    assert halves(one[0] + two[0], one[1] + two[1]) == BOTH
    assert halves(with_headers(one, two)) == halves(Pipe(with_headers(one, two))) == BOTH


@pytest.mark.parametrize("sizeimage", [(54_096,), (50_000, 4096)])
def test_stated_sizeimage(sizeimage):
    data = b"head" + frame(size=50_000) + cat(size=50_000)
    assert halves(data, sizeimage=sizeimage, offset=4) == BOTH


@pytest.mark.parametrize("first", ["uyvy", "jpeg"])
@pytest.mark.parametrize("touching", [0, 0.6])
@pytest.mark.parametrize("meta", [b"", bytes(4096), b"\xff" * 4096])
def test_table_is_found_without_plane_1(first, touching, meta):
    one, _ = planes(UYVY, 64, JPEG + bytes(8), first=first, touching=touching)
    two, _ = planes(CAT_UYVY, 64, CAT_JPEG + bytes(8), first=first, touching=touching, seed=3)
    found = splits(one + meta + two + meta)
    assert [(split.uyvy, split.jpeg) for split in found] == BOTH
    assert [bool(split.damage) for split in found] == [bool(meta)] * 2


@pytest.mark.parametrize("pointer", [(0xFFFFFF00, 256), (100, 0xFFFFFFFC), (100, 256), (0, 3)])
def test_bad_pointer_spares_both_frames(pointer):
    first, second = splits(frame()[:-12] + struct.pack(">III", *pointer, 0) + cat())
    assert [(first.uyvy, first.jpeg), (second.uyvy, second.jpeg)] == BOTH
    assert first.damage[0].startswith("plane 1 ")
    assert not second.damage


@pytest.mark.parametrize("touching", [0, 0.5])
@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        (lambda entries: 0xFFFFFFF0, "line 20 (offset 4,294,967,280) passes the end"),
        (lambda entries: entries[3] + 1, "run backwards"),
        (lambda entries: entries[19] + 10, "overlaps line 19"),
        (lambda entries: entries[21] - 10, "overlaps line 20"),
        (lambda entries: entries[5], "repeats line 5"),
    ],
)
def test_bad_offset_is_named_and_its_line_found(wrong, named, touching):
    def edit(entries):
        entries[20] = wrong(entries)

    (split,) = splits(frame(edit=edit, touching=touching))
    assert named in split.damage[0]
    assert (split.uyvy, split.jpeg) == (UYVY, JPEG)


def test_line_that_cannot_be_found_is_marked_lost():
    noise = random.Random(1).randbytes(len(UYVY))
    data = planes(noise, 64, JPEG, touching=0, edit=lambda entries: entries.__setitem__(9, 1 << 30))
    (decoded,) = frames(b"".join(data), "S5CI", width=96, height=64)
    assert list(np.flatnonzero(decoded.lost["Y"])) == [9]
    assert decoded.components["Y"][10:].tobytes() == noise[1920:][1::2]


def test_damage_of_the_jpeg_half_is_reported():
    (decoded,) = frames(b"".join(planes(UYVY, 64, JPEG[:9000], touching=0)), "S5CI")
    assert decoded.components["Y"].tobytes() == UYVY[1::2]
    assert any("JPEG half" in why and "short" in why for why in decoded.damage)


def test_wrong_stated_width():
    (narrow,) = splits(frame(), width=64, height=64)
    (wide,) = splits(frame(), width=640, height=64)
    assert narrow.damage
    assert "width of 96" in narrow.notes[-1]
    assert "would overlap" in wide.damage[0]
    assert (wide.uyvy, wide.jpeg) == BOTH[0]


@pytest.mark.parametrize("size", [0, 50_000])
def test_preview_only_frames(size):
    preview = CAT_UYVY.ljust(size, b"\0") + PREVIEW_META
    wanted = [BOTH[0], (CAT_UYVY, b""), (CAT_UYVY, b""), BOTH[0]]
    assert halves(frame(size=size) + preview * 2 + frame(size=size)) == wanted
    assert halves(preview, width=96, height=64) == [(CAT_UYVY, b"")]


def test_preview_of_a_driver_size_needs_no_size():
    uyvy = uyvy_of(photo(320, 240))
    assert halves((uyvy + PREVIEW_META) * 2) == [(uyvy, b"")] * 2


def test_valid_table_wins_over_the_preview_flag():
    plane, meta = planes(UYVY, 64, JPEG)
    assert halves(plane + meta[:4046] + b"\0" + meta[4047:], width=96, height=64) == [BOTH[0]]


def test_cut_last_frame_fails_alone():
    good, cut = frames(frame() + cat()[:9000], "S5CI")
    assert not good.damage
    assert isinstance(cut, InputError)


@pytest.mark.parametrize("data", [b"x", UYVY, JPEG, bytes(9000)], ids=len)
def test_other_files_are_refused(data):
    with pytest.raises(InputError, match="no S5CI frame"):
        splits(data)
    assert s5c.probe(MemorySource(data), DumpSpec()) is None


def test_live_frame_is_not_held_back():
    pipe = Pipe(frame() * 50, step=len(frame()))
    stream = packets(pipe, "S5CI")
    next(stream)
    assert pipe.taken == len(frame())
    assert sum(1 for _ in stream) == 49
    assert pipe.most_held <= 2 * len(frame())


def test_facts_and_probe():
    told = facts(frame(first="jpeg") + cat(), "S5CI")
    wanted = {"frames": 2, "width": 96, "height": 64, "jpeg_width": 240, "starts_with": "jpeg"}
    wanted |= {"table_offset": len(UYVY) + len(JPEG), "table_bytes": 256, "jpeg_bytes": len(JPEG)}
    assert {key: told[key] for key in wanted} == wanted
    match = s5c.probe(MemorySource(frame() + cat()), DumpSpec())
    assert (match.pix.width, match.pix.height, match.frames) == (96, 64, 2)
    assert match.confidence >= 0.99


TINY = planes(uyvy_of(photo(16, 12)), 12, jpeg_of(photo(24, 16)))
NEAR_TABLE = st.integers(len(TINY[0]) - 48, len(TINY[0])) | st.integers(0, 2000)
POINTER = st.integers(len(TINY[0]) + 4080, len(TINY[0]) + 4096)
WORDS = st.integers(0, 2000).map(lambda n: n.to_bytes(4, "big")) | st.binary(max_size=4)
EDITS = st.tuples(NEAR_TABLE | POINTER, st.sampled_from([0, 1, 4, 4, 4, 9000]), WORDS)


@settings(max_examples=150)
@given(st.lists(EDITS, max_size=4), st.booleans(), st.sampled_from([None, 1, 16, 40]))
def test_any_bytes_give_frames_or_a_clean_error(edits, framed, width):
    data = mutated(with_headers(TINY, TINY) if framed else b"".join(TINY * 2), edits)
    s5c.probe(MemorySource(data), DumpSpec())
    with suppress(FmtoolError):
        for split in splits(data, width=width, height=width and 12):
            assert len(split.uyvy) == 2 * split.width * split.height
            assert split.frame(DumpSpec().colour).width == split.to_json()["width"]
