"""Each component's histogram over a stream, and the figures that follow from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fmtool.formats.mosaic import side as side_of
from fmtool.formats.plane import Run
from fmtool.frame import Bytes, Frame, Samples
from fmtool.support import parallel
from fmtool.v4l2.layout import Layout

Counts = NDArray[np.int64]

_BINS = 16
_MOST_BITS = 16  # that a histogram tells apart
_SITE_ORDER = ("R", "Gr", "Gb", "G", "B")


class Summary(NamedTuple):
    """The figures that need every bit of the samples."""

    least: int
    most: int
    always_set: int
    ever_set: int
    sum: float
    sum_of_squares: float

    @classmethod
    def of(cls, values: Samples, counts: Counts | None = None) -> Summary:
        floats = values.astype(np.float64)
        weighted = floats if counts is None else floats * counts
        return cls(
            int(values.min()),
            int(values.max()),
            int(np.bitwise_and.reduce(values)),
            int(np.bitwise_or.reduce(values)),
            float(weighted.sum()),
            float(weighted @ floats),
        )

    def joined(self, other: Summary) -> Summary:
        return Summary(
            min(self.least, other.least),
            max(self.most, other.most),
            self.always_set & other.always_set,
            self.ever_set | other.ever_set,
            self.sum + other.sum,
            self.sum_of_squares + other.sum_of_squares,
        )


@dataclass
class Histogram:
    """Samples of more than 16 bits are counted by their top 16, and carry their own summary."""

    name: str
    bits: int
    counts: Counts  # of each code value
    deep: Summary | None = None

    @property
    def shift(self) -> int:
        """The low bits that `counts` does not tell apart."""
        return self.bits - (len(self.counts).bit_length() - 1) if self.deep else 0

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def levels(self) -> NDArray[np.intp]:
        """The code values that occur."""
        return np.flatnonzero(self.counts) << self.shift

    @property
    def summary(self) -> Summary:
        return self.deep or Summary.of(levels := self.levels, self.counts[levels])

    @property
    def mean(self) -> float:
        return self.summary.sum / self.total

    @property
    def always_set(self) -> int:
        return self.summary.always_set

    @property
    def changing(self) -> int:
        """A mask of the bits that were seen both set and clear."""
        summary = self.summary
        return summary.ever_set & ~summary.always_set

    @property
    def clipped(self) -> float:
        """The share at the highest code, or at a lower ceiling where the samples pile up."""
        top = int(self.levels[-1]) >> self.shift
        below = self.counts[max(0, top - max(8, top // 32)) : top]
        piled = below.any() and self.counts[top] > max(16, 4 * below.max())
        return float(self.counts[top] / self.total) if piled or top == len(self.counts) - 1 else 0.0

    def share(self, start: int, stop: int | None = None) -> float:
        end = None if stop is None else max(0, stop) >> self.shift
        return float(self.counts[max(0, start) >> self.shift : end].sum() / self.total)

    def quantile(self, share: float) -> int:
        return int(np.searchsorted(self.counts.cumsum(), share * self.total)) << self.shift

    def joined(self, other: Histogram) -> Histogram:
        deep = self.deep.joined(other.deep) if self.deep and other.deep else None
        return replace(self, counts=self.counts + other.counts, deep=deep)

    def to_json(self) -> dict[str, Any]:
        summary, mean = self.summary, self.mean
        return {
            "name": self.name,
            "bits": self.bits,
            "min": summary.least,
            "max": summary.most,
            "mean": round(mean, 3),
            "deviation": round(max(0, summary.sum_of_squares / self.total - mean**2) ** 0.5, 3),
            "clipped": round(self.clipped, 6),
            "bits_in_use": self.changing.bit_count(),
            "changing_bits": self.changing,
            "histogram": self.counts.reshape(min(_BINS, len(self.counts)), -1).sum(1).tolist(),
        }


Histograms = dict[str, Histogram]


def histograms(frame: Frame) -> Histograms:
    """Of the rows that the input held. A mosaic is followed by each of its colours."""
    found = {}
    for name, bits, _, _ in frame.format.components:
        samples = frame.components[name]
        held = ~frame.lost[name] if name in frame.lost else None
        if frame.format.cfa:
            sites = _site_histograms(samples, held, frame.format.cfa, bits)
            if sites:
                found[name] = replace(reduce(Histogram.joined, sites.values()), name=name)
            found |= sites
        elif (samples := samples if held is None else samples[held]).size:
            found[name] = _counted(name, samples, bits)
    return found


def byte_histograms(layout: Layout, planes: list[Bytes]) -> Histograms | None:
    """The same from the rows of each plane, or None unless every sample is a plain byte.

    Pillow counts four interleaved bytes faster than one, and nothing has to be pulled apart.
    """
    fmt = layout.format
    if fmt.cfa or fmt.signed or fmt.companding or fmt.palette_bytes:
        return None
    for place in layout.planes:
        plane = place.plane
        plain = all(
            s.bits == 8 and s.runs == (Run(s.runs[0].byte, 1, 0, 8),) for s in plane.samples
        )
        exact = not (place.row_bytes % 4 or layout.width % plane.pixels or 4 % plane.size)
        if not (plain and exact and plane.lines == 1) or layout.height % plane.rows:
            return None
    counts = {component.name: np.zeros(256, np.int64) for component in fmt.components}
    for place, rows in zip(layout.planes, planes, strict=True):
        size = rows.shape[1] // 4, len(rows)
        image = Image.frombuffer("RGBA", size, np.ascontiguousarray(rows), "raw", "RGBA", 0, 1)
        lanes = np.array(image.histogram()).reshape(-1, place.plane.size, 256).sum(0)
        for sample in place.plane.samples:
            counts[sample.component] += lanes[sample.runs[0].byte]
    return {name: Histogram(name, 8, each) for name, each in counts.items()}


def accumulate(totals: Histograms, more: Histograms) -> None:
    for name, new in more.items():
        if name not in totals:
            totals[name] = new
        elif totals[name].bits == new.bits:  # a compressed stream may change its depth
            totals[name] = totals[name].joined(new)


def site_names(cfa: str) -> list[str]:
    """For each letter of a mosaic's cell. Green is Gr in rows with red, and Gb with blue."""
    side = side_of(cfa)
    names = []
    for index, letter in enumerate(cfa):
        others = set(cfa[index // side * side :][:side]) - {"G"}
        if letter == "G" and others in ({"R"}, {"B"}):
            names.append("G" + others.pop().lower())
        else:
            names.append({"I": "IR"}.get(letter, letter))
    return names


def _site_histograms(mosaic: Samples, held: Samples | None, cfa: str, bits: int) -> Histograms:
    side = side_of(cfa)
    found: Histograms = {}
    for index, name in enumerate(site_names(cfa)):
        y, x = divmod(index, side)
        samples = mosaic[y::side, x::side]
        if (samples := samples if held is None else samples[held[y::side]]).size:
            accumulate(found, {name: _counted(name, samples, bits)})
    return {name: found[name] for name in (*_SITE_ORDER, *found) if name in found}


def _counted(name: str, samples: Samples, bits: int) -> Histogram:
    shift = max(0, bits - _MOST_BITS)
    counts = np.zeros(1 << bits - shift, np.int64)
    if samples.dtype == np.uint8:  # Pillow counts bytes several times faster than numpy
        image = Image.fromarray(np.ascontiguousarray(samples))
        return Histogram(name, bits, counts + image.histogram()[: len(counts)])
    summaries = []
    for top, bottom in parallel.bands(0, len(samples), samples.shape[1]):
        band = samples[top:bottom].astype(np.intp).ravel()
        if shift:
            summaries.append(Summary.of(band))
            band >>= shift
        counts += np.bincount(band, minlength=len(counts))[: len(counts)]
    return Histogram(name, bits, counts, reduce(Summary.joined, summaries) if shift else None)
