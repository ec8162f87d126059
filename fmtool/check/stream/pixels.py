"""`hot-pixels`: single samples that stand far from all their neighbours, frame after frame."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from fmtool.check.finding import NOTE, Finding
from fmtool.check.measures import main_component, site_step
from fmtool.frame import Frame, Samples
from fmtool.support import parallel
from fmtool.support.wording import plural

_FRAMES = 3
_MOST_SHARE = 0.005  # more than this is texture
_LISTED = 32
_SHOWN = 4


class HotPixels:
    def __init__(self) -> None:
        self._places: set[tuple[int, int]] | None = None
        self._frames = 0
        self._name = ""

    def add(self, frame: Frame) -> None:
        if self._frames >= _FRAMES or self._places == set():
            return
        component = main_component(frame.format)
        found = _outliers(frame.components[component.name], component.bits, site_step(frame.format))
        self._places = found if self._places is None else self._places & found
        self._frames, self._name = self._frames + 1, component.name

    def end(self) -> Iterator[Finding]:
        if not self._places:
            return
        places = sorted(self._places, key=lambda place: place[::-1])
        shown = ", ".join(f"({x}, {y})" for x, y in places[:_SHOWN])
        yield Finding(
            "hot-pixels",
            NOTE,
            f"{plural(len(places), 'pixel')} far brighter or darker than all around"
            f"{f', in each of {self._frames} frames' * (self._frames > 1)}: "
            f"{shown}{' and more' * (len(places) > _SHOWN)}.",
            "Sensors have such defects, which an ISP corrects. In one frame they may be glints.",
            component=self._name,
            details={"count": len(places), "pixels": [list(place) for place in places[:_LISTED]]},
        )


def _outliers(samples: Samples, bits: int, step: int) -> set[tuple[int, int]]:
    height, width = samples.shape
    found: set[tuple[int, int]] = set()
    if min(height, width) <= 2 * step:
        return found
    for top, bottom in parallel.bands(step, height - step, width):
        band = np.ascontiguousarray(samples[top - step : bottom + step])
        here, *around = (
            band[step + y : len(band) - step + y, step + x : width - step + x]
            for y in (0, -step, step)
            for x in (0, -step, step)
        )
        high, low = reduce(np.maximum, around), reduce(np.minimum, around)
        excess = (np.maximum(here, high) - high) | (low - np.minimum(here, low))
        ys, xs = np.nonzero(excess > (1 << bits) // 5)
        lone = excess[ys, xs] // 2 > (high - low)[ys, xs]
        found.update(zip((xs[lone] + step).tolist(), (ys[lone] + top).tolist(), strict=True))
        if len(found) > min(samples.size * _MOST_SHARE, 50_000):
            return set()
    return found
