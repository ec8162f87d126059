"""Proposing pitches and row starts from the measured periods and the size of the file."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from fmtool.inference import priors
from fmtool.inference.data import Data
from fmtool.inference.period import LEAST_PITCH, Period, header_lengths, row_starts

_CLEAR_PEAK = 12.0  # standard deviations
_MOST_PITCHES = 14


def fits(size: int, pitch: int) -> bool:
    """Whether so many bytes can be whole frames: in quarters of rows, or in pages."""
    return 4 * size % pitch == 0 or size % priors.PAGE == 0


def likely_pitches(periods: Sequence[Period], size: int) -> list[int]:
    """For `size` bytes of rows, the most likely first."""
    peaks = [period.pitch for period in periods[:4]]
    near = [_near(period, size) for period in periods[:6]]
    # Where pixels alternate, as in a mosaic or under dither, a peak lies on either side.
    between = [(a + b) // 2 for a, b in combinations(peaks, 2) if abs(a - b) in (2, 4, 6, 8)]
    # Planes with strides of their own give a second family of peaks.
    sharp = sorted(p.pitch for p in periods if p.prominence > _CLEAR_PEAK and p.doubt == 1)
    unrelated = [pitch for pitch in sharp if 12 < 4 * pitch % peaks[0] < peaks[0] - 12]
    groups = [
        *near[:1],
        [peak // 2 for peak in peaks[:2] if peak % 2 == 0],
        between[:1],
        [peak - 1 for peak in peaks[:1] if peak % 2 == 0],  # luma, if chroma was rounded up
        *near[1:3],
        unrelated[:1],
        [peak * 2 for peak in peaks[:2]],
        [peak // 3 for peak in peaks[:1] if peak % 3 == 0],
        *near[3:],
    ]
    pitches = dict.fromkeys(pitch for group in groups for pitch in group)
    return [pitch for pitch in pitches if LEAST_PITCH <= pitch <= size // 4][:_MOST_PITCHES]


def _near(period: Period, size: int) -> list[int]:
    """A peak, and the roundest pitches close by: slanted texture moves a peak a little."""
    reach = 4 + 2 * period.doubt
    around = range(max(1, period.pitch - reach), period.pitch + reach + 1)
    fitting = [pitch for pitch in around if 2 * size % pitch == 0]
    closest = sorted(fitting, key=lambda pitch: abs(pitch - period.pitch))[:1]
    return [period.pitch, *closest, max(around, key=lambda pitch: pitch & -pitch)]


def likely_starts(data: Data, pitch: int) -> list[int]:
    """Where some row may start: at 0, after a header, at a seam, or so that the size fits."""
    size = data.size
    starts = [0, *(length % pitch for length in header_lengths(data, pitch))]
    if size % pitch == 0:
        return list(dict.fromkeys(starts))
    breaks = row_starts(data, pitch, max(8, min(size // pitch // 3, pitch // 4)))[:2]
    if 4 * size % pitch == 0 and breaks[0][0] == 0:
        return list(dict.fromkeys(starts))
    for column, doubt in breaks:
        near = [c % pitch for c in range(column - doubt + 1, column + doubt)]
        fitting = [c for c in near if fits(size - c, pitch)]
        roundest = min([column, *near], key=priors.offset_bits)
        nearest = [(column + 2) // 4 * 4 % pitch, column] if column not in (*fitting, 0) else []
        starts += [*fitting[:1], roundest, *nearest]
    return list(dict.fromkeys([*starts, size % pitch, size % priors.PAGE % pitch]))
