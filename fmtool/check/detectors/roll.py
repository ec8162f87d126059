"""`frame-roll`: the picture's edge runs through the frame, and the frame's own edges join up.

A break alone may be a horizon or a split screen. The proof is that the last row (or column)
carries on in the first.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, WARNING, Finding, Ledger
from fmtool.check.view import View
from fmtool.check.wrap import Lines, Wrap, find_wrap
from fmtool.measure import Floats
from fmtool.measure.components import main_component, site_step

_LEAST_SIDE = 48  # samples of one colour


class Roll(Detector):
    def __init__(self) -> None:
        self._found = Ledger()
        self._frames = 0
        self._sure = False
        self._last_rows: dict[int, Floats] = {}  # of the frame before, by its number

    def add(self, view: View) -> Iterable[Finding]:
        number, frame = view.number, view.picture
        component, step = main_component(frame.format), site_step(frame.format)
        samples = frame.components[component.name]
        if not view.photographic or frame.lost or min(samples.shape) < _LEAST_SIDE * step:
            return ()
        self._frames += 1
        rows, columns = (Lines(array, step, component.bits) for array in (samples, samples.T))
        # In a moving scene, the top of a frame carries on from the bottom of the frame before.
        own = rows.last_two()
        before, self._last_rows = self._last_rows.get(number - 1), {number: own}
        ends = [own] if before is None or before.shape != own.shape else [own, before]
        down = find_wrap(rows, ends, [rows.between(0, 2)])
        # A row that starts late takes its last part from the next line of the picture.
        across = find_wrap(
            columns, [columns.last_two()], [columns.between(0, 2, n) for n in (0, 1)]
        )
        if self._frames == 1:
            self._sure = any(wrap and wrap.sure for wrap in (down, across))
        if down or across:
            self._found.add(_finding(down, across).at(number))
        return ()

    def end(self) -> Iterator[Finding]:
        """A picture that scrolls wraps too, but in another place each time."""
        found = list(self._found)
        if len(found) > 1:
            last = max(finding.frames[-1][1] for finding in found)
            first = found[0].at(found[0].frames[0][0], last)
            evidence = f"{first.evidence} In later frames the place moves."
            yield replace(first, kind=Kind.MOVING_ROLL, evidence=evidence)
        elif found:
            steady = self._sure and 2 * found[0].count > self._frames
            yield found[0].graded(ERROR if steady else WARNING)


def _finding(down: Wrap | None, across: Wrap | None) -> Finding:
    evidence = [
        f"The picture starts at {line} {wrap.at}, and the last {line} joins the first."
        for wrap, line in ((down, "row"), (across, "column"))
        if wrap
    ]
    return Finding(
        Kind.FRAME_ROLL,
        WARNING,
        " ".join(evidence),
        "The buffer starts in the wrong place of the signal. Check the "
        f"{'frame' if down else 'line'} synchronisation and its polarity, and that the capture "
        "did not begin in mid-frame.",
        details={"row": down.at if down else None, "column": across.at if across else None},
    )
