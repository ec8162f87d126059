"""`swapped-bits`: a data line of a parallel bus flips now and then."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fmtool.check.bus import may_cross_a_bus, sample_bands
from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.view import View
from fmtool.frame import Frame, Samples
from fmtool.measure.components import colours, main_component, site_step
from fmtool.v4l2.layout import Layout

_SURE_SHARE = 0.02  # of the samples in calm places


class NoisyLine(Detector):
    def __init__(self) -> None:
        self._found: Finding | None = None

    def add(self, view: View) -> Iterable[Finding]:
        if view.first and view.layout:
            self._found = _noisy_lines(view.picture, view.layout)
        return ()

    def end(self) -> Iterable[Finding]:
        return [self._found] if self._found else []


def _noisy_lines(frame: Frame, layout: Layout) -> Finding | None:
    fmt, step = frame.format, site_step(frame.format)
    if fmt.bits < 8 or not may_cross_a_bus(frame, layout):
        return None
    if _is_screen(sample_bands(frame.components[main_component(fmt).name], step)):
        return None
    shares: dict[int, float] = {}
    for component in colours(fmt):
        bands = sample_bands(frame.components[component.name], step)
        for bit, share in _flips(bands.astype(np.int32), component.bits).items():
            shares[bit] = max(share, shares.get(bit, 0))
    if not shares:
        return None
    bits = sorted(shares, reverse=True)
    names = f"bit{'s' * (len(bits) > 1)} {', '.join(map(str, bits))}"
    return Finding(
        Kind.NOISY_LINE,
        ERROR if max(shares.values()) > _SURE_SHARE else WARNING,
        f"In calm places, up to {max(shares.values()):.1%} of the samples stand out from their "
        f"neighbours by just the value of {names}, and agree with them once that is flipped.",
        "A data line is noisy, or is sampled while it changes. Check the polarity and speed of "
        "the pixel clock, and the length and grounding of the wires.",
        bit=bits[0],
        details={"bits": bits, "share": max(shares.values())},
    )


def _is_screen(bands: Samples) -> bool:
    """Lettering and dither on flat ground stand out by one value too."""
    return bool(np.mean((bands == bands[:, :1]).all(1)) > 0.4)


def _flips(bands: Samples, bits: int) -> dict[int, float]:
    """For each noisy bit, the share of the samples in calm places that have it flipped."""
    here = bands[:, 1, 1:-1]
    around = np.sort([bands[:, 0, 1:-1], bands[:, 2, 1:-1], bands[:, 1, :-2], bands[:, 1, 2:]], 0)
    usual = (around[1] + around[2]) // 2
    shares = {}
    for bit in range(max(4, bits - 4), bits):
        value = 1 << bit
        # Three of the four neighbours agree, which those of a line or an edge do not.
        calm = np.minimum(around[2] - around[0], around[3] - around[1]) <= value // 8
        errors = np.abs((here ^ value) - usual)
        flipped = calm & (errors <= value // 8)
        count, off = int(flipped.sum()), np.abs(here - usual)[calm]
        # Glints stand out by any amount, lettering has no noise, and dither keeps a rhythm.
        glints = int(np.count_nonzero((off > 0.6 * value) & (off < 0.85 * value)))
        if count < max(20, 0.003 * len(off), 4 * glints):
            continue
        noisy = len(np.unique(here[flipped])) > 1 and np.mean(errors[flipped] > 0) > 0.2
        rhythm = max(np.count_nonzero(flipped[:, n:] & flipped[:, :-n]) for n in range(2, 9))
        if noisy and rhythm < count / 2:
            shares[bit] = count / len(off)
    return shares
