"""`hot-pixels`: single samples that stand far from all their neighbours, frame after frame."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import reduce

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import NOTE, Finding
from fmtool.check.intact import IntactFrames
from fmtool.check.view import View
from fmtool.frame import Frame, Mask, Samples
from fmtool.measure.components import main_component, site_step
from fmtool.measure.histograms import Histogram
from fmtool.support import parallel
from fmtool.support.wording import plural

Place = tuple[int, int]  # x and y

_FRAMES = 3  # that are searched
_MOST_SHARE = 0.005  # of the samples; more than this is texture
_LISTED, _SHOWN = 32, 4  # pixels in the JSON, and in the text


class HotPixels(Detector):
    """Only raw sensor data is searched: an ISP corrects defects, and a desktop has none."""

    def __init__(self) -> None:
        self._places: set[Place] | None = None
        self._frames = 0
        self._name = ""
        self._intact = IntactFrames()

    def add(self, view: View) -> Iterable[Finding]:
        if self._intact.admit(view) and view.layout and view.main_histogram:
            self._search(view.picture, view.main_histogram, view.photographic, view.top)
        return ()

    def _search(self, frame: Frame, histogram: Histogram, photographic: bool, top: int) -> None:
        is_raw = frame.format.family in ("bayer", "grey") and not frame.lost
        if not is_raw or self._frames >= _FRAMES or self._places == set():
            return
        self._name = main_component(frame.format).name
        whole = 1 << histogram.bits
        low, high = histogram.quantile(0.02), histogram.quantile(0.98)
        dark = high < whole / 6 and high - low < whole / 16
        # In a dark frame, `high - low` is four standard deviations of the noise.
        least = max(2 * (high - low), whole // 100, 4) if dark else whole // 5
        found: set[Place] = set()
        if dark or photographic:
            samples = frame.components[self._name]
            found = {(x, y + top) for x, y in _outliers(samples, least, site_step(frame.format))}
        self._places = found if self._places is None else self._places & found
        self._frames += 1

    def end(self) -> Iterator[Finding]:
        if not self._places:
            return
        places = sorted(self._places, key=lambda place: place[::-1])
        shown = ", ".join(f"({x}, {y})" for x, y in places[:_SHOWN])
        finding = Finding(
            Kind.HOT_PIXELS,
            NOTE,
            f"{plural(len(places), 'pixel')} far brighter or darker than all around"
            f"{f', in each of {self._frames} frames' * (self._frames > 1)}: "
            f"{shown}{' and more' * (len(places) > _SHOWN)}.",
            "Sensors have such defects, which an ISP corrects. In one frame they may be glints.",
            component=self._name,
            details={"count": len(places), "pixels": [list(place) for place in places[:_LISTED]]},
        )
        yield self._intact.placed(finding)


def _outliers(samples: Samples, least: int, step: int) -> set[Place]:
    """Samples that lie more than `least` outside the range of the eight nearest of their colour."""
    height, width = samples.shape
    found: set[Place] = set()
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
        ys, xs = np.nonzero(excess > least)
        lone = excess[ys, xs] // 2 > (high - low)[ys, xs]
        ys, xs, excess = ys[lone] + top, xs[lone] + step, excess[ys, xs][lone]
        if step > 1:
            lone = _spares_other_colours(samples, ys, xs, excess, step)
            ys, xs = ys[lone], xs[lone]
        found.update(zip(xs.tolist(), ys.tolist(), strict=True))
        if len(found) > min(samples.size * _MOST_SHARE, 50_000):
            return set()
    return found


def _spares_other_colours(
    mosaic: Samples, ys: Samples, xs: Samples, excess: Samples, step: int
) -> Mask:
    """A glint is blurred by the lens into the samples beside it; a defect is not."""

    def at(down: int, across: int) -> Samples:
        rows, columns = ys + down, xs + across
        return np.asarray(mosaic[rows % len(mosaic), columns % mosaic.shape[1]], np.int32)

    sides = ((0, 1), (0, -1), (1, 0), (-1, 0))
    glow = [np.abs(at(y, x) - at(y * (1 + step), x * (1 + step))) for y, x in sides]
    spared: Mask = np.max(glow, 0) < excess / 4
    return spared
