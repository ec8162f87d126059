"""A frame as grey pictures: one for each component, or for each site of a mosaic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.formats import CHROMA
from fmtool.frame import Frame, Samples
from fmtool.measure.components import colours, site_step
from fmtool.measure.distance import unsigned_gaps
from fmtool.measure.runs import spread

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
    unit: float  # the code values that look like one level of an 8-bit picture
    traits: Traits
    origin: tuple[int, int] = (0, 0)  # the row and column of its first sample in the component
    step: int = 1  # samples of the component from one of its own to the next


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
        found += [
            Channel(name, samples[y::step, x::step], unit, traits, (y, x), step)
            for y in range(step)
            for x in range(step)
        ]
    return [channel for channel in found if min(channel.samples.shape) >= LEAST_SIDE]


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
