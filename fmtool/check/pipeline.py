"""Shows each frame to each detector. Nothing else drops or regrades a finding for another."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set

from fmtool.check.codes import EFFECTS, LAYOUT_KINDS, SIZE_KINDS, SLIP_KINDS, Coding, Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, SEVERITIES, WARNING, Finding, Ledger, is_within
from fmtool.check.view import View

_ROW_SLACK = 32  # rows by which an effect may reach past its cause: detectors work in blocks


class Pipeline:
    def __init__(self, detectors: Sequence[Detector], coding: Coding) -> None:
        self._detectors, self._coding = detectors, coding
        self.not_judged = Ledger()

    def add(self, view: View) -> list[Finding]:
        """What is sure once this frame has been seen. Some of it may be about earlier frames."""
        found: list[Finding] = []
        for detector in self._detectors:
            new = list(detector.add(view))
            found += new
            if any(_spoils(finding, view.number) for finding in new):
                break
        return list(self._reported(found))

    def end(self) -> list[Finding]:
        return list(self._reported(f for detector in self._detectors for f in detector.end()))

    def _reported(self, findings: Iterable[Finding]) -> Iterator[Finding]:
        for finding in findings:
            entry = finding.kind.entry
            limits = [entry.gravest, *[WARNING] * (self._coding > entry.error_up_to)]
            if finding.kind is Kind.NOT_JUDGED:
                self.not_judged.add(finding)
            elif entry.code:
                yield finding.graded(max(finding.severity, *limits, key=SEVERITIES.index))


def settled(findings: Iterable[Finding]) -> list[Finding]:
    """One fault gives one finding: those that no other explains, the gravest first."""
    kept = list(findings)
    for kind, effects in EFFECTS.items():
        if causes := [f for f in kept if f.kind is kind and f.severity != NOTE]:
            kept = _explained(kept, causes, effects)
    lost = {f.details.get("bytes_lost") for f in kept if f.kind in SLIP_KINDS} - {None, 0}
    kept = [f for f in kept if f.kind not in SIZE_KINDS or not lost & _misfits(f)]
    return sorted(kept, key=lambda finding: SEVERITIES.index(finding.severity))


def _explained(findings: list[Finding], causes: list[Finding], effects: Set[Kind]) -> list[Finding]:
    """Without the effects of `causes`. Sure damage is never lost behind a mere warning."""
    dropped = [f for f in findings if f.kind in effects and _is_covered(f, causes)]
    sure = [f for f in dropped if f.kind.entry.confirms and f.severity == ERROR]
    if causes[0].kind is Kind.MOVING_ROLL:
        sure = [f for f in sure if _holds_no_picture(f)]
    if causes[0].kind.entry.gravest != ERROR:
        dropped, sure = [f for f in dropped if f not in sure], []
    # A warning with a fix says that the options are at fault, and not the frame.
    confirmed = [c for c in causes if not c.fix and any(_is_covered(f, [c]) for f in sure)]
    return [f.graded(ERROR) if f in confirmed else f for f in findings if f not in dropped]


def _holds_no_picture(damage: Finding) -> bool:
    return any(region["holds"] not in (None, "break") for region in damage.details["regions"])


def blames_layout(findings: Iterable[Finding]) -> bool:
    return any(finding.kind in LAYOUT_KINDS for finding in findings)


def _spoils(finding: Finding, number: int) -> bool:
    in_force = finding.kind.entry.spoils and finding.severity != NOTE
    return in_force and (finding.kind.entry.lasting or is_within((number, number), finding.frames))


def _is_covered(effect: Finding, causes: list[Finding]) -> bool:
    """A finding with no frames is about the whole dump, which its first frames stand for."""
    if any(not cause.frames or cause.kind.entry.lasting for cause in causes):
        return True
    if not effect.frames:
        return any(c.frames[0][0] == 0 and (c.rows is None or effect.fix is None) for c in causes)
    frames = [run for cause in causes if _covers_rows(cause, effect) for run in cause.frames]
    return all(is_within(run, frames) for run in effect.frames)


def _covers_rows(cause: Finding, effect: Finding) -> bool:
    if cause.rows is None or effect.rows is None:
        return True
    first, last = cause.rows[0] - _ROW_SLACK, cause.rows[1] + _ROW_SLACK
    if effect.kind is Kind.DAMAGED_REGION:  # it shows a break, but not on which side the fault is
        return effect.rows[0] <= last and effect.rows[1] >= first
    return is_within(effect.rows, [(first, last)])


def _misfits(size: Finding) -> set[int]:
    """The counts of lost bytes that would give the dump its odd size."""
    return {size.details.get("bytes_missing", 0), -size.details.get("bytes_left_over", 0)}
