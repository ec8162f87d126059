"""For raw sensor data: the picture alone, its black level, and the balance of its two greens."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fmtool.colour.sensor_rows import SensorRows
from fmtool.formats import PixelFormat, all_formats
from fmtool.frame import Frame, Samples
from fmtool.measure.components import site_step
from fmtool.measure.histograms import Histograms
from fmtool.v4l2.spec import DumpSpec

_PATCH = 8  # cells of the mosaic, across and down
_MOST_PATCHES = 32


class BlackLevel(NamedTuple):
    level: float
    seen_in: str  # "optical black rows", "dark frame" or "darkest area"


class SensorFigures(NamedTuple):
    black: BlackLevel | None
    green_imbalance: float | None  # Gr less Gb, as a share of their mean above black

    def to_json(self) -> dict[str, Any]:
        imbalance = self.green_imbalance
        return {
            "black_level": round(self.black.level, 1) if self.black else None,
            "black_level_from": self.black.seen_in if self.black else None,
            "green_imbalance": None if imbalance is None else round(imbalance, 5),
        }


def sensor_figures(totals: Histograms, black: BlackLevel | None) -> SensorFigures:
    if not {"Gr", "Gb"} <= set(totals):
        return SensorFigures(black, None)
    red_row, blue_row = totals["Gr"].mean, totals["Gb"].mean
    signal = (red_row + blue_row) / 2 - (black.level if black else 0)
    lit = signal > 2 ** totals["Gr"].bits / 100
    return SensorFigures(black, (red_row - blue_row) / signal if lit else None)


def black_level(picture: Frame, rows: SensorRows) -> BlackLevel | None:
    """Of a mosaic. Light reaches its colours unequally, so they agree only where there is none."""
    if rows.black_level is not None:
        return BlackLevel(rows.black_level, "optical black rows")
    mosaic, step = picture.components["raw"], site_step(picture.format)
    side = _PATCH * step
    down, across = (length // side for length in mosaic.shape)
    if picture.lost or min(down, across) < 4:
        return None
    patches = mosaic[: down * side, : across * side].reshape(down, side, across, side)
    patches = patches[:: -(-down // _MOST_PATCHES), :, :: -(-across // _MOST_PATCHES)]
    cells = patches.swapaxes(1, 2).reshape(-1, _PATCH, step, _PATCH, step).astype(np.float32)
    sites = cells.mean((1, 3)).reshape(len(cells), -1)
    levels, noise = sites.mean(1), cells.std((1, 3)).mean((1, 2))
    if levels.min() > 2**picture.format.bits / 8:
        return None
    error = np.median(noise) / _PATCH  # of one colour's mean in one patch
    if error and np.ptp(np.quantile(sites, (0.02, 0.98))) < 8 * error:
        return BlackLevel(float(levels.mean()), "dark frame")
    darkest = np.argsort(levels)[:4]
    error = noise[darkest].mean() / _PATCH
    agree = np.ptp(sites[darkest]) < 6 * error
    coloured = np.ptp(sites.mean(0)) > 0.2 * (levels.mean() - levels.min())
    return BlackLevel(float(levels[darkest].mean()), "darkest area") if agree and coloured else None


def without_rows(frame: Frame, rows: SensorRows) -> Frame:
    """The picture alone, with the mosaic's order as it is in the picture's first row."""
    if not rows.top + rows.bottom:
        return frame
    ((name, samples),) = frame.components.items()
    samples = samples[rows.top : len(samples) - rows.bottom]
    fmt = _format_below(frame.format, rows.top, samples)
    return replace(frame, format=fmt, height=len(samples), components={name: samples})


def _format_below(fmt: PixelFormat, top: int, picture: Samples) -> PixelFormat:
    """A stated Bayer order may be the buffer's or the picture's. The greens show which."""
    step, cfa = site_step(fmt), fmt.cfa
    if not cfa or not top % step:
        return fmt
    if step == 2:
        cells = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2].astype(np.int32)
        falling = np.abs(cells[::2, ::2] - cells[1::2, 1::2]).mean()
        rising = np.abs(cells[::2, 1::2] - cells[1::2, ::2]).mean()
        if (falling < rising) == (cfa[0] == cfa[3]):
            return fmt
    turn = top % step * step
    return replace(fmt, cfa=cfa[turn:] + cfa[:turn])


def with_mosaic(spec: DumpSpec, cfa: str | None) -> DumpSpec:
    """The same bytes under another colour filter, named by a format where there is one."""
    fmt = spec.format
    if fmt is None or spec.stored_format().cfa == cfa:
        return spec
    wanted = cfa, fmt.planes, fmt.companding
    named = next((f for f in all_formats() if (f.cfa, f.planes, f.companding) == wanted), None)
    return replace(spec, format=named, cfa=None) if named else replace(spec, cfa=cfa)
