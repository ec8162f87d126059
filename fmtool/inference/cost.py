"""How many bits a byte a simple spatial predictor needs, if the bytes are read a given way.

Every reading is charged for the same short runs of bytes, the *anchors*. Only the neighbours
that predict them differ, so two costs can be compared however small the sample is.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import log2
from typing import NamedTuple

import numpy as np

from fmtool.formats import Tile
from fmtool.frame import Mask
from fmtool.inference import prediction
from fmtool.inference.data import Data, Floats, Places, Untiled, spread, unlikeness
from fmtool.inference.shapes import Shape, Structure, shape_of
from fmtool.v4l2.layout import Layout, PlaneLayout, ceil_div

DOUBLING_BITS = 25.0  # against rows that are plainly several rows side by side

_COST_WEIGHT = 190.0  # bits of evidence for halving the cost
_COST_FLOOR = 0.7  # below this, drawn pictures differ by chance
_CODED_BYTES = 120
_LANE_MULTIPLE = 60
_DRIFT_SHARE = 0.2
_CONTEXT = 3  # samples on each side
_RANDOM_JUMP = 72  # random bytes differ by 85 on average
_BY_CHANCE, _BY_GREY = 35.0, 5.0  # bits; whole bytes are also equal in a picture without colour
_TILED_PARTS, _PART_BYTES = np.array([8, 44, 80, 116]), 48
_TRIES = 6  # places looked at for each anchor, to pass over blank areas


def cost_bits(cost: float) -> float:
    """A cost in bits a byte, as evidence on the scale of the priors.

    Neighbouring bytes are far from independent, so only the ratio of two costs is trusted.
    """
    return _COST_WEIGHT * log2(cost + _COST_FLOOR)


def hopeful_cost(track: Floats, leader: Floats, structures: Sequence[Structure]) -> float:
    """The least that a first plane's `track` may come to, if other planes take the worst of it."""
    mean = float(track.mean())
    if all(len(structure.shapes) == 1 for structure in structures):
        return mean
    excess = np.sort(np.maximum(track - leader, 0))[len(track) // 3 :]
    return min(mean, max(mean - float(excess.sum()) / len(track), float(leader.mean())))


class Walk(NamedTuple):
    """How to find the neighbours of a byte."""

    shape: Shape
    pitch: int
    mosaic: bool = False  # neighbours of the same colour are two samples away
    tile: Tile | None = None
    above: int | None = None  # bytes to the row above, where that is not the pitch
    signed: bool = False


class Meter:
    """Costs on one dump. A lower cost is a better reading, and about 8 is no better than noise."""

    def __init__(
        self, data: Data, count: int = 256, start: int = 0, stop: int | None = None
    ) -> None:
        self.data = data
        self.anchors = _anchors(data, count, start, stop or data.size)
        self._tracks: dict[object, Floats] = {}

    def cost(self, layout: Layout) -> float:
        """Bits a byte under `layout`. Padding is read like the first plane."""
        return float(self.costs(layout).mean())

    def costs(self, layout: Layout) -> Floats:
        """The same, for each anchor."""
        offset, mosaic = layout.pix.offset or 0, bool(layout.format.cfa)
        frames = self.frame_starts(layout)
        costs = np.zeros(len(self.anchors), np.float32)
        for place in layout.planes:
            plane = place.plane
            walk = Walk(
                shape_of(plane),
                place.pitch,
                mosaic,
                plane.tile,
                _above(layout, place),
                layout.format.signed,
            )
            track = self.track(walk, frames + place.offset, offset + place.offset)
            first = place is layout.planes[0]
            costs = track if first else np.where(self.inside(layout, place), track, costs)
        return costs

    def frame_starts(self, layout: Layout) -> Places:
        """Where the frame of each anchor begins."""
        starts: Places = self.anchors - (self.anchors - (layout.pix.offset or 0)) % layout.sizeimage
        return starts

    def inside(self, layout: Layout, place: PlaneLayout) -> Mask:
        """Which anchors lie in this plane of some frame."""
        within = (self.anchors - (layout.pix.offset or 0)) % layout.sizeimage
        row, column = np.divmod(within - place.offset, place.pitch)
        inside: Mask = (row >= 0) & (row < place.allocated_rows) & (column < place.stride)
        return inside

    def track(self, walk: Walk, starts: Places | int, origin: int = 0) -> Floats:
        """The cost of each anchor, were it in a plane that begins at its entry of `starts`."""
        size, data, anchors = walk.shape.size, self.data, self.anchors
        columns = (anchors - starts) % (walk.pitch if walk.pitch % size else size)
        if walk.tile:
            origin %= walk.pitch * walk.tile.height * (1 + walk.tile.z_order)
        key = (walk, columns.tobytes(), walk.tile and origin)
        if key in self._tracks:
            return self._tracks[key]
        rise = (walk.above or walk.pitch) * (1 + walk.mosaic)
        if walk.tile:
            # The bytes of one anchor lie in several rows of the picture.
            data = Untiled(data, walk.tile, walk.pitch, origin)
            parts = data.place_of(anchors[:, None] + _TILED_PARTS).ravel() - _PART_BYTES // 2
            track = _measure(data, walk, parts, (parts - origin) % size, _PART_BYTES)
            track += _DRIFT_SHARE * _drift(data, parts, rise, _PART_BYTES)
            track = track.reshape(len(anchors), -1).mean(1)
        else:
            drifts = [self.drift(n * rise) for n in range(1, 2 + walk.shape.is_shallow)]
            track = _measure(data, walk, anchors, columns, _CODED_BYTES)
            track += _DRIFT_SHARE * min(drifts, key=np.sum)
        if walk.mosaic:  # a grey scene leaves no mosaic
            track = min(track, self.track(walk._replace(mosaic=False), starts, origin), key=np.sum)
        self._tracks[key] = track
        return track

    def drift(self, lag: int) -> Floats:
        """For each anchor, how unlike its bytes are to those `lag` earlier, in bits."""
        if lag not in self._tracks:
            self._tracks[lag] = _drift(self.data, self.anchors, lag, _CODED_BYTES)
        return self._tracks[lag]

    @cached_property
    def plain_bytes(self) -> float:
        """From 0 to 1, how much of the dump is runs of one byte, other than black and white."""
        runs = self.data.take(self.anchors, _CODED_BYTES)
        level = (runs[:, 1:] == runs[:, :-1]) & (runs[:, 1:] % 255 != 0)
        lit = np.count_nonzero(runs % 255, 1)
        flat = (level.sum(1) > 0.8 * lit) & (lit > _CODED_BYTES / 2) & (runs.min(1) < runs.max(1))
        return min(1.0, float(flat.mean()) / 0.15)

    @cached_property
    def paired_bytes(self) -> bool:
        """Whether bytes come in equal pairs, as do 8-bit values that were widened to 16."""
        runs = self.data.take(self.anchors & ~1, _CODED_BYTES)
        changes = runs[:, 1:] != runs[:, :-1]
        paired = ~changes[:, ::2].any(1) & (changes.sum(1) > _CODED_BYTES / 10)
        return bool(paired.mean() > 0.4)

    def coincidence(self, shape: Shape) -> float:
        """Bits against a shape that would leave equal bytes side by side only by chance."""
        if shape.size == 1:
            return _BY_CHANCE * self.paired_bytes
        if any(sample.runs[0].bits % 8 for sample in shape.plane.samples):
            return _BY_CHANCE * max(self.plain_bytes, self.paired_bytes)
        if self.paired_bytes:  # then either byte order gives the same samples
            return _BY_GREY * shape.plane.big_endian
        return _BY_GREY * self.plain_bytes

    def doubling(self, pitch: int, where: Mask | slice = slice(None)) -> float:
        """From 0 to 1, how clearly rows of `pitch` bytes are several rows side by side."""
        found = 0.0
        for parts in (n for n in (2, 3) if pitch % n == 0):
            # Whole groups aside, so that like is still compared with like.
            aside = pitch // parts // 3 // _LANE_MULTIPLE * _LANE_MULTIPLE or 12
            whole, part = (self.drift(lag)[where] for lag in (pitch, pitch // parts))
            unrelated = self.drift(pitch // parts + aside)[where]
            gain = unrelated - part
            if len(gain) > 8 and gain.mean() > 0.1 + 3 * gain.std() / np.sqrt(len(gain)):
                share = gain.mean() / max((unrelated - whole).mean(), gain.mean())
                found = max(found, min(1.0, float(share - 0.6) / 0.3))
        return found


def _drift(data: Data, anchors: Places, lag: int, length: int) -> Floats:
    here, there = data.take(np.stack([anchors, anchors - lag]), length)
    return unlikeness(here, there)


def _anchors(data: Data, count: int, start: int, stop: int) -> Places:
    """Blank and random runs cost the same however they are read, so others are preferred."""
    first = start + min((stop - start) // 40, 1 << 18)  # nothing lies above the first rows
    places = spread(first, stop - 2 * _CODED_BYTES, count * _TRIES).reshape(count, _TRIES)
    runs = data.take(places, _CODED_BYTES + _LANE_MULTIPLE).astype(np.int16)
    busy = (runs[..., _LANE_MULTIPLE:] != runs[..., :-_LANE_MULTIPLE]).any(2)
    jumps = np.abs(runs[..., _LANE_MULTIPLE:] - runs[..., :-_LANE_MULTIPLE]).mean(2)
    orderly = jumps < _RANDOM_JUMP
    chosen: Places = places[np.arange(count), (busy * 2 + orderly).argmax(1)]
    return chosen


def _above(layout: Layout, place: PlaneLayout) -> int | None:
    """Where planes take turns with the lines of luma, the line above is in another plane."""
    peers = [p.offset for p in layout.planes if p.plane.spec == place.plane.spec]
    if not layout.format.interleaved or len(peers) == 1:
        return None
    return min((place.offset - peer) % place.pitch for peer in peers if peer != place.offset)


def _measure(data: Data, walk: Walk, anchors: Places, columns: Places, span: int) -> Floats:
    shape, size = walk.shape, walk.shape.size
    margin = ceil_div(_CONTEXT, min(lane.across for lane in shape.lanes))
    coded = ceil_div(span, size)
    length = (coded + 2 * margin) * size
    dithered = shape.is_shallow
    ups = np.arange(3 if walk.mosaic else 1 + dithered, -1, -1) * (walk.above or walk.pitch)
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
        blocks = samples.reshape(len(anchors), -1, samples.shape[1])
        blocks = blocks ^ 1 << lane.bits - 1 if walk.signed else blocks
        values, most, lost = prediction.without_idle_bits(blocks, lane.bits)
        if walk.mosaic:
            each = prediction.mosaic_bits(values, margin * lane.across)
        else:
            each, before = prediction.plain_bits(
                values, lane.down, margin * lane.across, before, dithered
            )
        bits += (np.minimum(each, most) + lost) * (coded * lane.across * lane.down)
    if shape.spare.any():
        groups = patches[:, -1].reshape(len(anchors), -1, size) & shape.spare
        bits += coded * np.unpackbits(np.bitwise_or.reduce(groups ^ groups[:, :1], 1), 1).sum(
            1, np.float32
        )
    costs: Floats = bits / (coded * size)
    if slack:  # the bytes stepped over are not free, or skipping rubbish would pass for skill
        ahead = walk.pitch - slack - columns
        share = (np.minimum(ahead + slack, span) - np.clip(ahead, 0, span)).clip(0) / span
        ends = data.take((anchors + ahead)[:, None] - [0, walk.pitch], slack)
        costs = costs * (1 - share) + share * 8 * (ends[:, 0] != ends[:, 1]).mean(1)
    return costs
