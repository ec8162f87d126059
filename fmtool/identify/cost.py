"""How many bits a byte a simple spatial predictor needs, if the bytes are read a given way.

Every reading is charged for the same short runs of bytes, the *anchors*. Only the neighbours
that predict them differ, so two costs can be compared however small the sample is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fmtool.formats import Tile
from fmtool.geometry import Layout, PlaneLayout, ceil_div
from fmtool.identify.data import Data, Floats, Places, Untiled, spread
from fmtool.identify.shapes import Lane, Shape, shape_of

_CODED_BYTES = 120
_CONTEXT = 3  # samples on each side
_TRIES = 6  # places looked at for each anchor, to pass over blank areas


class Walk(NamedTuple):
    """How to find the neighbours of a byte."""

    shape: Shape
    pitch: int
    mosaic: bool = False  # neighbours of the same colour are two samples away
    tile: Tile | None = None
    above: int | None = None  # bytes to the row above, where that is not the pitch


class Meter:
    """Costs on one dump. A lower cost is a better reading, and about 8 is no better than noise."""

    def __init__(self, data: Data, count: int = 256, start: int = 0) -> None:
        self.data = data
        self.anchors = _anchors(data, count, start)
        self._tracks: dict[object, Floats] = {}

    def cost(self, layout: Layout) -> float:
        """Bits a byte under `layout`. Padding is read like the first plane."""
        return float(self.costs(layout).mean())

    def costs(self, layout: Layout) -> Floats:
        """The same, for each anchor."""
        offset, row = layout.pix.offset or 0, layout.format
        within = (self.anchors - offset) % layout.sizeimage
        costs = None
        for place in layout.planes:
            above = _above(layout, place)
            walk = Walk(shape_of(place.plane), place.pitch, bool(row.cfa), place.plane.tile, above)
            track = self.track(walk, self.anchors - within + place.offset, offset + place.offset)
            row_index, column = np.divmod(within - place.offset, place.pitch)
            inside = (row_index >= 0) & (row_index < place.allocated_rows) & (column < place.stride)
            costs = track if costs is None else np.where(inside, track, costs)
        assert costs is not None
        return costs

    def track(self, walk: Walk, starts: Places | int, origin: int = 0) -> Floats:
        """The cost of each anchor, were it in a plane that begins at its entry of `starts`."""
        size = walk.shape.size
        columns = (self.anchors - starts) % (walk.pitch if walk.pitch % size else size)
        if walk.tile:
            origin %= walk.pitch * walk.tile.height * (1 + walk.tile.z_order)
        key = (walk, columns.tobytes(), walk.tile and origin)
        if key not in self._tracks:
            data = Untiled(self.data, walk.tile, walk.pitch, origin) if walk.tile else self.data
            track = _measure(data, walk, self.anchors, columns)
            if walk.mosaic:  # a grey scene leaves no mosaic
                plain = self.track(walk._replace(mosaic=False), starts, origin)
                track = min(track, plain, key=np.mean)
            self._tracks[key] = track
        return self._tracks[key]


def _anchors(data: Data, count: int, start: int) -> Places:
    # Nothing lies above the first rows.
    first = start + min((data.size - start) // 40, 1 << 18)
    places = spread(first, data.size - 2 * _CODED_BYTES, count * _TRIES).reshape(count, _TRIES)
    runs = data.take(places, _CODED_BYTES + 60)
    busy = (runs[..., 60:] != runs[..., :-60]).any(2)
    chosen: Places = places[np.arange(count), busy.argmax(1)]
    return chosen


def _above(layout: Layout, place: PlaneLayout) -> int | None:
    """Where planes take turns with the lines of luma, the line above is in another plane."""
    peers = [p.offset for p in layout.planes if p.plane.spec == place.plane.spec]
    if not layout.format.interleaved or len(peers) == 1:
        return None
    return min((place.offset - peer) % place.pitch for peer in peers if peer != place.offset)


def _measure(data: Data, walk: Walk, anchors: Places, columns: Places) -> Floats:
    shape, size = walk.shape, walk.shape.size
    margin = ceil_div(_CONTEXT, min(lane.across for lane in shape.lanes))
    coded = ceil_div(_CODED_BYTES, size)
    length = (coded + 2 * margin) * size
    ups = np.arange(3 if walk.mosaic else 1, -1, -1) * (walk.above or walk.pitch)
    starts = anchors - columns % size - margin * size
    slack = walk.pitch % size
    if slack:  # groups start afresh in each row
        row, group = np.divmod(columns // size - margin, max(1, walk.pitch // size))
        starts = anchors - columns + row * walk.pitch + group * size
    patches = data.take(starts[:, None] - ups, length + slack)
    if slack:
        in_next_row = np.arange(length) >= (walk.pitch - slack - group * size)[:, None]
        patches = np.where(in_next_row[:, None], patches[..., slack:], patches[..., :length])
    bits = np.zeros(len(anchors), np.float32)
    before = None
    for lane, samples in zip(shape.lanes, shape.unpack(patches.reshape(-1, length)), strict=True):
        block = samples.reshape(len(anchors), -1, samples.shape[1])
        step = quantum(block[:, -1], lane.bits)
        values = block.astype(np.float32)
        if step > 1:
            values = np.rint(values / np.float32(step))
        if walk.mosaic:
            errors = _mosaic_errors(values, margin * lane.across)
        else:
            errors, before = _plain_errors(values, lane, margin * lane.across, before)
        most = lane.bits - np.log2(step)
        bits += np.minimum(_entropy(errors), most) * (coded * lane.across * lane.down)
    if shape.spare.any():
        groups = patches[:, -1].reshape(len(anchors), -1, size) & shape.spare
        bits += coded * np.unpackbits(np.bitwise_or.reduce(groups ^ groups[:, :1], 1), 1).sum(
            1, np.float32
        )
    return bits / (coded * size)


def quantum(lines: Floats, bits: int) -> float:
    """The step between the values of deep samples that were widened from fewer bits."""
    if bits <= 8:
        return 1
    gaps = np.abs(lines[:, 2:].astype(np.int32) - lines[:, :-2]).ravel()
    moved = gaps[gaps > 0]
    if not len(moved):
        return 1
    most = (1 << bits - 8) + 1
    if len(moved) < len(gaps) / 10:  # a drawn picture has too few levels to show a step
        used = int(np.bitwise_or.reduce(moved))
        return min(used & -used, most - 1)
    step = int(np.partition(moved, len(moved) // 50)[len(moved) // 50])
    at_step = np.count_nonzero(moved <= step * 1.02 + 1)
    regular = np.count_nonzero(moved <= step * 1.8) < at_step * 1.1 or step < 4
    return step if 1 < step <= most and regular and len(gaps) - len(moved) > at_step / 4 else 1


def _predictions(values: Floats, rows: int, margin: int, step: int) -> Floats:
    """The errors of three predictors: for drawn, for smooth and for noisy pictures."""
    height, width = values.shape[1:]

    def near(up: int, left: int) -> Floats:
        return values[:, height - rows - up : height - up, margin - left : width - margin - left]

    here, left, up = near(0, 0), near(0, step), near(step, 0)
    up_left, up_right = near(step, step), near(step, -step)
    sides = left + up
    guesses = np.empty((3, *here.shape), np.float32)
    np.minimum(np.maximum(sides - up_left, np.minimum(left, up)), np.maximum(left, up), guesses[0])
    np.rint(0.65 * sides - 0.4 * up_left + 0.1 * up_right, out=guesses[1])
    np.rint(0.3 * sides + 0.2 * (up_left + up_right), out=guesses[2])
    return np.subtract(here, guesses, out=guesses)


def _plain_errors(
    values: Floats, lane: Lane, margin: int, before: Floats | None
) -> tuple[Floats, Floats]:
    """The best predictor's errors, less what the lane before foretells; and all the errors."""
    every = _predictions(values, lane.down, margin, 1)
    best = _best(every)
    if before is not None and before.shape == every.shape:
        return _lessened(every[best], before[best]), every
    return every[best], every


