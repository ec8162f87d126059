"""The nets' odds for a frame, and the scores from which they are a finding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmtool.check.damage import net
from fmtool.check.damage.bars import without_bars
from fmtool.check.damage.channels import CELL, Channel
from fmtool.check.damage.net import Nets
from fmtool.measure import Floats

_SCORED_CELLS = 8
_NOISE_VALUES = 8  # distinct ones in a cell's line
_NOISE_STEP = 12  # the median between them, in levels
_SNOW_SHARE, _SNOW_MARGIN = 1 / 3, 3  # of each side of a test pattern, and cells more
_EXCUSED_ODDS = -4.0


class Judged(NamedTuple):
    channel: Channel
    odds: Floats  # of each cell

    @property
    def score(self) -> float:
        """Damage shows in several cells, and a false alarm seldom does."""
        return float(np.sort(self.odds, None)[-_SCORED_CELLS:].mean())


def judge(channels: list[Channel], nets: Nets) -> list[Judged]:
    """Where the first net leans to damage, its odds are averaged with the second's.

    They were trained apart, so their false alarms differ. Few healthy frames need the second.
    """
    pictures = list(map(without_bars, channels))
    found = list(map(Judged, pictures, net.damage_odds(pictures, nets[0])))
    doubted = [judged for judged in found if judged.score > 0]
    again = net.damage_odds([judged.channel for judged in doubted], nets[1])
    for judged, odds in zip(doubted, again, strict=True):
        judged.odds[...] = (judged.odds + odds) / 2
    for judged in found:
        if not judged.channel.traits.photographic:
            _excuse_drawings(judged)
            _excuse_snow(judged.odds)
    return found


def threshold_name(photographic: bool, severity: str) -> str:
    """That of the least score which earns a severity."""
    return f"threshold.{'photograph' if photographic else 'graphic'}.{severity}"


def _excuse_drawings(judged: Judged) -> None:
    """Graphics may have any shape, so in them only noise counts as damage."""
    ys, xs = np.nonzero(judged.odds > 0)
    samples, within = judged.channel.samples, np.arange(CELL)
    rows = np.minimum(ys[:, None] * CELL + within, len(samples) - 1)
    columns = np.minimum(xs[:, None] * CELL + within, samples.shape[1] - 1)
    cells = samples[rows[:, :, None], columns[:, None]] / np.float32(judged.channel.unit)
    lines = np.concatenate([cells, cells.swapaxes(1, 2)], 1)
    varied = np.count_nonzero(np.diff(np.sort(lines)), 2) + 1 >= _NOISE_VALUES
    rough = 2 * np.count_nonzero(np.abs(np.diff(lines)) > _NOISE_STEP, 2) >= CELL
    drawn = ~(varied & rough).any(1)
    judged.odds[ys[drawn], xs[drawn]] = _EXCUSED_ODDS


def _excuse_snow(odds: Floats) -> None:
    """The test sources of FFmpeg and GStreamer have one patch of noise on purpose."""
    tall, wide = (min(side, int(side * _SNOW_SHARE) + _SNOW_MARGIN) for side in odds.shape)
    by_rows = sliding_window_view(odds.clip(0), tall, 0).sum(2)
    sums = sliding_window_view(by_rows, wide, 1).sum(2)
    sums -= by_rows.sum(1, keepdims=True) - sums  # a band runs on beside the patch
    top, left = divmod(int(sums.argmax()), sums.shape[1])
    odds[top : top + tall, left : left + wide] = _EXCUSED_ODDS
