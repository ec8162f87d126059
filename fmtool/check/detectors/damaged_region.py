"""`damaged-region`: where a frame is not a picture, whatever the cause.

The net sees all of the first frame, and of as many others as its allowance covers. Of the rest it
sees the spots that changed unusually, and then the whole frame if one of them looks damaged. Some
damage shows only in the whole, so it also sees a frame with many spots, while a reserve lasts.
Otherwise a frame shares the verdict of the one before.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import log

from fmtool.check.codes import Kind
from fmtool.check.damage import net
from fmtool.check.damage.change import Changes, Spot
from fmtool.check.damage.channels import Channel
from fmtool.check.damage.description import finding_for
from fmtool.check.damage.judgement import judge, threshold_name
from fmtool.check.damage.regions import regions
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, WARNING, Finding
from fmtool.check.view import View
from fmtool.measure.components import colours

# Samples that the net sees without a reason: at the start, and for each frame of the stream.
_FIRST_ALLOWANCE, _FRAME_ALLOWANCE = 5_000_000, 2_000
_FIRST_RESERVE, _FRAME_RESERVE = 1_000_000, 10_000  # the same for a striking change
_WINDOW, _MOST_WINDOWS = (128, 256), 2  # rows and columns round a spot; windows in a frame
_WINDOW_SLACK = 1.0  # of the score, since a window holds only a part of the damage
# Each look at a healthy stream is another chance of a false alarm, so the thresholds rise a little.
_RISE, _MOST_RISE = 0.25, 1.0  # of the score: for each factor of e in the looks, and in all
_MOST_ERRORS = 12  # frames; after these the dump has failed, and keeping up matters more


class DamagedRegion(Detector):
    def __init__(self) -> None:
        self._changes = Changes()
        self._allowance, self._reserve = _FIRST_ALLOWANCE, _FIRST_RESERVE
        self._looks = self._errors = 0
        self._warning: Finding | None = None  # of the frame that the next is compared with
        self._last: Finding | None = None

    def add(self, view: View) -> Iterator[Finding]:
        if reason := _obstacle(view):
            yield _not_judged(view, reason)
            return
        size = sum(channel.samples.size for channel in view.channels)
        self._allowance += _FRAME_ALLOWANCE
        self._reserve += _FRAME_RESERVE
        change, finding = self._changes.of(view.steps), self._warning
        due = self._allowance >= size
        last, altered = self._last, change.wholesale or (finding and change.spots)
        whole = due or altered or _looks_damaged(view, change.spots)
        if not whole and change.striking and self._reserve > 0:
            self._reserve -= size  # it may go into debt, so that a frame of any size gets a turn
            whole = True
        if whole:
            if not due and self._errors >= _MOST_ERRORS:
                yield _not_judged(view, f"{_MOST_ERRORS} frames were found damaged already")
                return
            self._allowance = max(0, self._allowance - size)
            finding = self._judged(view)
        if finding and finding.severity == ERROR:
            self._errors += 1
        elif finding is None or finding is last:  # a new warning may last for one frame only
            self._warning = finding
            self._changes.accept(change)
        if finding:
            yield finding.at(view.number)
        elif not view.photographic:
            yield _not_judged(view, "it has no camera's grain, and graphics may have any shape")
        elif change.striking and not whole:
            yield _not_judged(view, "it changed much, and only parts were judged; see --frames")
        elif left_out := _left_out(view):
            yield _not_judged(view, f"its {' and '.join(left_out)} cannot be judged")

    def _judged(self, view: View) -> Finding | None:
        (nets, thresholds), photographic = net.fitted(), view.photographic
        self._looks += 1
        rise = min(_RISE * log(self._looks), _MOST_RISE)
        warning, error = (
            rise + thresholds[threshold_name(photographic, s)] for s in (WARNING, ERROR)
        )
        damaged = [j for j in judge(view.channels, nets) if j.score >= warning]
        if not damaged:
            return None
        sure = any(judged.score >= error for judged in damaged)
        found = regions(view.picture, damaged, warning)
        finding = finding_for(view, found, sure)
        # Damage that stays in its place is one finding, with the bytes of its first frame.
        if self._last is None or not _same_place(self._last, finding):
            self._last = finding
        return self._last


def _looks_damaged(view: View, spots: list[Spot]) -> bool:
    windows: dict[tuple[int, ...], Channel] = {}
    for spot in spots:
        if len(windows) == _MOST_WINDOWS:
            break
        channel = view.channels[spot.channel]
        # On a grid of a quarter window, so that spots near each other share one.
        top, left = (
            max(0, min(round(4 * share * length / side - 2) * side // 4, length - side))
            for share, length, side in zip(spot[1:], channel.samples.shape, _WINDOW, strict=True)
        )
        windows[spot.channel, top, left] = channel.cut(
            top, top + _WINDOW[0], left, left + _WINDOW[1]
        )
    if not windows:
        return False
    nets, thresholds = net.fitted()
    least = thresholds[threshold_name(view.photographic, WARNING)] - _WINDOW_SLACK
    return any(j.score >= least for j in judge(list(windows.values()), nets))


def _obstacle(view: View) -> str | None:
    """Why the net cannot judge the frame."""
    if view.frame.lost:
        return "rows are missing"
    if not view.shows_a_scene or view.frame.format.model == "palette":
        return "its samples are not amounts of light"
    return None if view.channels else "it is too small"


def _left_out(view: View) -> list[str]:
    """The colour components that have no channel: hue, and chroma that is too small."""
    judged = {channel.component for channel in view.channels}
    return [c.name for c in colours(view.frame.format) if c.name not in judged]


def _not_judged(view: View, reason: str) -> Finding:
    return Finding(Kind.NOT_JUDGED, NOTE, reason).at(view.number)


def _same_place(old: Finding, new: Finding) -> bool:
    ends = ((*(f.rows or ()), *f.details["columns"]) for f in (old, new))
    near = all(abs(a - b) <= 2 for a, b in zip(*ends, strict=True))
    return near and (old.severity, old.component) == (new.severity, new.component)
