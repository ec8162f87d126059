"""For each cell, how far one line in it stands out from the lines beside it.

A faint break shows only in the mean along its own line. The net's strided layers mix neighbouring
lines before they see far along them, so it is given these means ready-made.
"""

from __future__ import annotations

import numpy as np

from fmtool.check.damage.channels import CELL, Channel
from fmtool.frame import Mask, Samples
from fmtool.measure import Floats
from fmtool.measure.distance import log_size
from fmtool.measure.runs import spread

MEASURES = 18  # for rows, and as many for columns

_DIVISIONS = (2, 3, 4)  # mosaics of cameras have this many across or down
_GUTTER = 2  # lines on each side of a division
_POINTS = 6  # samples of a line in each cell
_STRETCH = 5  # cells
_BAND_SAMPLES = 100_000  # so that the steps stay in the processor's cache


def breaks(channel: Channel) -> Floats:
    """Indexed by the row and column of the cell, and by the measure."""
    samples, companion, unit = channel.samples, channel.companion, channel.unit
    of_rows, of_columns = (
        _of_lines(samples, companion, unit),
        _of_lines(samples.T, companion.T, unit),
    )
    return np.concatenate([of_rows, of_columns.swapaxes(0, 1)], 2)


def _of_lines(lines: Samples, beside: Samples, unit: float) -> Floats:
    down, across = (-(-side // CELL) for side in lines.shape)
    sizes, signed = _mean_steps(lines, unit, down * CELL, across)
    divided = _near_a_division(len(lines), down * CELL)
    by_line = []
    for size, sign in zip(_at_three_lengths(sizes), _at_three_lengths(signed), strict=True):
        lone = _above_neighbours(size, 1)
        # A thin line is two steps in a row, and a change of level has one sign all along.
        by_line += [lone, _above_neighbours(size, 2), _above_neighbours(np.abs(sign), 1)]
        by_line.append(lone * ~divided)
    by_line += [divided.astype(np.float32), np.abs(sign[2:-2]) / 2]  # the whole line's
    measures = [_most_in_cells(each, CELL) for each in by_line]
    # A scene's edge is in the companion too.
    others = _at_three_lengths(_mean_steps(beside, unit, down * CELL // 2, across)[0])
    measures += [_most_in_cells(_above_neighbours(each, 1), CELL // 2) for each in others[1:]]
    # The first and the last line meet in a picture that wraps round, and not in a mosaic.
    ends = lines[[0, -1]][:, spread(lines.shape[1], 256)] / np.float32(unit)
    measures += [(each.mean() - 2) / 2 for each in (log_size(ends[0] - ends[1]), sizes)]
    found = np.empty((down, across, MEASURES), np.float32)
    for index, measure in enumerate(measures):
        found[..., index] = measure
    return found


def _mean_steps(lines: Samples, unit: float, count: int, cells: int) -> tuple[Floats, Floats]:
    """In bits, without and with signs. By boundary, from -2 to `count` + 2, and by cell."""
    places = np.linspace(0, lines.shape[1] - 1, cells * _POINTS).astype(np.intp)
    margins = 3, 3 + max(0, count - len(lines))
    points = np.pad(np.ascontiguousarray(lines[:count, places]), (margins, (0, 0)), "edge")
    sizes, signed = np.empty((2, count + 5, cells), np.float32)
    tall, mean = _BAND_SAMPLES // points.shape[1] + 1, np.full(_POINTS, 1 / _POINTS, np.float32)
    for top in range(0, count + 5, tall):
        steps = np.diff(points[top : top + tall + 1] * np.float32(1 / unit), axis=0)
        size = log_size(steps.copy())
        for means, each in ((sizes, size), (signed, np.copysign(size, steps))):
            means[top : top + tall] = (each.reshape(-1, _POINTS) @ mean).reshape(-1, cells)
    return sizes, signed


def _at_three_lengths(means: Floats) -> list[Floats]:
    """Over a cell, a stretch of cells, and the whole line."""
    cells = np.arange(means.shape[1])
    near = (np.abs(cells - cells[:, None]) <= _STRETCH // 2).astype(np.float32)
    return [means, means @ (near / near.sum(0)), means.mean(1, keepdims=True)]


def _above_neighbours(means: Floats, distance: int) -> Floats:
    before, after = (means[2 + at : len(means) - 2 + at] for at in (-distance, distance))
    return means[2:-2] - np.maximum(before, after)


def _near_a_division(length: int, count: int) -> Mask:
    places = [part * length // parts for parts in _DIVISIONS for part in range(1, parts)]
    near: Mask = (np.abs(np.arange(count + 1)[:, None] - places) <= _GUTTER).any(1, keepdims=True)
    return near


def _most_in_cells(by_boundary: Floats, lines: int) -> Floats:
    """A boundary between two cells counts in both."""
    within = by_boundary[:-1].reshape(-1, lines, by_boundary.shape[1]).max(1)
    most: Floats = np.maximum(within, by_boundary[lines::lines])
    return most