def _mosaic_errors(values: Floats, margin: int) -> Floats:
    every = _predictions(values, 2, margin - 1, 2)
    above, errors = every[_best(every)].transpose(1, 0, 2)[:, :, None]
    errors = _lessened(errors[..., 1:-1], errors[..., :-2] + above[..., 1:-1])
    return _lessened(errors, above[..., :-2] + above[..., 2:])


def _best(every: Floats) -> int:
    return int(np.sqrt(np.abs(every)).sum((1, 2, 3)).argmin())


def _lessened(errors: Floats, hint: Floats) -> Floats:
    """`errors` less the part that follows `hint`. Each anchor has one vote on how much."""
    own, other, shared = (
        np.einsum("aij,aij->a", a, b) for a, b in ((errors, errors), (hint, hint), (errors, hint))
    )
    weight = 1 / (own + other + 1)
    share = float((weight * shared).sum() / ((weight * other).sum() + 1e-6))
    if abs(share) < 0.1:
        return errors
    rest: Floats = errors - np.rint(np.float32(share) * hint)
    return rest if np.sqrt(np.abs(rest)).sum() < np.sqrt(np.abs(errors)).sum() else errors


def _entropy(errors: Floats) -> Floats:
    """Bits a sample for each anchor: a fit to the entropy of Laplacian errors of this size."""
    size = np.log2(np.abs(errors) + 1).mean((1, 2))
    bits: Floats = size + 2 * (1 - np.exp(-size / 0.4)) + 1.25 * (1 - np.exp(-size / 3.5))
    return bits
