"""A file of several parts, or with a header that states its format, at each door."""

import gzip
import shlex
import struct

import numpy as np
import pytest
from PIL import Image

import fmtool
from tests.support import photo, run

WIDTH, HEIGHT = 160, 120
LUMA = photo(WIDTH, HEIGHT)[..., 1]
HEAT = (295 * 64 + 2 * photo(WIDTH, HEIGHT, "chelsea.png")[..., 0].astype(int)).astype("<u2")
THERMAL = np.dstack([LUMA, np.full_like(LUMA, 128)]).tobytes() + HEAT.tobytes()


@pytest.fixture(params=[bytes, gzip.compress])
def thermal(request, tmp_path):
    (tmp_path / "in").write_bytes(request.param(THERMAL))
    return tmp_path / "in"


def test_the_first_part_is_taken_and_the_rest_mentioned(thermal, tmp_path):
    result = run("convert", thermal, "--to", "YUYV", "-o", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == THERMAL[: HEAT.nbytes] and "2 parts" in result.err


def test_identify_lists_and_draws_the_parts(thermal, tmp_path):
    parts = run("identify", thermal, "--json", "--sheet", tmp_path / "s.png").json["parts"]
    found = [(part["offset"], part["length"], part["format"]) for part in parts]
    assert found == [(0, HEAT.nbytes, "YUYV"), (HEAT.nbytes, HEAT.nbytes, "Y16")]
    assert 800 < Image.open(tmp_path / "s.png").width < 1200  # two cells


def test_the_printed_options_read_the_part(thermal, tmp_path):
    options = shlex.split(run("identify", thermal, "--part", 1, "--args").out)
    assert run("convert", thermal, *options, "--to", "Y16", "-o", tmp_path / "out").code == 0
    assert (tmp_path / "out").read_bytes() == HEAT.tobytes()


def test_saved_json_reads_the_part(thermal):
    saved = run("identify", thermal, "--part", 1, "--json").out.encode()
    (frame,) = fmtool.read_frames(thermal, fmt_from=saved)
    assert np.array_equal(frame.components["Y"], HEAT)


@pytest.mark.parametrize("options", [{"part": 1}, {"format": "Y16"}])
def test_a_part_is_picked_by_its_number_or_its_format(options):
    (frame,) = fmtool.read_frames(THERMAL, **options)
    assert np.array_equal(frame.components["Y"], HEAT)


def test_a_full_description_reads_the_whole_file():
    (frame,) = fmtool.read_frames(THERMAL, "YUYV", (WIDTH, 2 * HEIGHT))
    assert np.array_equal(frame.components["Y"][:HEIGHT], LUMA)


@pytest.mark.parametrize(
    ("data", "held"), [(THERMAL, "2 parts"), (LUMA.tobytes(), "1 part,")], ids="ab"
)
def test_a_part_past_the_end_is_an_error(data, held):
    with pytest.raises(fmtool.FmtoolError, match=f"no part 2: .* {held}"):
        fmtool.check_dump(data, part=2)


def test_a_header_is_believed_until_options_say_otherwise():
    rgba = np.dstack([photo(WIDTH, HEIGHT), np.full_like(LUMA, 255)])
    screencap = struct.pack("<3I", WIDTH, HEIGHT, 1) + rgba.tobytes()
    answer = fmtool.identify_dump(screencap)
    assert (answer["verdict"], answer["candidates"][0]["format"]) == ("sure", "RGBA32")
    (frame,) = fmtool.read_frames(screencap, "GREY", (4 * WIDTH, HEIGHT))
    assert frame.components["Y"].tobytes() == rgba.tobytes()
