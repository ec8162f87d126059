"""From the net's cells to rectangles, with their sides on the breaks in the samples."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fmtool.check.damage.channels import CELL
from fmtool.check.damage.judgement import Judged
from fmtool.check.damage.outline import Strip
from fmtool.frame import Frame, Mask
from fmtool.measure.runs import runs

MOST_REGIONS = 32
_REACH = 4  # cells round a patch in which a side is sought
_BLUR = 2  # cells round damage that have raised odds too
_BLURRED = 0.7  # of the damage's own odds is the most that those reach
_NEAR = 1  # cells from the worst cell to its outline
_OUTLINES = 4  # for one patch; if they do not explain it, the patch is given whole
_UNEXPLAINED = 0.5  # of a patch's highest odds
_LEAST_GAIN = 20.0  # bits
_NEARLY_WHOLE = 0.85  # of a line; the rest of such a band is in a featureless part
_BAND_ASPECT = 3  # a patch this much longer than it is thick is not outlined the other way
_MOST_SAMPLES = 4_000_000  # of a strip, which bounds the memory

Box = tuple[slice, slice]


class Region(NamedTuple):
    """In samples of its component."""

    component: str
    rows: slice
    columns: slice
    odds: float
    measured: bool  # its edges are breaks in the samples, and not just those of the net's cells
    is_break: bool  # one line at which the picture does not go on, and no area


def regions(frame: Frame, damaged: list[Judged], least: float) -> list[Region]:
    """The surest first. Each has a cell whose odds reach `least`."""
    found = [region for judged in damaged for region in _Search(frame, judged, least).regions()]
    return sorted(found, key=lambda region: -region.odds)


class _Search:
    def __init__(self, frame: Frame, judged: Judged, least: float) -> None:
        channel = self._channel = judged.channel
        self._side = CELL * channel.step
        self._origin = top, left = [at - at % channel.step for at in channel.origin]
        height, width = (side * channel.step for side in channel.samples.shape)
        component = frame.components[channel.component]
        self._samples = component[top:, left:][:height, :width]
        self._whole = slice(-top, len(component) - top), slice(-left, component.shape[1] - left)
        self._odds = judged.odds * (judged.odds >= least)  # of the cells not yet explained
        self._outlines: list[Box] = []

    def regions(self) -> Iterator[Region]:
        patches = sorted(_boxes(self._odds > 0, 0, 0), key=lambda box: -self._odds[box].max())
        for count, patch in enumerate(patches[: 4 * MOST_REGIONS]):
            if peak := float(self._odds[patch].max()):
                outlined = self._outlined(patch) if count <= MOST_REGIONS else []
                yield from outlined or [self._region(self._in_samples(patch, 0), peak, False)]

    def _outlined(self, patch: Box) -> list[Region]:
        """Empty if a few rectangles do not explain the patch."""
        samples, unit, step = self._samples, self._channel.unit, self._channel.step
        turns = zip((samples, samples.T), self._in_samples(patch, _REACH), strict=True)
        sides = self._odds[patch].shape
        strips = {
            axis: Strip(turned, lines, unit, step)
            for axis, (turned, lines) in enumerate(turns)
            if turned[lines].size <= _MOST_SAMPLES and sides[axis] < _BAND_ASPECT * sides[1 - axis]
        }
        if not self._channel.traits.photographic:  # colour bars would pass for damaged columns
            strips.pop(1, None)
        odds, found, extent = self._odds.copy(), [], self._in_samples(patch, _NEAR)
        boxes = list(self._outlines)
        for _ in range(_OUTLINES if strips else 0):
            y, x = np.argwhere(odds[patch] == odds[patch].max())[0] + [at.start for at in patch]
            near = self._in_samples((slice(y, y + 1), slice(x, x + 1)), _NEAR)
            for (axis, strip), box in product(strips.items(), boxes):
                strip.exclude(box[axis], box[1 - axis])
            outlines = {
                axis: strip.outline(near[axis], near[1 - axis], extent[axis])
                for axis, strip in strips.items()
            }
            axis = max(outlines, key=lambda axis: outlines[axis].gain)
            gain, lines, along = outlines[axis]
            if gain < _LEAST_GAIN:
                break
            box = self._lengthened(*((along, lines) if axis else (lines, along)))
            found.append(self._region(box, float(odds[y, x]), True))
            boxes.append(box)
            around = odds[self._in_cells(box, _BLUR)]
            around[around < _BLURRED * odds[y, x]] = 0
            odds[self._in_cells(box, _NEAR)] = 0
            if odds[patch].max() <= _UNEXPLAINED * self._odds[patch].max():
                self._odds, self._outlines = odds, boxes
                return found
        return []

    def _lengthened(self, rows: slice, columns: slice) -> Box:
        """A band runs on through any bars."""
        height, width = self._samples.shape
        down, across = (rows.stop - rows.start) / height, (columns.stop - columns.start) / width
        if max(down, across) < _NEARLY_WHOLE or min(down, across) > 0.5:
            return rows, columns
        return (rows, self._whole[1]) if across > down else (self._whole[0], columns)

    def _in_samples(self, cells: Box, margin: int) -> Box:
        rows, columns = (
            slice(
                max(0, (at.start - margin) * self._side), min((at.stop + margin) * self._side, end)
            )
            for at, end in zip(cells, self._samples.shape, strict=True)
        )
        return rows, columns

    def _in_cells(self, box: Box, margin: int) -> Box:
        rows, columns = (
            slice(max(0, at.start // self._side - margin), (at.stop - 1) // self._side + 1 + margin)
            for at in box
        )
        return rows, columns

    def _region(self, box: Box, odds: float, measured: bool) -> Region:
        rows, columns = (
            slice(int(start + at.start), int(start + max(at.stop, at.start + 1)))
            for at, start in zip(box, self._origin, strict=True)
        )
        is_break = any(at.start == at.stop for at in box)
        return Region(self._channel.component, rows, columns, odds, measured, is_break)


def _boxes(cells: Mask, top: int, left: int) -> Iterator[Box]:
    """Cuts along empty rows and columns for as long as there are any."""
    for y0, y1 in runs(cells.max(1)).tolist():
        for x0, x1 in runs(cells[y0:y1].max(0)).tolist():
            part = cells[y0:y1, x0:x1]
            if part.any(1).all():
                yield slice(top + y0, top + y1), slice(left + x0, left + x1)
            else:
                yield from _boxes(part, top + y0, left + x0)
