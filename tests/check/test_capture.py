"""Bytes that were added or removed between the driver and the file."""

import numpy as np
import pytest

from fmtool.check import check
from fmtool.formats import lookup
from fmtool.input.newlines import without_added_returns
from fmtool.input.source import MemorySource
from fmtool.support.errors import InputError
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import faults, findings, joined, only, piped, shot


def dim(count=2):
    """Dark enough to hold hundreds of 0a and 0d bytes."""
    camera = shot(look="dim", count=count, noise=3)
    return joined(camera.buffers(camera.pix("GREY"))), camera.pix("GREY")


@pytest.mark.parametrize("ending", [b"\r\n", b"\r\r\n"], ids=["ssh", "adb on Windows"])
@pytest.mark.parametrize("source", [MemorySource, piped])
def test_added_returns_are_named_and_the_frames_checked_without_them(ending, source):
    data, pix = dim()
    report = check(source(data.replace(b"\n", ending)), pix)
    assert [f.code for f in report.findings if f.severity != "note"] == ["newline-translation"]
    assert "--undo-crlf" in report.findings[0].cause
    assert report.components[0].counts.tolist() == np.bincount(list(data), minlength=256).tolist()


@pytest.mark.parametrize("ending", [b"\r\n", b"\r\r\n"])
def test_undoing_is_exact_wherever_the_pieces_end(ending):
    data = b"ab\r\n\n\r\r\nc\n" * 15_000 + b"\r"
    restored = without_added_returns(piped(data.replace(b"\n", ending)))
    assert b"".join(restored.chunks()) == data


def test_undoing_refuses_a_dump_that_was_not_translated():
    with pytest.raises(InputError, match="no 0d before them"):
        without_added_returns(MemorySource(dim()[0]))


def test_unix2dos_cannot_be_undone():
    data, pix = dim()
    found = only("newline-translation", data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"), pix)
    assert "--undo-crlf" not in found.cause


@pytest.mark.parametrize(("old", "new"), [(b"\r\n", b"\n"), (b"\r", b"")])
def test_removed_returns_explain_the_size_and_the_shift(old, new):
    data, pix = dim()
    assert faults(data.replace(old, new), pix) == ["newline-translation"]
    found = only("newline-translation", data.replace(old, new), pix)
    assert found.details["bytes_removed"] == data.count(old)


def test_a_cut_file_and_a_colour_of_0d_0a_are_not_text():
    data, pix = dim()
    assert faults(data[:-40], pix) == ["truncated"]
    flat = bytes([13, 10, 90]) * 64 * 64
    codes = [f.code for f in findings(flat + flat[:999], DumpSpec(lookup("RGB24"), 64, 64))]
    assert "newline-translation" not in codes


@pytest.mark.parametrize("source", [MemorySource, piped])
@pytest.mark.parametrize("block", [1, 4096], ids=["unbuffered", "stdio"])
def test_the_progress_marks_of_v4l2_ctl(source, block):
    camera = shot(size=(200, 120), count=4)
    pix, texts = camera.pix("YUYV"), [b"<", b"<", b"< 30.00 fps\n", b"<\n"]
    data = bytearray(joined(camera.buffers(pix)))
    for number in (4, 3, 2, 1):
        at = number * 48_000 // block * block
        data[at:at] = texts[number - 1]
    report = check(source(bytes(data)), pix)
    (found,) = [f for f in report.findings if f.severity != "note"]
    assert (found.code, found.severity, report.frames) == ("stray-bytes", "error", 4)
    assert (found.details["bytes"], found.details["offset"]) == (16, 48_000 // block * block)


def test_a_message_after_the_last_frame_harms_no_pixel():
    data, pix = dim(1)
    assert only("stray-bytes", data + b"Captured 1 frames\n", pix).severity == "warning"


def test_a_picture_as_grey_as_the_mark_has_none():
    frames = np.random.default_rng(0).choice([60, 60, 60, 61], 6 * 64 * 64).astype(np.uint8)
    report = check(piped(frames.tobytes() * 3), DumpSpec(lookup("GREY"), 64, 64))
    assert "stray-bytes" not in [found.code for found in report.findings]
