"""A frame as grey pictures: one for each component, or for each site of a mosaic."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from fmtool.formats import CHROMA
from fmtool.frame import Frame, Samples
from fmtool.measure.components import colours, main_component, site_step
from fmtool.measure.distance import unsigned_gaps
from fmtool.measure.runs import spread

CELL = 16  # samples across and down that get one verdict
LEAST_SIDE = 32  # samples
_USUAL_SPREAD = 160  # levels from the dark to the bright parts of a well-exposed 8-bit picture
_MOST_NOISE = 6  # levels between neighbours; a dark frame is not stretched until it is snow


class Traits(NamedTuple):
    """What is known of a channel, and a part of its samples cannot show."""

    chroma: bool
    mosaic: bool
    deep_grey: bool  # depth, heat or infrared
    coarse: bool  # fewer than 8 bits
    photographic: bool  # the frame has a camera's grain


class Channel(NamedTuple):
    component: str
    samples: Samples
    # Another colour of the same place, at half the size, or zeros. A scene's edges are in both.
    companion: Samples
    unit: float  # the code values that look like one level of an 8-bit picture
    traits: Traits
    origin: tuple[int, int] = (0, 0)  # the row and column of its first sample in the component
    step: int = 1  # samples of the component from one of its own to the next

    def cut(self, top: int, bottom: int, left: int, right: int) -> Channel:
        row, column = self.origin
        return self._replace(
            samples=self.samples[top:bottom, left:right],
            companion=self.companion[top // 2 : (bottom + 1) // 2, left // 2 : (right + 1) // 2],
            origin=(row + top * self.step, column + left * self.step),
        )


def channels(frame: Frame, photographic: bool) -> list[Channel]:
    """Those large enough to judge. Alpha is left out as a mask, and hue as it wraps round."""
    fmt, step = frame.format, site_step(frame.format)
    found = []
    for name, bits, _, _ in colours(fmt):
        samples = frame.components[name]
        if name == "H" or not samples.size:
            continue
        deep_grey = bits > 8 and fmt.model not in ("yuv", "rgb") and not fmt.cfa
        traits = Traits(name in CHROMA, bool(fmt.cfa), deep_grey, bits < 8, photographic)
        unit = 2.0 ** (bits - 8)
        if bits > 8 and (deep_grey or fmt.cfa):
            unit = min(unit, _unit_in_use(samples, step))
        for y, x in product(range(step), repeat=2):
            own = samples[y::step, x::step]
            if min(own.shape) >= LEAST_SIDE:
                companion = _companion(frame, name, y, x)
                found.append(Channel(name, own, companion, unit, traits, (y, x), step))
    return found


def _companion(frame: Frame, name: str, y: int, x: int) -> Samples:
    """Of a component, or of the site of a mosaic that starts at row `y` and column `x`."""
    fmt, samples = frame.format, frame.components[name]
    if fmt.cfa:  # the site on the diagonal, which a fault of every second row or column spares
        step = site_step(fmt)
        return samples[(y + 1) % step :: 2 * step, (x + 1) % step :: 2 * step]
    main = main_component(fmt)
    others = [c for c in (main, *colours(fmt)) if c.name != name]
    if fmt.model not in ("yuv", "rgb") or not others:
        return np.broadcast_to(samples.dtype.type(0), samples[::2, ::2].shape)
    own, other = fmt.component(name), others[0]
    found = frame.components[other.name]
    for wanted, held in ((2 * own.vsub, other.vsub), (2 * own.hsub, other.hsub)):
        found = (found[:: wanted // held] if wanted >= held else found.repeat(held // wanted, 0)).T
    return found


def _unit_in_use(samples: Samples, step: int) -> float:
    """A raw sensor's picture often fills a small part of the range, and is viewed stretched."""
    rows, columns = spread(len(samples), 48)[:, None], spread(samples.shape[1], 48)
    some = samples[rows, columns]
    beside = samples[rows, (columns - step).clip(0)]
    noise = np.sort(unsigned_gaps(some, beside), None)[some.size // 2]
    ordered = np.sort(some, None)
    low, high = ordered[len(ordered) // 10], ordered[-1 - len(ordered) // 10]
    changing = int(np.bitwise_or.reduce(ordered ^ ordered[0]))
    return max(
        1.0, changing & -changing, float(high - low) / _USUAL_SPREAD, float(noise) / _MOST_NOISE
    )
