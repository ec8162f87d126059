"""A camera's grain: whether a frame has any, and how strong it is."""

from __future__ import annotations

import numpy as np

from fmtool.frame import Frame, Samples
from fmtool.measure.components import main_component, site_step
from fmtool.measure.runs import spread

_PATCHES = 48  # rows that are sampled
_PATCH_COLUMNS = 512
_LEAST_LEVELS = 6
_GRAINY_SHARE = 0.12  # of the samples in rows that are not flat
_DITHER_PERIOD, _DITHERED_SHARE = 8, 0.3  # pixels; of the grain, where chance repeats up to 0.2


def patches(frame: Frame, name: str) -> tuple[Samples, Samples, Samples, Samples]:
    """Samples from all over a component, with their neighbours right, below and diagonal."""
    samples, step = frame.components[name], site_step(frame.format)
    if name in frame.lost:
        samples = samples[~frame.lost[name]]
    tops = spread(len(samples) - step, _PATCHES)
    width = max(0, samples.shape[1] - step)
    every = width // _PATCH_COLUMNS | 1
    signed = np.int16 if samples.itemsize == 1 else np.int32
    here, right, below, diagonal = (
        samples[tops + down, across : across + width : every].astype(signed)
        for down in (0, step)
        for across in (0, step)
    )
    return here, right, below, diagonal


def is_photographic(frame: Frame) -> bool:
    """Whether it has a camera's grain. Bars, ramps and lettering have none."""
    name, bits, _, _ = main_component(frame.format)
    here, right, below, diagonal = patches(frame, name)
    across = here - right
    twists = across - below + diagonal
    grain = twists != 0
    busy = grain.any(1)  # borders and unwritten rows say nothing either way
    steps = np.abs(across[busy])
    # A screen is flat but for sharp edges. A camera's flattest picture has many faint steps.
    changes = np.count_nonzero(steps)
    faint = changes - np.count_nonzero(steps > 3 << max(0, bits - 8))
    # A burnt-out part of it is flat too, so that part does not count against it.
    if 2 * faint < changes < steps.size / 2 and 4 * faint < np.sum(here[busy] < here.max()):
        return False
    grainy = len(steps) > len(busy) / 8 and np.count_nonzero(grain) / steps.size > _GRAINY_SHARE
    return bool(grainy) and _has_levels(here[::4].ravel()) and not _is_ordered_dither(twists[::2])


def _is_ordered_dither(twists: Samples) -> bool:
    here, further = twists[:, :-_DITHER_PERIOD], twists[:, _DITHER_PERIOD:]
    return bool(np.count_nonzero(here[here == further]) > _DITHERED_SHARE * np.count_nonzero(here))


def _has_levels(samples: Samples) -> bool:
    """A few of the samples settle it for nearly every photograph."""
    return any(len(set(some.tolist())) >= _LEAST_LEVELS for some in (samples[::61], samples))


def noise_of(frame: Frame) -> float:
    """The standard deviation of the noise, on a scale of 256, from the calmer places."""
    component = main_component(frame.format)
    here, right, below, diagonal = patches(frame, component.name)
    if not here.size:
        return 0.0
    # For Gaussian noise, three in ten of these sums lie within 0.77 standard deviations.
    calm = np.quantile(np.abs(here - right - below + diagonal), 0.3)
    return float(calm) / 0.77 * 256 / (1 << component.bits)
