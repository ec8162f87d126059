"""Findings from a capture's log. The lines follow the print statements of each tool."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmtool.check.log import log_findings
from fmtool.input.described import buffers, read_description
from tests.support import photo, run

START = "\t\tVIDIOC_STREAMON returned 0 (Success)\n"


def v4l2_ctl(*sequences, flags="", used="122880", field=" field: None"):
    return "".join(
        f"cap dqbuf: 1 seq: {n:6} bytesused: {used} ts: 42.083577 delta: 31.985 ms fps: 60.07"
        f"{field} ({flags}ts-monotonic, ts-src-eof)\n"
        for n in sequences
    )


def old_v4l2_ctl(*sequences, flags="mapped"):
    return "".join(
        f"\tIndex    : 0\n\tType     : Video Capture\n\tFlags    : {flags}\n\tField    : None\n"
        f"\tSequence : {n}\n\tLength   : 64\n\tBytesused: 64\n\tTimestamp: 5.1s (Monotonic)\n\n"
        for n in sequences
    )


def yavta(*sequences, flag="-", field="none"):
    return "".join(
        f"3 (3) [{flag}] {field} {n} 122880 B 423.987342 423.972806 50.221 fps ts mono/EoF\n"
        for n in sequences
    )


def cam(*sequences):
    return "".join(
        f"71.2 (30.00 fps) cam0-stream0 seq: {n:06} bytesused: 64/32 "
        f"cam0-stream1 seq: {n:06} bytesused: 96\n"
        for n in sequences
    )


def fields(text):
    """Such as "t0 b0 t1"."""
    names = {"t": "top", "b": "bottom"}
    return "".join(yavta(word[1:], field=names[word[0]]) for word in text.split())


def findings(log, frames):
    return log_findings(read_description(log.encode(), "log").buffers, frames)


def summary(log, frames):
    return [(found.code, found.severity, found.frames) for found in findings(log, frames)]


@pytest.mark.parametrize("tool", [v4l2_ctl, old_v4l2_ctl, yavta, cam])
def test_a_gap_is_found_at_the_frame_after_it(tool):
    (found,) = findings(tool(4, 5, 8, 9, 11), 5)
    assert (found.code, found.severity) == ("dropped-frames", "warning")
    assert found.frames == ((2, 2), (4, 4))
    assert (found.details["dropped"], found.details["gaps"]) == (3, [[5, 8], [9, 11]])


@pytest.mark.parametrize(
    ("log", "frames"),
    [
        (v4l2_ctl(7, 8, 9), 3),
        (v4l2_ctl(0, 0, 0, 0), 4),
        (v4l2_ctl(0, 1, 2, 0, 1), 5),
        (v4l2_ctl(2**32 - 1, 0, 1), 3),
        (v4l2_ctl(0, 1) + START + v4l2_ctl(9, 10), 4),
        (v4l2_ctl(0, 1) + v4l2_ctl(7).replace("cap", "out") + v4l2_ctl(2), 3),
        (v4l2_ctl(0, 1) + v4l2_ctl(9, flags="error, last, ", used="0"), 2),
        (fields("t0 b0 t1 b1 t2"), 5),
        (fields("b0 t1 b1 t2 b2"), 5),
        (fields("t0 b1 t2 b3"), 4),
        (fields("t0 t1 t2"), 3),
    ],
)
def test_no_false_alarm(log, frames):
    assert findings(log, frames) == []


def test_a_lost_field():
    (found,) = findings(fields("t0 b0 t1 t2 b2"), 5)
    assert (found.frames, found.details["dropped_fields"]) == (((3, 3),), 1)


def test_steps_that_are_all_alike_are_only_a_note():
    assert summary(yavta(0, 2, 4, 6, 8), 5) == [("dropped-frames", "note", ())]


def test_what_befell_skipped_frames_is_only_a_note():
    log = yavta(0, flag="E") + yavta(1, 5, 6, 7)
    assert summary(log, 3) == [("dropped-frames", "note", ()), ("buffer-error", "note", ())]
    assert summary(log, 4) == [("dropped-frames", "warning", ()), ("buffer-error", "note", ())]
    assert summary(log, None) == [("dropped-frames", "warning", ()), ("buffer-error", "error", ())]


def test_yavta_saves_a_flagged_buffer():
    log = yavta(0) + yavta(1, 2, flag="E") + yavta(3)
    assert summary(log, 4) == [("buffer-error", "error", ((1, 2),))]


@pytest.mark.parametrize(
    ("tool", "how"),
    [
        (v4l2_ctl, {"flags": "error, "}),
        (v4l2_ctl, {"flags": "error, ", "field": "", "used": "64/32 offset: 8/0"}),
        (v4l2_ctl, {"flags": "error, ", "field": " dropped: 2 field: Interlaced Top-Bottom"}),
        (old_v4l2_ctl, {"flags": "mapped, error"}),
    ],
)
@pytest.mark.parametrize("number", [0, 6])
def test_v4l2_ctl_leaves_a_flagged_buffer_out_and_that_is_no_drop(tool, how, number):
    assert summary(tool(5) + tool(number, **how) + tool(7), 2) == [("buffer-error", "error", ())]


def test_check_reads_a_log_that_has_no_format(tmp_path):
    (tmp_path / "log").write_text(v4l2_ctl(0, 1, 5))
    (tmp_path / "dump").write_bytes(b"".join(photo(64, 48 + n)[:48].tobytes() for n in range(3)))
    stated = "-f", "RGB24", "-s", "64x48", "--fmt-from", tmp_path / "log"
    report = run("check", tmp_path / "dump", *stated, "--json").json
    assert ("dropped-frames", 2) in [(each["code"], each["frame"]) for each in report["findings"]]


LINES = st.builds(
    lambda line, cut: line[:cut] + "\n",
    st.sampled_from([START, v4l2_ctl(3), v4l2_ctl(9, flags="error, "), yavta(1), fields("t4 b7")]),
    st.integers(0, 200),
)


@given(st.lists(LINES, max_size=12), st.none() | st.integers(0, 12))
def test_any_log_names_only_frames_of_the_dump(lines, frames):
    for found in log_findings(list(buffers.read("".join(lines))), frames):
        assert all(0 <= first <= last < frames for first, last in found.frames)
