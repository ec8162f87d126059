"""`stuck-bit`: a data line never changes, or always equals its neighbour, in some frames or all.

A constant bit proves nothing alone: dark scenes and test patterns have many. The proof is a
histogram that is full right up to the codes which the fault would forbid, on both sides.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, Finding, FrameSet, Span, is_within
from fmtool.check.intact import IntactFrames
from fmtool.check.view import View
from fmtool.formats.plane import Plane
from fmtool.frame import Mask, Samples
from fmtool.measure.components import colours
from fmtool.measure.grain import patches
from fmtool.measure.histograms import Histogram

_FRAMES_SAMPLED = 4  # in which neighbouring samples are compared
_LEAST_LEVELS, _MANY_LEVELS = 12, 80  # codes in use
_MOST_GROUPS = 32  # of frames that have the same constant bits, for each component
_FINEST_BITS = 3  # a run of allowed codes is looked at in at most eight bins
_CAUSE = "A data line is {}; check the wiring, the pin multiplexing and the bus width."


_Frames = tuple[tuple[Span, ...], int]  # their runs, and their count


class _Fault(NamedTuple):
    bit: int
    state: str  # what the bit always is: "0", "1", or "next" for the bit above


class _Tally:
    """One component of some frames."""

    def __init__(self, histogram: Histogram) -> None:
        self.histogram = replace(histogram, counts=np.zeros_like(histogram.counts))
        self.frames = FrameSet()
        self.pairs: list[Samples] = []  # of neighbouring samples
        self.photographic = False

    def add(self, view: View, most_sampled: int) -> None:
        name = self.histogram.name
        self.histogram.counts += view.histograms[name].counts
        self.frames.add(view.number)
        if len(self.pairs) < most_sampled:
            here, right, below, _ = (part.ravel() for part in patches(view.picture, name))
            pairs = np.block([[here, here, right, below], [right, below, here, here]])
            self.pairs.append(pairs.astype(np.uint16))
            self.photographic |= view.photographic

    @classmethod
    def joined(cls, tallies: list[_Tally]) -> _Tally:
        whole = cls(tallies[0].histogram)
        for tally in tallies:
            whole.histogram.counts += tally.histogram.counts
            whole.frames.include(tally.frames.runs, tally.frames.count)
            whole.pairs += tally.pairs
            whole.photographic |= tally.photographic
        return whole

    @property
    def has_levels(self) -> bool:
        return len(self.histogram.levels) >= min(_LEAST_LEVELS, 2**self.histogram.bits / 3)

    def faults(self, low: int) -> list[_Fault]:
        """The `low` lowest bits are unused."""
        if not (self.photographic and self.has_levels):
            return []
        return list(_faults(self.histogram, low, np.concatenate(self.pairs, 1).astype(np.int32)))


class StuckBits(Detector):
    def __init__(self) -> None:
        self._frames = IntactFrames()
        self._plane: Plane | None = None  # the first of the format
        self._all: dict[str, _Tally] = {}
        self._groups: dict[str, dict[frozenset[_Fault], _Tally]] = {}

    def add(self, view: View) -> Iterable[Finding]:
        if not view.layout or view.layout.format.companding or not self._frames.admit(view):
            return ()
        self._plane = view.layout.planes[0].plane
        for name, _, _, _ in colours(view.picture.format):
            histogram = view.histograms.get(name)
            if histogram is None or histogram.deep:
                continue
            if name not in self._all:
                self._all[name], self._groups[name] = _Tally(histogram), {}
            self._all[name].add(view, _FRAMES_SAMPLED)
            suspects, groups = frozenset(_suspects(histogram, 0)), self._groups[name]
            if suspects and view.photographic:
                if suspects not in groups and len(groups) < _MOST_GROUPS:
                    groups[suspects] = _Tally(histogram)
                if suspects in groups:
                    groups[suspects].add(view, 1)
        return ()

    def end(self) -> Iterator[Finding]:
        faults: dict[tuple[_Fault, _Frames | None], list[str]] = {}
        unused: dict[tuple[int, int], list[str]] = {}
        for name, tally in self._all.items():
            changing = tally.histogram.changing
            low = max(0, (changing & -changing).bit_length() - 1)
            throughout = tally.faults(low)
            for fault, frames in (*((f, None) for f in throughout), *self._passing(name, low)):
                faults.setdefault((fault, frames), []).append(name)
            if low and tally.has_levels and _Fault(0, "1") not in throughout:
                unused.setdefault((low, tally.histogram.bits), []).append(name)
        findings = {}
        for (fault, frames), names in sorted(faults.items(), key=lambda item: item[0][0]):
            line = self._bus_line(fault, names[0], frames)
            found = _stuck_line(*line, fault.state) if line else _stuck(*fault, names)
            found = (
                replace(found, frames=frames[0], count=frames[1])
                if frames
                else self._frames.placed(found)
            )
            findings[found.evidence, frames] = found
            for name, bit in line[1] if line else ():
                if bit == 0:  # the line explains why it never changes
                    unused = {key: [n for n in each if n != name] for key, each in unused.items()}
        yield from findings.values()
        for (low, bits), names in unused.items():
            if names:
                yield self._frames.placed(_unused(low, bits, names))

    def _passing(self, name: str, low: int) -> Iterator[tuple[_Fault, _Frames]]:
        """The faults that only some frames have."""
        groups = self._groups[name]
        always = set(_suspects(self._all[name].histogram, 0))
        for suspect in sorted(set().union(*groups) - always):
            part = _Tally.joined([tally for key, tally in groups.items() if suspect in key])
            if suspect in part.faults(low):
                yield suspect, (tuple(part.frames.runs), part.frames.count)

    def _bus_line(
        self, fault: _Fault, name: str, frames: _Frames | None
    ) -> tuple[int, list[tuple[str, int]]] | None:
        """RGB565 and its kin cross an 8-bit bus as bytes. Gives the line, and its two bits."""
        plane = self._plane
        if not plane or plane.size != 2 or len(plane.words) != 1 or len(self._all) < 3:
            return None
        for line, owners in enumerate(zip(*plane.bit_owners(), strict=True)):
            bits = [(o[0].component, o[1]) for o in owners if o and o[0].component in self._all]
            if (name, fault.bit) in bits and len(bits) == 2 and fault.state != "next":
                both = all(self._holds(n, _Fault(bit, fault.state), frames) for n, bit in bits)
                return (line, bits) if both else None
        return None

    def _holds(self, name: str, suspect: _Fault, frames: _Frames | None) -> bool:
        """Whether the bit is constant in those frames, or in all."""
        if frames is None:
            return suspect in _suspects(self._all[name].histogram, 0)
        runs = [r for key, t in self._groups[name].items() if suspect in key for r in t.frames.runs]
        return all(is_within(run, runs) for run in frames[0])


def _faults(histogram: Histogram, low: int, pairs: Samples) -> Iterator[_Fault]:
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
            yield _Fault(bit, state)


def _suspects(histogram: Histogram, low: int) -> Iterator[_Fault]:
    levels = histogram.levels
    always_set = int(np.bitwise_and.reduce(levels))
    changing = int(np.bitwise_or.reduce(levels)) & ~always_set
    unlike_next = int(np.bitwise_or.reduce(levels >> 1 ^ levels))
    # Half a step of rounding, or all ones, is a way to fill several unused bits, but not one.
    odd_only = low == 1 and always_set & 1
    for bit in range(0 if odd_only else low, histogram.bits):
        if not changing >> bit & 1:
            yield _Fault(bit, str(always_set >> bit & 1))
        elif changing >> bit + 1 & 1 and not unlike_next >> bit & 1:
            yield _Fault(bit, "next")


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


def _stuck_line(line: int, bits: list[tuple[str, int]], state: str) -> Finding:
    carried = " and ".join(f"bit {bit} of {name}" for name, bit in bits)
    return Finding(
        Kind.STUCK_BIT,
        ERROR,
        f"Bit {line} of every byte is always {state}. That is {carried}, although the picture "
        "runs through the levels on both sides of the codes that this leaves out.",
        _CAUSE.format("open, or tied to a rail"),
        component=bits[0][0],
        bit=line,
        details={"components": [name for name, _ in bits], "value": int(state), "bus_width": 8},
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
