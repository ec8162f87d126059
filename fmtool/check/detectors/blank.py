"""`blank-frame`: all of a buffer holds one value."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.fill import POISON, ends_in_no_colour
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.view import View
from fmtool.frame import Bytes, Frame
from fmtool.measure.components import colours
from fmtool.measure.histograms import Histograms

_WELL_LIT = 0.2  # of the whole range, from the darkest samples of a picture to the brightest
_BLANK_CAUSE = (
    "The buffer was dequeued before the DMA wrote it, the sensor is not streaming, or the source "
    "sends one flat colour."
)


class Blank(Detector):
    """A flat frame beside a well-lit photograph is no fade and no test pattern."""

    def __init__(self) -> None:
        self._waiting: Finding | None = None
        self._after_photograph = False

    def add(self, view: View) -> Iterator[Finding]:
        blank = _blank_frame(view.picture, view.histograms, view.rows)
        if blank is None:
            yield from self._picture(view)
            return
        yield replace(blank, kind=Kind.FLAT_FRAME).at(view.number)
        if view.shows_a_scene:
            yield from self._blank(view.number, blank)

    def _blank(self, number: int, finding: Finding) -> Iterator[Finding]:
        waiting = self._waiting
        if finding.severity == ERROR or self._after_photograph:
            yield finding.graded(ERROR).at(number)
        elif waiting and (waiting.evidence, waiting.frames[0][1]) == (finding.evidence, number - 1):
            self._waiting = waiting.at(waiting.frames[0][0], number)
        else:
            yield from self.end()
            self._waiting = finding.at(number)

    def _picture(self, view: View) -> Iterator[Finding]:
        main = view.main_histogram
        contrast = (main.quantile(0.99) - main.quantile(0.01)) / 2**main.bits if main else 0
        self._after_photograph = view.photographic and contrast > _WELL_LIT
        for finding in self.end():
            yield finding.graded(ERROR) if self._after_photograph else finding

    def end(self) -> list[Finding]:
        waiting, self._waiting = self._waiting, None
        return [waiting] if waiting else []


def _blank_frame(frame: Frame, counted: Histograms, planes: list[Bytes]) -> Finding | None:
    """An error only if no camera could have sent it; `Blank` knows the neighbours."""
    names = [c.name for c in colours(frame.format) if c.name in counted]
    if not names or frame.width * frame.height < 16:
        return None
    levels = {name: counted[name].levels for name in names}
    if max(map(len, levels.values())) > 4:
        return None
    if not any(counted[name].changing for name in names):
        what = ", ".join(f"{name} {counted[name].always_set}" for name in names)
        evidence = f"Every pixel is {what}."
    elif planes and (fill := _one_word(planes)):
        evidence = f"Every word is {fill}."
    else:
        return None
    raw_zero = frame.format.cfa and not levels[names[0]].any()
    sure = raw_zero or ends_in_no_colour(frame) or _is_poison(planes)
    return Finding(Kind.BLANK_FRAME, ERROR if sure else WARNING, evidence, _BLANK_CAUSE)


def _one_word(planes: list[Bytes]) -> str | None:
    same = all(rows.shape[1] > 8 and (rows[:, 4:] == rows[:, :-4]).all() for rows in planes)
    alike = same and all((rows[:, :4] == rows[0, :4]).all() for rows in planes)
    return planes[0][0, :4].tobytes().hex(" ") if alike else None


def _is_poison(planes: list[Bytes]) -> bool:
    if not planes or any(rows.min() != rows.max() for rows in planes):
        return False
    values = {int(rows[0, 0]) for rows in planes}
    return len(values) == 1 and values <= POISON
