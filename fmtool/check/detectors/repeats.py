"""`duplicate-frame` and `torn-frame`: all of a frame, or part of it, is an earlier one.

A camera never sends the same noise twice, but generators and screens repeat on purpose. So a
repeat is an error only where the rest of the stream shows noise.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, WARNING, Finding, Ledger
from fmtool.check.history import Digest, History
from fmtool.check.view import Plane, View
from fmtool.frame import Frame, Mask, Samples
from fmtool.measure.grain import noise_of
from fmtool.measure.runs import longest_run, spread

_FRESH = 0.15  # of a row's samples change from frame to frame where there is noise
_SENSOR_NOISE = 0.4  # and this many in a sensor's; decoded video, which repeats parts, has fewer
_NOISY = 1  # standard deviation, on a scale of 256
_STALE_CAUSE = (
    "The buffer was dequeued while the DMA was still at work on it, the DMA stopped early and "
    "left old data, or a cache was not invalidated."
)


class Repeats(Detector):
    def __init__(self, history: History, may_tear: bool) -> None:
        self._history, self._may_tear = history, may_tear
        self._first_noise: float | None = None
        self._photographic = False
        self._ever_changed: list[Mask] = []
        self._moving = self._noisy = self._pairs = 0
        self._unsettled = Ledger()

    def add(self, view: View) -> Iterator[Finding]:
        if self._first_noise is None:
            self._first_noise = view.noise
        self._photographic |= view.photographic
        if view.planes and (found := self._sure(view)):
            yield found

    def _sure(self, view: View) -> Finding | None:
        """A finding that is sure already. The others wait for `end`."""
        number, frame, planes = view.number, view.frame, view.planes
        now, photographic = view.digest, view.photographic
        earlier = [old for old in self._history.earlier if old.shapes == now.shapes]
        self._history.earlier.appendleft(now)
        if not earlier:
            self._ever_changed = [np.zeros(len(sums), np.bool_) for sums in now.sums]
            return None
        for old in earlier:
            if all(map(np.array_equal, old.sums, now.sums)):
                noisy = photographic and noise_of(frame) > 0
                return self._duplicate(number, number - old.number, old is earlier[0], noisy)
        self._pairs += 1
        finding = None
        if photographic and self._may_tear:
            finding = next(filter(None, (_torn(now, old, planes, frame) for old in earlier)), None)
        if finding and not self._was_live(finding):
            self._unsettled.add(finding.at(number))
            finding = None
        for changed, new_sums, old_sums in zip(
            self._ever_changed, now.sums, earlier[0].sums, strict=False
        ):
            changed |= new_sums != old_sums
        if photographic:
            self._weigh(now.levels, earlier[0].levels)
        return finding.at(number) if finding else None

    def end(self) -> Iterator[Finding]:
        noisy = self._photographic and (self._first_noise or 0) > _NOISY
        for finding in self._unsettled:
            if finding.kind is Kind.TORN_FRAME:
                alone = self._pairs == 1 and not finding.details.get("plane")
                if alone or (finding.details and self._was_live(finding)):
                    yield finding
            elif finding.details.get("frames_back") != 1:
                if self._is_live():
                    yield finding.graded(WARNING)
            elif self._is_live():
                yield finding
            else:
                yield finding.graded(WARNING if noisy else NOTE)

    def _weigh(self, new: Samples, old: Samples) -> None:
        steps = np.abs(new - old)
        lit = (new != new.min()) & (new != new.max())  # clipped samples have no noise
        if lit.any() and np.mean(steps[lit] > 0) > _FRESH:
            self._moving += 1
            self._noisy += bool(steps.mean() < 0.25 * new.std())

    def _is_live(self) -> bool:
        """A slide show also has frames that differ all over, but far more that repeat."""
        return bool(self._noisy or (self._moving and 2 * self._moving >= self._history.duplicates))

    def _was_live(self, torn: Finding) -> bool:
        """Whether its rows change at other times, which those of a fixed overlay never do."""
        start, stop = torn.details["plane_rows"]
        changed = self._ever_changed[torn.details["plane"] :][:1]
        return bool(changed and changed[0][start:stop].sum() > 0.8 * (stop - start))

    def _duplicate(self, number: int, back: int, adjacent: bool, noisy: bool) -> Finding | None:
        self._history.duplicates += adjacent
        finding = Finding(
            Kind.DUPLICATE_FRAME,
            ERROR if noisy else WARNING,
            "It is the same as the frame before, byte for byte."
            if back == 1
            else f"It is the same as the frame {back} before, byte for byte.",
            "A camera never repeats its noise: a buffer was dequeued twice or never refilled. "
            "From a generator or a still source, repeats are normal.",
            details={"frames_back": back},
        ).at(number)
        if back == 1 and noisy and self._noisy:
            return finding
        self._unsettled.add(finding)
        return None


def _torn(now: Digest, old: Digest, planes: list[Plane], frame: Frame) -> Finding | None:
    same = [new == before for new, before in zip(now.sums, old.sums, strict=True)]
    for index, plane in enumerate(planes):
        least = max(3, len(plane.rows) // 100)
        if np.count_nonzero(same[index]) < least or np.ptp(now.sums[index][same[index]]) == 0:
            continue
        start, stop = longest_run(same[index])
        if stop - start < least:
            continue
        if (grain := _grain(plane, start, stop)) < _FRESH:
            continue
        changes = [(a != b).mean(1) for a, b in zip(now.samples, old.samples, strict=True)]
        fresh = np.concatenate([share[~kept] for share, kept in zip(changes, same, strict=True)])
        # Something that moves through a still scene changes little where it ends.
        beside = [
            changes[index][max(0, start - 4) : max(0, start - 1)],
            changes[index][stop + 1 :][:3],
        ]
        if any(len(shares) and np.median(shares) < _FRESH for shares in (fresh, *beside)):
            continue
        back = now.number - old.number
        # Decoded video often keeps a band of chroma. Writing that stops leaves the whole rest.
        band_of_chroma = index > 0 and stop < len(plane.rows)
        noisy = min(grain, np.median(fresh)) > _SENSOR_NOISE
        return Finding(
            Kind.TORN_FRAME,
            ERROR if noisy and not band_of_chroma else WARNING,
            f"These rows of {plane.name} are those of the frame {f'{back} ' * (back > 1)}before, "
            "byte for byte, while the rest is new.",
            _STALE_CAUSE,
            rows=(start * plane.height, min(stop * plane.height, frame.height) - 1),
            details={"frames_back": back, "plane": index, "plane_rows": [start, stop]},
        )
    return None


def _grain(plane: Plane, start: int, stop: int) -> float:
    """The share of samples with fine detail. Flat and clipped rows are the same in every frame."""
    rows = plane.rows[start + spread(stop - start - 1, 16)[:, None] + np.arange(2)]
    across = rows[..., plane.step :] - rows[..., : -plane.step]
    return float(np.mean(across[:, 0] != across[:, 1])) if across.size else 0.0
