"""Which detectors see a frame, and which findings explain others."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fmtool.check
from fmtool.check.codes import Coding, Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import Finding
from fmtool.check.pipeline import Pipeline, settled
from fmtool.check.view import View
from fmtool.formats import lookup
from fmtool.frame import frame_of_picture
from fmtool.v4l2.spec import DumpSpec


class Fixed(Detector):
    def __init__(self, *findings):
        self.findings, self.seen = findings, []

    def add(self, view):
        self.seen.append(view.number)
        return self.findings


def view(number):
    return View(number, frame_of_picture(np.zeros((4, 4), np.uint8)))


def test_a_fault_explains_away_only_what_it_covers():
    no_signal = Finding(Kind.NO_PICTURE, "error", "").at(0, 4)
    unexplained = Finding(Kind.NO_LAYOUT, "error", "")
    later = Finding(Kind.UNWRITTEN_ROWS, "error", "").at(7)
    assert settled([unexplained, no_signal, later]) == [no_signal, later]
    better = Finding(Kind.LIKELY_FORMAT, "warning", "", fix=DumpSpec(lookup("GREY"), 250, 160))
    assert settled([better, no_signal]) == [better]


def test_a_cause_explains_only_its_own_rows():
    cause = Finding(Kind.NO_PICTURE, "error", "", rows=(100, 199)).at(2)
    inside = Finding(Kind.TORN_FRAME, "error", "", rows=(96, 207)).at(2)
    outside = replace(inside, rows=(150, 400))
    assert settled([cause, inside, outside]) == [cause, outside]


def test_causes_cover_frames_together():
    first, second = (Finding(Kind.TORN_FRAME, "error", "").at(n) for n in (2, 3))
    roll = Finding(Kind.FRAME_ROLL, "warning", "").at(2, 3)
    assert settled([roll, first, second]) == [first, second]
    assert settled([roll, first]) == [first, roll]


@pytest.mark.parametrize(
    ("kind", "severity", "seen"),
    [
        (Kind.NO_PICTURE, "warning", [0, 2]),
        (Kind.JPEG_DAMAGE, "note", [0, 1, 2]),
        (Kind.DUPLICATE_FRAME, "error", [0, 1, 2]),
    ],
)
def test_a_spoiled_frame_reaches_no_later_detector(kind, severity, seen):
    later = Fixed()
    pipeline = Pipeline([Fixed(Finding(kind, severity, "").at(1)), later], Coding.RAW)
    for number in range(3):
        pipeline.add(view(number))
    assert later.seen == seen


def test_an_encoder_softens_errors_of_the_picture_but_not_of_its_own_stream():
    kinds = Kind.TORN_FRAME, Kind.BLANK_FRAME, Kind.BITSTREAM_DAMAGE, Kind.FLAT_FRAME
    detector = Fixed(*(Finding(kind, "error", "").at(0) for kind in kinds))
    graded = [[f.severity[0] for f in Pipeline([detector], c).add(view(0))] for c in Coding]
    assert graded == [list("eee"), list("wee"), list("wwe")]


def test_every_code_is_in_the_manual_and_spelled_only_in_the_table():
    codes = {kind.entry.code for kind in Kind} - {None}
    assert codes == {kind.entry.code for kind in Kind if kind.entry.manual}
    for path in Path(fmtool.check.__file__).parent.rglob("*.py"):
        strings = set(re.findall(r'"([a-z0-9-]+)"', path.read_text("utf-8")))
        assert path.name == "codes.py" or not strings & codes, path


def test_sure_damage_is_never_lost_behind_a_warning():
    sure = Finding(Kind.DAMAGED_REGION, "error", "", rows=(90, 110)).at(0)
    roll = Finding(Kind.FRAME_ROLL, "warning", "").at(0)
    assert settled([sure, roll]) == [roll.graded("error")]
    assert settled([sure.graded("warning"), roll]) == [roll]
    options = DumpSpec(lookup("GREY"), 250, 160)
    likely = Finding(Kind.LIKELY_FORMAT, "warning", "", fix=options)
    assert settled([likely, sure]) == [sure, likely]
    assert settled([likely, sure.graded("warning")]) == [likely]


def test_rows_of_alignment_are_no_damage():
    sure = Finding(Kind.DAMAGED_REGION, "error", "", rows=(1072, 1087)).at(0)
    shorter = DumpSpec(lookup("NV12"), 1920, 1080, scanlines=1088)
    padding = Finding(Kind.UNWRITTEN_ROWS, "warning", "", rows=(1080, 1087), fix=shorter).at(0)
    assert settled([sure, padding]) == [padding]
