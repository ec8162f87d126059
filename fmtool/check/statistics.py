"""Each component's histogram over a stream, and the figures that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fmtool.frame import Frame, Samples
from fmtool.support import parallel

Counts = NDArray[np.int64]

_BINS = 16


@dataclass
class Histogram:
    name: str
    bits: int
    counts: Counts  # of each code value

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def levels(self) -> NDArray[np.intp]:
        """The code values that occur."""
        return np.flatnonzero(self.counts)

    @property
    def always_set(self) -> int:
        return int(np.bitwise_and.reduce(self.levels))

    @property
    def changing(self) -> int:
        """A mask of the bits that were seen both set and clear."""
        return int(np.bitwise_or.reduce(self.levels)) & ~self.always_set

    def share(self, start: int, stop: int | None = None) -> float:
        return float(self.counts[max(0, start) : stop].sum() / self.total)

    def quantile(self, share: float) -> int:
        return int(np.searchsorted(self.counts.cumsum(), share * self.total))

    def to_json(self) -> dict[str, Any]:
        levels = self.levels
        return {
            "name": self.name,
            "bits": self.bits,
            "min": int(levels[0]),
            "max": int(levels[-1]),
            "mean": round(float(levels @ (self.counts[levels] / self.total)), 3),
            "bits_in_use": self.changing.bit_count(),
            "changing_bits": self.changing,
            "histogram": self.counts.reshape(min(_BINS, len(self.counts)), -1).sum(1).tolist(),
        }


Histograms = dict[str, Histogram]


def histograms(frame: Frame) -> Histograms:
    """Of the rows that the input held."""
    found = {}
    for name, bits, _, _ in frame.format.components:
        samples = frame.components[name]
        if name in frame.lost:
            samples = samples[~frame.lost[name]]
        if samples.size:
            found[name] = Histogram(name, bits, _counted(samples, bits))
    return found


def accumulate(totals: Histograms, more: Histograms) -> None:
    for name, new in more.items():
        if name not in totals:
            totals[name] = Histogram(name, new.bits, new.counts.copy())
        elif totals[name].bits == new.bits:  # a compressed stream may change its depth
            totals[name].counts += new.counts


def _counted(samples: Samples, bits: int) -> Counts:
    counts = np.zeros(1 << bits, np.int64)
    if samples.dtype == np.uint8:  # Pillow counts bytes several times faster than numpy
        image = Image.fromarray(np.ascontiguousarray(samples))
        return counts + image.histogram()[: len(counts)]
    for top, bottom in parallel.bands(0, len(samples), samples.shape[1]):
        counts += np.bincount(samples[top:bottom].ravel(), minlength=len(counts))[: len(counts)]
    return counts
