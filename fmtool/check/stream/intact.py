"""Levels, bits and colours are judged on the intact frames alone, at the end of the dump."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from fmtool.check.finding import Finding
from fmtool.check.measures import main_component
from fmtool.check.statistics import Histograms, accumulate
from fmtool.check.stream import levels
from fmtool.check.stream.bits import StuckBits
from fmtool.check.stream.colour_order import colour_order
from fmtool.check.stream.pixels import HotPixels
from fmtool.formats import PixelFormat
from fmtool.frame import Frame
from fmtool.inference.colour_net import order_evidence
from fmtool.v4l2.colorimetry import LIMITED
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec

_COLOUR_FRAMES, _COLOUR_INTERVAL = 3, 30
_MEASUREMENTS = ("palette", "depth", "touch")  # families whose samples are not amounts of light


class _First(NamedTuple):
    """What is kept of the first intact frame."""

    number: int
    format: PixelFormat
    scene: levels.Scene


class IntactFrames:
    def __init__(self, spec: DumpSpec, layout: Layout | None) -> None:
        """`layout` is None for a compressed format."""
        self._spec, self._layout = spec, layout
        self._totals: Histograms = {}
        self._first: _First | None = None
        self._last = 0
        self.photographic = False  # whether any of them had a camera's grain
        self._stuck, self._hot = StuckBits(), HotPixels()
        self._order_evidence: list[float] = []

    @property
    def noisy(self) -> bool:
        return self.photographic and self._first is not None and self._first.scene.noise > 1

    def add(
        self, number: int, frame: Frame, counted: Histograms, photographic: bool, top: int
    ) -> None:
        """`top` is the row of the buffer at which `frame` starts."""
        main = counted.get(main_component(frame.format).name)
        if main is None:
            return
        if self._first is None:
            limited = frame.colour.resolved(frame.format).quantization == LIMITED
            scene = levels.Scene.of(frame, limited, lossy=self._layout is None)
            self._first = _First(number, frame.format, scene)
        self._last = number
        self.photographic |= photographic
        accumulate(self._totals, counted)
        # A camera's white balance takes some frames to settle, so a later frame is asked too.
        if photographic and self._is_due(number - self._first.number):
            self._order_evidence.append(order_evidence(frame))
        if self._layout:
            self._stuck.add(frame)
            self._hot.add(frame, main, photographic, top)

    def findings(self) -> Iterator[Finding]:
        if self._first and self._first.format.family not in _MEASUREMENTS:
            first = self._first
            yield from (found.at(first.number, self._last) for found in self._findings(first))

    def _is_due(self, since_first: int) -> bool:
        asked = len(self._order_evidence)
        return asked < _COLOUR_FRAMES and since_first >= asked * _COLOUR_INTERVAL

    def _findings(self, first: _First) -> Iterator[Finding]:
        totals, fmt = self._totals, first.format
        if self._layout and not self._layout.format.companding:
            yield from self._stuck.findings(totals)
        if self._layout:
            yield from levels.unused_top_bits(totals, fmt)
        yield from levels.range_mismatch(totals, fmt, self._spec, first.scene)
        if self.photographic:
            yield from levels.clipping(totals, fmt, first.scene)
        yield from self._hot.end()
        if self._order_evidence:
            mean = sum(self._order_evidence) / len(self._order_evidence)
            yield from colour_order(mean, fmt, self._layout)
