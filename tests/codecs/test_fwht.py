from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmtool.codecs import fwht, raw
from fmtool.formats import lookup
from fmtool.input.source import MemorySource
from fmtool.support.errors import InputError
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tests.codecs.coded import DATA, Pipe, frames, mutated, with_headers

with np.load(DATA / "compressed" / "fwht.npz") as recorded:
    VECTORS = {name: array.tobytes() for name, array in recorded.items()}
STREAM = VECTORS["YU12.fwht"]
MAGIC = STREAM[:8]


@pytest.mark.parametrize("fourcc", ["YU12", "YUYV", "NV24", "RGB3", "AB24", "GREY", "422P"])
def test_samples_equal_vicodecs(fourcc):
    found = frames(Pipe(VECTORS[f"{fourcc}.fwht"]), "FWHT")
    layout = Layout.of(DumpSpec(lookup(fourcc), found[0].width, found[0].height))
    assert b"".join(raw.encode(frame, layout) for frame in found) == VECTORS[f"{fourcc}.raw"]
    assert not any(frame.damage for frame in found)
    assert found[0].colour[:3] == ("rec709", "709", "full-range")


def test_probe_of_buffers():
    data = with_headers(*(MAGIC + rest for rest in STREAM.split(MAGIC)[1:]))
    match = fwht.probe(MemorySource(data), DumpSpec())
    assert (match.pix.width, match.pix.height, match.frames) == (96, 64, 3)


def test_cut_frame_keeps_its_rows():
    (frame,) = frames(STREAM[:500], "FWHT")
    kept = int(frame.lost["Y"].argmax())
    assert kept
    assert frame.components["Y"][:kept].tobytes() == VECTORS["YU12.raw"][: kept * 96]
    assert "ends after 456 bytes" in frame.damage[0]


def test_missing_reference_is_damage():
    assert "builds on a frame" in frames(STREAM[20:], "FWHT")[0].damage[0]


def test_rubbish_before_the_first_frame_is_passed_over():
    found = frames(bytes((2 << 20) - 3) + STREAM, "FWHT")
    assert [frame.damage for frame in found] == [()] * 3


def test_wild_size_fails_alone():
    wild, *rest = frames(STREAM[:12] + b"\0\0\x50\0" * 2 + STREAM[20:60] + STREAM, "FWHT")
    assert "needs about" in str(wild)
    assert len(rest) == 3


PLACES = st.integers(0, 48) | st.integers(0, 9000)


@settings(max_examples=150)
@given(st.lists(st.tuples(PLACES, st.integers(0, 3), st.binary(max_size=3)), max_size=4))
def test_any_bytes_give_frames_or_a_clean_error(edits):
    with suppress(InputError):
        for frame in frames(mutated(STREAM, edits), "FWHT"):
            if not isinstance(frame, InputError):
                for part in frame.format.components:
                    shape = part.shape(frame.width, frame.height)
                    assert frame.components[part.name].shape == shape
