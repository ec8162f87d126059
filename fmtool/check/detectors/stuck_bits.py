"""`stuck-bit`: a data line that never changes, or always equals its neighbour.

A constant bit proves nothing alone: dark scenes and test patterns have many. The proof is a
histogram that is full right up to the codes which the fault would forbid, on both sides.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, Finding
from fmtool.check.intact import IntactFrames
from fmtool.check.view import View
from fmtool.frame import Frame, Mask, Samples
from fmtool.measure.components import colours
from fmtool.measure.grain import is_photographic, patches
from fmtool.measure.histograms import Histogram, Histograms, accumulate

_FRAMES_SAMPLED = 4
_LEAST_LEVELS, _MANY_LEVELS = 12, 80
_FINEST_BITS = 3  # a run of allowed codes is looked at in at most eight bins
_CAUSE = "A data line is {}; check the wiring, the pin multiplexing and the bus width."


class StuckBits(Detector):
    def __init__(self) -> None:
        self._pairs: dict[str, list[Samples]] = {}
        self._photographic = False
        self._frames = IntactFrames()
        self._totals: Histograms = {}

    def add(self, view: View) -> Iterable[Finding]:
        if view.layout and not view.layout.format.companding and self._frames.admit(view):
            accumulate(self._totals, view.histograms)
            self._sample(view.picture)
        return ()

    def end(self) -> Iterable[Finding]:
        return map(self._frames.placed, self._findings(self._totals))

    def _sample(self, frame: Frame) -> None:
        for component in colours(frame.format):
            kept = self._pairs.setdefault(component.name, [])
            if len(kept) < _FRAMES_SAMPLED:
                here, right, below, _ = (part.ravel() for part in patches(frame, component.name))
                kept.append(np.block([[here, here, right, below], [right, below, here, here]]))
                self._photographic = self._photographic or is_photographic(frame)

    def _findings(self, totals: Histograms) -> Iterator[Finding]:
        faults: dict[tuple[int, str], list[str]] = {}
        unused: dict[tuple[int, int], list[str]] = {}
        for name, pairs in self._pairs.items():
            histogram = totals.get(name)
            if histogram is None or histogram.deep:
                continue
            if len(histogram.levels) < min(_LEAST_LEVELS, 2**histogram.bits / 3):
                continue
            low = (histogram.changing & -histogram.changing).bit_length() - 1
            if self._photographic:
                for fault in _faults(histogram, low, np.concatenate(pairs, 1)):
                    faults.setdefault(fault, []).append(name)
            if low and name not in faults.get((0, "1"), ()):
                unused.setdefault((low, histogram.bits), []).append(name)
        for (bit, state), names in sorted(faults.items()):
            yield _stuck(bit, state, names)
        for (low, bits), names in unused.items():
            yield _unused(low, bits, names)


def _faults(histogram: Histogram, low: int, pairs: Samples) -> Iterator[tuple[int, str]]:
    """Each faulty bit, and what it always is: "0", "1", or "next" for the bit above."""
    suspects = list(_suspects(histogram, low))
    # Widened samples leave gaps everywhere. Over the whole range they still move every bit, or
    # else leave several still.
    quarters = histogram.counts.reshape(4, -1).sum(1)
    wide = len(histogram.levels) > _MANY_LEVELS and quarters.min() > 0.002 * histogram.total
    for bit, state in suspects:
        shift = max(0 if bit < low else low, bit - _FINEST_BITS)
        bins = histogram.counts.reshape(-1, 1 << shift).sum(1)
        codes = np.arange(len(bins)) << shift
        allowed = _equals_next(codes, bit) if state == "next" else codes >> bit & 1 == int(state)
        if (
            (wide and len(suspects) == 1 and histogram.bits < 16)
            or _has_clean_gaps(bins, allowed, bit - shift)
            or (state != "next" and _wraps(pairs, bit))
        ):
            yield bit, state


def _suspects(histogram: Histogram, low: int) -> Iterator[tuple[int, str]]:
    levels, changing = histogram.levels, histogram.changing
    # Half a step of rounding, or all ones, is a way to fill several unused bits, but not one.
    odd_only = low == 1 and histogram.always_set & 1
    for bit in range(0 if odd_only else low, histogram.bits):
        if not changing >> bit & 1:
            yield bit, str(histogram.always_set >> bit & 1)
        elif changing >> bit + 1 & 1 and _equals_next(levels, bit).all():
            yield bit, "next"


def _equals_next(codes: Samples, bit: int) -> Mask:
    equal: Mask = (codes >> 1 ^ codes) >> bit & 1 == 0
    return equal


def _has_clean_gaps(bins: Samples, allowed: Mask, bit: int) -> bool:
    """Whether enough runs of forbidden codes have well-filled codes on both sides."""
    edges = np.flatnonzero(np.diff(allowed)) + 1
    edges = edges[0 if allowed[0] else 1 :]
    gaps = edges[: len(edges) // 2 * 2].reshape(-1, 2)
    depth = min(1 << bit, 3)
    sides = np.concatenate([gaps[:, :1] - 1 - np.arange(depth), gaps[:, 1:] + np.arange(depth)], 1)
    least = bins.take(sides, mode="clip").min(1, initial=1 << 62)
    # Samples that the gaps would hold if the histogram went on as it does beside them.
    missing = int((least * np.diff(gaps).ravel()).sum())
    needed = min(max(1, 8 >> bit), max(1, len(gaps) // 2))
    if np.count_nonzero(least >= 3) < needed or missing < 150:
        return False
    # Levels that were scaled up leave gaps too, but also among the allowed codes.
    first, last = np.searchsorted(bins.cumsum(), np.array([0.05, 0.95]) * bins.sum())
    within = bins[first : last + 1][allowed[first : last + 1]]
    return bit >= _FINEST_BITS or bool(np.mean(within > 0) > 0.9)


def _wraps(pairs: Samples, bit: int) -> bool:
    """A stuck top bit leaves no gap, but the brightest samples border on the darkest."""
    if bit < 4:
        return False
    here, beside = (pairs & (1 << bit) - 1) >> bit - 4  # in sixteenths of what is left
    if not np.isin((0, 1, 14, 15), here).all():
        return False
    steps = np.concatenate([15 - beside[here == 15], beside[here == 0]])
    counts = np.bincount(steps, minlength=16)
    far, middle = counts[13:].sum(), counts[6:9].sum()
    # Lettering jumps between the two ends as well, but has no levels near them.
    shaded = counts[13:15].sum() > far / 10 or counts[1:3].sum() > far / 4
    return bool(far > 2 * middle + 40 and far > len(steps) / 50 and shaded)


def _stuck(bit: int, state: str, names: list[str]) -> Finding:
    tied = state == "next"
    fact = f"always equals bit {bit + 1}" if tied else f"is always {state}"
    return Finding(
        Kind.STUCK_BIT,
        ERROR,
        f"Bit {bit} of {', '.join(names)} {fact}, although the picture runs through the levels "
        "on both sides of the codes that this leaves out.",
        _CAUSE.format("shorted to its neighbour" if tied else "open, or tied to a rail"),
        component=names[0],
        bit=bit,
        details={
            "components": names,
            **({"equals_bit": bit + 1} if tied else {"value": int(state)}),
        },
    )


def _unused(low: int, bits: int, names: list[str]) -> Finding:
    return Finding(
        Kind.UNUSED_LOW_BITS,
        NOTE,
        f"The lowest {'bit' if low == 1 else f'{low} bits'} of {', '.join(names)} never "
        f"change{'s' * (low == 1)}: {bits - low}-bit data in {bits}-bit samples.",
        "That is harmless if the source has no more bits.",
        component=names[0],
        bit=0,
        details={"components": names, "unused_bits": low},
    )
