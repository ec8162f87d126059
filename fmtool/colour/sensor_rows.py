"""The rows of metadata and of optical black that a sensor sends above and below its picture."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.colour.transfer import Floats
from fmtool.formats import mosaic
from fmtool.frame import Frame

_MOST_METADATA_ROWS = 8
_MOST_BLACK_ROWS = 64
_LEAST_SIDE = 64
_WINDOW = 16  # samples; metadata may fill only the start of a row
_BLOCKS = 16  # across a row, in which its level is measured


class Margin(NamedTuple):
    """The rows at one edge, from the outside in."""

    metadata: int = 0
    black: int = 0
    black_level: float = 0.0


class SensorRows(NamedTuple):
    above: Margin = Margin()
    below: Margin = Margin()

    @property
    def top(self) -> int:
        return self.above.metadata + self.above.black

    @property
    def bottom(self) -> int:
        return self.below.metadata + self.below.black

    @property
    def black_level(self) -> float | None:
        """The mean of the optical black rows, if there are any."""
        return next((margin.black_level for margin in self if margin.black), None)


def sensor_rows(frame: Frame) -> SensorRows:
    """Only raw Bayer and grey frames can have any."""
    fmt = frame.format
    small = min(frame.width, frame.height) < _LEAST_SIDE
    if fmt.family not in ("bayer", "grey") or len(frame.components) > 1 or frame.lost or small:
        return SensorRows()
    (samples,) = frame.components.values()
    step = mosaic.side(fmt.cfa) if fmt.cfa else 1
    depth = min(frame.height // 3, _MOST_METADATA_ROWS + _MOST_BLACK_ROWS + 8)
    inside = samples[depth : -depth : max(1, frame.height // 96) | 1].astype(np.float32)
    edges = samples[:depth], samples[::-1][:depth]
    return SensorRows(*(_margin(rows.astype(np.float32), inside, step) for rows in edges))


def _margin(rows: Floats, inside: Floats, step: int) -> Margin:
    metadata = _metadata_rows(rows, inside, step)
    black = _black_rows(rows[metadata:], inside, step)
    return Margin(metadata, black, float(rows[metadata:][:black].mean()) if black else 0.0)


def _roughness(rows: Floats, step: int) -> Floats:
    """The median change between samples of one colour, in each window of each row."""
    changes = np.abs(rows[:, step:] - rows[:, :-step])
    windows = changes[:, : changes.shape[1] // _WINDOW * _WINDOW].reshape(len(rows), -1, _WINDOW)
    medians: Floats = np.median(windows, 2)
    return medians


def _metadata_rows(rows: Floats, inside: Floats, step: int) -> int:
    """Metadata jumps about far more than the picture does; its unused part is one value."""
    most = min(_MOST_METADATA_ROWS, len(rows) // 2)
    edge, near = rows[:most], rows[most : 2 * most]
    start = _roughness(rows[: 2 * most, : 4 * _WINDOW + step], step).max(1)
    usual = max(1.0, float(np.median(_roughness(inside[::8], step))))
    jagged = start[:most] > 6 * max(usual, start[most:].max())
    if not jagged.any() or np.mean(_roughness(near, step) > 0) < 0.25:
        return 0  # lettering and icons are jagged too, but have no noise beside them
    # Unlike a sharp detail, such a row has nothing to do with the picture anywhere along it.
    count = int(np.flatnonzero(jagged)[-1]) + 1
    constant = (edge[:, step:] == edge[:, :-step]).mean(1) > 0.9
    while count < most and constant[count]:
        count += 1
    last, first, second = rows[count - 1], rows[count - 1 + step], rows[count - 1 + 2 * step]
    apart = np.median(np.abs(last - first)) > 3 * np.median(np.abs(first - second)) + 1
    return count if apart else 0


def _black_rows(rows: Floats, inside: Floats, step: int) -> int:
    """Optical black is noise about one level, in every colour, and nothing is darker."""
    noise = float(rows[:2].std())
    if not noise or np.mean(rows[:2, 1:] == rows[:2, :-1]) > 0.8:
        return 0
    level, width = float(rows[:2].mean()), rows.shape[1] // (_BLOCKS * step) * step
    blocks = rows[:, : _BLOCKS * width].reshape(len(rows), _BLOCKS, width).mean(2) - level
    # A few standard errors of a block's mean, and some room for row noise.
    slack = noise * (4 / width**0.5 + 0.25)
    is_black = (np.abs(blocks) < slack).all(1)
    count = int(is_black.argmin())
    if not 2 <= count <= min(_MOST_BLACK_ROWS, len(rows) - 4):
        return 0
    black = rows[:count]
    white_noise = np.abs(black[:, step:] - black[:, :-step]).mean() > 0.95 * black.std()
    one_level = np.ptp([black[:, x::step].mean() for x in range(step)]) < slack
    ends_at_once = np.mean(blocks[count : count + 2].mean(0) > 2 * slack) > 0.85
    darkest = np.quantile(inside, 0.005) > level - 3 * noise - 1
    faint = noise < 0.1 * (np.quantile(inside, 0.99) - level)
    return count if white_noise and one_level and ends_at_once and darkest and faint else 0
