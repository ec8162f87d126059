"""Where a frame's breaks and grain differ from the frame before by more than is usual.

The net is too slow to see every frame of a large stream. This picks what it must see.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from fmtool.check.damage.channels import CELL
from fmtool.check.damage.steps import Steps
from fmtool.measure import Floats

_HISTORY = 24  # frames
_USUAL = 0.9  # the quantile of the history that a measure is compared with
_MARGIN, _LEAST_LEVELS = 1.25, 1.0  # a factor, and an excess over the product
_NOISE_DEVIATIONS = 7  # the largest of a million Gaussian values is about 5
_STRIKING = 5  # measures; about one frame in 20 of real, moving video has as many unusual ones
_WHOLESALE = 0.5  # of the measures are unusual after a cut to another scene


class Spot(NamedTuple):
    channel: int
    down: float  # shares of its height and width
    across: float


class Change(NamedTuple):
    steps: list[Steps]
    measures: Floats | None  # None where there is no frame to compare with
    spots: list[Spot]  # the most unusual first
    striking: bool
    wholesale: bool


class Changes:
    def __init__(self) -> None:
        self._before: list[Steps] = []
        self._history: deque[Floats] = deque(maxlen=_HISTORY)

    def of(self, now: list[Steps]) -> Change:
        """`now` has two for each channel: that of its rows, and that of its columns."""
        if [each.segments.shape for each in now] != [each.segments.shape for each in self._before]:
            return Change(now, None, [], True, True)
        maps, by_noise = zip(*map(_differences, now, self._before), strict=True)
        measures = np.array([[each.max() for each in own] for own in maps], np.float32)
        usual = np.array(by_noise)
        if self._history:
            recent = np.sort(self._history, 0)[int(_USUAL * (len(self._history) - 1))]
            usual = np.maximum(usual, _MARGIN * recent)
        excess = measures / (usual + _LEAST_LEVELS)
        unusual = sorted(np.argwhere(excess > 1).tolist(), key=lambda at: -excess[tuple(at)])
        spots = [_spot(index, maps[index][measure]) for index, measure in unusual]
        striking = len(spots) >= _STRIKING
        # With no history, motion cannot be told from damage.
        wholesale = len(spots) > _WHOLESALE * excess.size if self._history else striking
        return Change(now, measures, spots, striking, wholesale)

    def accept(self, change: Change) -> None:
        """The frame was sound, so the next is compared with it."""
        self._before = change.steps
        if change.measures is None:
            self._history.clear()
        else:
            self._history.append(change.measures)


def _differences(now: Steps, before: Steps) -> tuple[list[Floats], list[float]]:
    """Maps of the change in segments, cells, stretches and lines; and the most that noise gives.

    In a moving scene every place changes, so new breaks are mapped too: steps that stand out from
    those two lines away, by more than any did in the frame before.
    """
    change, cells = now.segments - before.segments, now.cells - before.cells
    along = now.stretches - before.stretches
    for each in (change, cells, along):
        np.abs(each, out=each)
    count = len(change)
    stretch = count / (len(along) - 1)
    maps = [
        (change, 1),
        (cells, CELL),
        (along[:-1], stretch),
        (along[-1:], count),
        (now.lone[:-1] - before.lone[:-1].max(), stretch),
        (now.lone[-1:] - before.lone[-1].max(), count),
    ]
    # Two means of noisy steps differ by about their size over the root of the count. Where the
    # steps are the scene's and not noise, the frames differ less than that.
    noise = min(before.stretches[-1].min() / now.samples**0.5, 1.25 * change[::4].mean())
    return [each for each, _ in maps], [_NOISE_DEVIATIONS * noise / n**0.5 for _, n in maps]


def _spot(index: int, changes: Floats) -> Spot:
    along, line = (
        np.array(np.unravel_index(changes.argmax(), changes.shape)) + 0.5
    ) / changes.shape
    channel, by_columns = divmod(index, 2)
    return Spot(channel, along, line) if by_columns else Spot(channel, line, along)
