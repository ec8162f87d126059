"""Small measurements that several kinds of finding share."""

from __future__ import annotations

from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.formats import Component, PixelFormat, mosaic
from fmtool.frame import Bytes, Frame, Mask, Samples
from fmtool.v4l2.layout import Layout, PlaneLayout

Floats = NDArray[Any]

_PATCHES = 48
_PATCH_COLUMNS = 512
_LEAST_LEVELS = 6
_GRAINY_SHARE = 0.12

# Bits of difference between two bytes, by their difference modulo 256.
_BYTE_BITS = np.log2(1 + np.minimum(np.arange(256), 256 - np.arange(256))).astype(np.float32)


def byte_distance(a: Bytes, b: Bytes) -> Floats:
    """The logarithm keeps a few edges from outweighing all the smooth places."""
    distance: Floats = _BYTE_BITS.take(a - b)
    return distance


def spread(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` numbers below `count`, evenly spaced."""
    return np.linspace(0, count - 1, max(0, min(count, most))).astype(np.intp)


def site_step(fmt: PixelFormat) -> int:
    """Samples from one to the next of the same colour, across and down."""
    return mosaic.side(fmt.cfa) if fmt.cfa else 1


def byte_step(layout: Layout, place: PlaneLayout) -> int:
    """Bytes from one to the next that means the same."""
    pixels = place.plane.pixels
    return place.plane.size * lcm(pixels, site_step(layout.format)) // pixels


def colours(fmt: PixelFormat) -> list[Component]:
    return [component for component in fmt.components if component.name != "A"]


def main_component(fmt: PixelFormat) -> Component:
    """The one with most of the picture's detail."""
    return fmt.component({"rgb": "G", "hsv": "V"}.get(fmt.model, fmt.components[0].name))


def patches(frame: Frame, name: str) -> tuple[Samples, Samples, Samples, Samples]:
    """Samples from all over a component, with their neighbours right, below and diagonal."""
    samples, step = frame.components[name], site_step(frame.format)
    if name in frame.lost:
        samples = samples[~frame.lost[name]]
    tops = spread(len(samples) - step, _PATCHES)
    width = max(0, samples.shape[1] - step)
    every = width // _PATCH_COLUMNS | 1
    here, right, below, diagonal = (
        samples[tops + down, across : across + width : every].astype(np.int32)
        for down in (0, step)
        for across in (0, step)
    )
    return here, right, below, diagonal


def is_photographic(frame: Frame) -> bool:
    """Whether it has a camera's grain. Bars, ramps and lettering have none."""
    name, bits, _, _ = main_component(frame.format)
    here, right, below, diagonal = patches(frame, name)
    grain = here - right != below - diagonal
    busy = grain.any(1)  # borders and unwritten rows say nothing either way
    steps = np.abs(here - right)[busy]
    # A screen is flat but for sharp edges. A camera's flattest picture has many faint steps.
    faint = np.count_nonzero(steps > 0) - np.count_nonzero(steps > 3 << max(0, bits - 8))
    if 2 * faint < np.count_nonzero(steps) < steps.size / 2:
        return False
    shaded = np.count_nonzero(np.diff(np.sort(here[::4], None))) + 1 >= _LEAST_LEVELS
    return bool(shaded and busy.sum() > len(busy) / 8 and grain[busy].mean() > _GRAINY_SHARE)


def noise_of(frame: Frame) -> float:
    """The standard deviation of the noise, on a scale of 256, from the calmer places."""
    component = main_component(frame.format)
    here, right, below, diagonal = patches(frame, component.name)
    if not here.size:
        return 0.0
    # For Gaussian noise, three in ten of these sums lie within 0.77 standard deviations.
    calm = np.quantile(np.abs(here - right - below + diagonal), 0.3)
    return float(calm) / 0.77 * 256 / (1 << component.bits)


def longest_run(mask: Mask) -> tuple[int, int]:
    """Start and stop of the longest run of true values; (0, 0) if there is none."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return 0, 0
    start, stop = edges[np.diff(edges).argmax()]
    return int(start), int(stop)


def leading(mask: Mask) -> int:
    """How many values are true before the first that is not."""
    return len(mask) if mask.all() else int(mask.argmin())


def picture_rows(layout: Layout, place: PlaneLayout, start: int, stop: int) -> tuple[int, int]:
    """First and last row of the picture that these rows of a plane cover."""
    return start * place.plane.rows, min(stop * place.plane.rows, layout.height) - 1


def correlation(a: Floats, b: Floats, size: int) -> Floats:
    """For each lag below `size`, the sum of `a[i] * b[i + lag]`, wrapping round at `size`."""
    product = np.fft.rfft(a, size).conj() * np.fft.rfft(b, size)
    return np.fft.irfft(product.reshape(-1, product.shape[-1]).sum(0), size)


def slopes(data: Bytes, gap: int) -> Floats:
    """The change from each byte to the one `gap` later, with the large ones cut down."""
    change: Floats = np.clip((data[gap:] - data[:-gap]).view(np.int8), -8, 8).astype(np.float32)
    return change


def seam_excess(data: Bytes, starts: NDArray[np.intp], step: int) -> Floats:
    """How much more the bytes jump at each of `starts` than a group before and after it."""
    around = data.take(starts[:, None] + np.arange(-2 * step, 2 * step), mode="clip")
    jumps = byte_distance(around[:, step:], around[:, :-step]).reshape(-1, 3, step).mean(2)
    excess: Floats = jumps[:, 1] - (jumps[:, 0] + jumps[:, 2]) / 2
    return excess


class Seam(NamedTuple):
    """A break that runs down many rows, as where one row ends and the next begins."""

    height: float  # in bits
    certainty: float  # in standard errors

    @classmethod
    def of(cls, excess: Floats) -> Seam:
        if len(excess) < 2:
            return cls(0.0, 0.0)
        height = float(excess.mean())
        return cls(height, height * len(excess) ** 0.5 / (float(excess.std()) + 0.1))

    @property
    def is_clear(self) -> bool:
        return self.height > 0.15 and self.certainty > 5
