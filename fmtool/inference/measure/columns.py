"""What lies at each byte of a row, in the first rows: seams, padding, and a header before them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fmtool.inference.measure.data import Data, Places
from fmtool.measure import Floats
from fmtool.measure.averages import line_means, quantile
from fmtool.measure.distance import log_distance
from fmtool.measure.runs import scatter
from fmtool.measure.seams import jump_excess

_SAMPLED_BYTES = 1 << 17
_MOST_HEADER = 1 << 15
_RANDOM_DISTANCE = 5.2  # bits; random bytes are 5.9 apart


def first_rows(data: Data, pitch: int) -> tuple[int, int]:
    """Start and stop of the first rows that are not blank; few enough to lie in one plane."""
    total = data.size // pitch
    top = max(0, min(data.first_busy // pitch, total - 16))
    return top, min(total, top + max(16, pitch // 4))


def seams_at(data: Data, places: Places, group: int) -> Floats:
    """How many bits more the bytes jump at each place than a group before and after it."""
    around = data.take(places - 2 * group, 4 * group)
    jumps = log_distance(around[..., group:], around[..., :-group])
    return jump_excess(line_means(jumps.reshape(*places.shape, 3, group)))


class Columns:
    """Arrays have one value for each byte of a row, counted from the start of the data."""

    def __init__(self, data: Data, pitch: int, group: int) -> None:
        self._data, self.pitch = data, pitch
        top, bottom = first_rows(data, pitch)
        count = max(12, min(64, _SAMPLED_BYTES // pitch))
        busy = data.busy_places(count // 3, top * pitch, bottom * pitch) // pitch
        rows = np.concatenate([busy, scatter(top + (bottom - top) // 8, bottom - 2, count)])
        lines = data.take(np.maximum(rows, 1) * pitch - 2 * group, pitch + 4 * group)
        own = lines[:, 2 * group : -2 * group]
        jumps = log_distance(lines[:, group:], lines[:, :-group]).mean(0)
        across = np.convolve(jumps, np.ones(group) / group, "valid")
        before, here, after = (across[n * group :][:pitch] for n in range(3))
        self.seam: Floats = here - (before + after) / 2  # in bits
        self.step: Floats = here - np.minimum(before, after)  # also where busy bytes turn calm
        self.scale = quantile(np.abs(self.seam), 0.8) + 0.02
        self.roughness: Floats = jumps[group:][:pitch]
        self.constant: Floats = (own == own[len(own) // 2]).mean(0, np.float32)
        self.level: Floats = own.mean(0, np.float32)
        self.copied: Floats = (own == lines[:, group : -3 * group]).mean(0, np.float32)
        self.downward: Floats = log_distance(own[1:], own[:-1]).mean(0)  # between distant rows

    def strongest(self, count: int) -> list[int]:
        strength, found = self.seam + self.step, []
        for _ in range(count):
            found.append(column := int(strength.argmax()))
            strength[np.arange(column - 3, column + 4) % self.pitch] = -np.inf
        return found

    def means(self, values: Floats, starts: Places, stops: Places) -> Floats:
        """Of one of the arrays, over ranges that may wrap round the end of the row."""
        total = np.concatenate([[0], np.cumsum(np.tile(values, 2))])
        lengths = np.clip(stops - starts, 0, self.pitch)
        first = starts % self.pitch
        found: Floats = (total[first + lengths] - total[first]) / np.maximum(lengths, 1)
        return found

    def padding_starts(self, start: int) -> list[int]:
        """Where a last run of constant, copied or random bytes begins, counted from `start`."""
        found = []
        random = np.minimum(self.roughness, self.downward) > _RANDOM_DISTANCE
        for is_padding in (self.constant > 0.97, self.copied > 0.97, random):
            backwards = np.roll(is_padding, -start)[::-1]
            # The run ends where most of its bytes stop looking like padding.
            score = np.cumsum(np.where(backwards, 1, -2))
            if score.max() > 0:
                found.append(self.pitch - 1 - int(score.argmax()))
        return found

    @cached_property
    def _header_excess(self) -> Floats:
        """For each length, how much less than usual so many first bytes resemble later rows."""
        length = min(_MOST_HEADER, self._data.size // 3)
        head = self._data.span(0, length + 2 * self.pitch)
        length = max(0, len(head) - 2 * self.pitch)
        unlike = log_distance(head[:length], head[2 * self.pitch :])
        usual = float(unlike[length // 2 :].mean()) if length else 0
        return np.concatenate([[0], np.cumsum(unlike - usual - 1)])

    def header_evidence(self, lengths: Places) -> tuple[Floats, Floats]:
        """Bits that show a header of each length, and bits that show a header of another."""
        own = self._header_excess.take(lengths, mode="clip")
        return own, self._header_excess.max() - own

    @cached_property
    def header_lengths(self) -> list[int]:
        """Where the first bytes start to match later rows, and where they stop being one value."""
        end = int(self._header_excess.argmax())
        head = self._data.span(0, _MOST_HEADER)
        run = int((head != head[0]).argmax())
        lengths = [end] * bool(self._header_excess[end] > 8) + [run] * (run >= 8)
        rounder = [(n + 1) // 4 * 4 for n in lengths] + [1 << round(np.log2(n)) for n in lengths]
        return list(dict.fromkeys(lengths + rounder))
