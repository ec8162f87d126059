"""Proposing rasters: shapes and pitches are tried on a small sample, and a few are kept."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fmtool.inference import priors
from fmtool.inference.cost import DOUBLING_BITS, Meter, Walk, cost_bits
from fmtool.inference.data import Data, Floats, Untiled
from fmtool.inference.period import LEAST_PITCH, row_periods
from fmtool.inference.pitches import fits, likely_pitches, likely_starts
from fmtool.inference.raster import Raster
from fmtool.inference.shapes import Shape, Structure
from fmtool.inference.tiles import groups_across, tilings
from fmtool.support.limits import MAX_SIDE
from fmtool.v4l2.layout import Layout, tight_stride
from fmtool.v4l2.spec import DumpSpec

_CHROMA_HOPE = 3.0  # bits that other planes may save, once they are read as what they are
_MOST_SHAPES = 14
_MOST_RASTERS = 10
_REACH = 45.0  # bits behind the best that later evidence can still make up


class _Trial(NamedTuple):
    walk: Walk
    start: int


class Proposer:
    def __init__(
        self, data: Data, structures: Sequence[Structure], known: DumpSpec, stop: int | None = None
    ) -> None:
        """With `stop`, only the bytes before it are looked at."""
        self._data, self._known = data, known
        self._meter = Meter(data, 64, known.offset or 0, stop)
        self._doubled = cache(self._meter.doubling)
        self._tracks: dict[_Trial, Floats] = {}
        self._kinds: dict[Walk, list[Structure]] = {}
        for structure in structures:
            walk = Walk(structure.shapes[0], 0, structure.mosaic, structure.row.planes[0].tile)
            if not structure.row.interleaved:
                self._kinds.setdefault(walk, []).append(structure)
        self._misfits: dict[_Trial, float] = {}
        self._lumas = {s.shapes[0] for s in structures if len(s.shapes) > 1}
        self._interleaved = [s for s in structures if s.row.interleaved]
        self._row_starts: dict[int, list[int]] = {}
        self._plain = [w for w in self._kinds if not w.tile and self._has_groups(w.shape)]
        self.periods = row_periods(data, known.offset or 0, stop)

    def rasters(self) -> list[list[Raster]]:
        """The most promising first. Those of one list differ only in where rows start."""
        pitches = self._pitches()
        plain = self._plain
        swept: set[int] = set()
        for pitch in pitches[:1]:
            self._sweep(plain, pitch, swept)
        for _ in range(2):
            leaders = dict.fromkeys(t.walk._replace(pitch=0) for t in self._ranked())
            for walk in list(leaders)[:3] + [w for w in plain if w.shape.size == 1]:
                for pitch in pitches:
                    self._try(walk._replace(pitch=pitch), self._known.offset or 0)
            for trial in self._ranked()[:1]:
                self._sweep(
                    [w for w in leaders if not w.tile][:_MOST_SHAPES], trial.walk.pitch, swept
                )
                if trial.walk.pitch % 2 == 0 and not self._known.bytesperline:
                    self._sweep([w for w in plain if w.mosaic], trial.walk.pitch // 2, set())
        self._try_tiles()
        self._try_blocks()
        self._try_stated()
        by_turns = sorted(self._by_turns([p.pitch for p in self.periods[:2]]), key=lambda r: r.cost)
        return [*self._chosen(), *([raster] for raster in by_turns[:2])]

    def at_pitch(self, pitch: int, count: int) -> list[list[Raster]]:
        """The best few shapes at a pitch that later evidence points to."""
        self._sweep(self._plain, pitch, set())
        bits = self._bits(hopeful=False)
        trials = sorted((t for t in bits if t.walk.pitch == pitch), key=bits.__getitem__)
        walks = dict.fromkeys(trial.walk for trial in trials if not trial.walk.tile)
        return [list(self._at_each_start(walk)) for walk in list(walks)[:count]]

    def as_luma(self, pitches: Iterable[int]) -> list[list[Raster]]:
        """The usual luma planes, which their chroma can hide from a first look."""
        walks = [
            walk
            for walk in self._plain
            if any(
                len(kind.shapes) > 1 and priors.structure_bits(kind) < priors.USUAL_FORMAT / 2
                for kind in self._kinds[walk]
            )
        ]
        allowed = [p for p in dict.fromkeys(pitches) if p in self._pitches()]
        found = (list(self._at_each_start(w._replace(pitch=p))) for p in allowed for w in walks)
        return [rasters for rasters in found if rasters]

    def as_bands(self, pitch: int) -> list[list[Raster]]:
        """Rows of tiles of `pitch` bytes, which in a faint picture pass for very long rows."""
        found = []
        for walk in self._kinds:
            if walk.tile and pitch % (2 * walk.tile.width * walk.tile.height) == 0:
                untiled = walk._replace(pitch=pitch // walk.tile.height)
                if walk.shape.size == 1 and untiled.pitch >= 8 * walk.tile.width:
                    self._try(untiled, self._known.offset or 0)
                    found.append(list(self._at_each_start(untiled)))
        return [rasters for rasters in found if rasters]

    def _has_groups(self, shape: Shape) -> bool:
        """Whether bytes a group apart are the more alike. This spares trying most large groups."""
        small = shape.size <= 4 or self._known.format is not None
        # After an odd number of pixels, a mosaic's colours return only with the second group.
        lags = (shape.size, shape.size * (1 + shape.plane.pixels % 2))
        return small or any(self._has_dip(lag, 2 - shape.size % 2) for lag in lags)

    def _has_dip(self, lag: int, step: int) -> bool:
        shorter, own, longer = (self._meter.drift(lag + n).mean() for n in (-step, 0, step))
        return bool(own < (shorter + longer) / 2 - 0.003)

    def _pitches(self) -> list[int]:
        known = self._known
        if known.bytesperline and known.bytesperline[0]:
            return list({known.bytesperline[0] * walk.shape.plane.lines for walk in self._kinds})
        return likely_pitches(self.periods, self._data.size - (known.offset or 0))

    def _sweep(self, walks: Sequence[Walk], pitch: int, swept: set[int]) -> None:
        if pitch in swept or pitch < LEAST_PITCH:
            return
        swept.add(pitch)
        starts = self._starts(pitch)
        for walk in walks:
            usual = min(map(priors.structure_bits, self._kinds[walk])) <= priors.USUAL_FORMAT + 1
            for start in starts if usual or len(walks) < 4 else starts[:2]:
                self._try(walk._replace(pitch=pitch), start)

    def _starts(self, pitch: int) -> list[int]:
        if self._known.offset is not None:
            return [self._known.offset]
        if pitch not in self._row_starts:
            self._row_starts[pitch] = likely_starts(self._data, pitch)
        return self._row_starts[pitch]

    def _header(self, pitch: int) -> int:
        return self._data.size % pitch if self._known.offset is None else self._known.offset

    def _try(self, walk: Walk, start: int) -> None:
        trial = _Trial(walk, start)
        needed = walk.shape.size * -(-(self._known.width or 8) // walk.shape.plane.pixels)
        if trial not in self._tracks and walk.pitch + walk.shape.size > max(
            needed, 4 * walk.shape.size
        ):
            self._tracks[trial] = self._meter.track(walk, start, start)
            self._misfits[trial] = self._misfit(walk, start)

    def _try_tiles(self) -> None:
        known = self._known
        for tile in dict.fromkeys(walk.tile for walk in self._kinds if walk.tile):
            shown = (
                self._known.format
                or tile.width == 4
                or self._has_dip(tile.width, min(4, tile.width // 4))
            )
            found = tilings(self._data, tile, known.offset) if shown else []
            if found:  # the rows of one tile pass for those of a narrow picture
                narrow = [t for t in self._tracks if not t.walk.tile and t.walk.pitch == tile.width]
                self._tracks = {t: track for t, track in self._tracks.items() if t not in narrow}
            for walk in (walk for walk in self._kinds if walk.tile == tile):
                for pitch, origin in found:
                    self._try(walk._replace(pitch=pitch), origin)
                for pitch in self._usual_pitches(walk) if found and tile.height > 4 else ():
                    self._try(walk._replace(pitch=pitch), known.offset or 0)

    def _usual_pitches(self, walk: Walk) -> list[int]:
        """Of the common sizes that fill the file. Tall tiles leave few rows to measure one by."""
        size, row = self._data.size - (self._known.offset or 0), self._kinds[walk][0].row
        layouts = (Layout.of(DumpSpec(row, w, h)) for w, h in priors.COMMON_SIZES if w >= h)
        fitting = [each for each in layouts if size % each.sizeimage == 0]
        fitting.sort(key=lambda each: -each.sizeimage)
        return [each.planes[0].pitch for each in fitting[:2]]

    def _try_blocks(self) -> None:
        """Groups of several lines lie like tiles, and hide their period as tiles do."""
        offset = self._known.offset or 0
        for walk in (walk for walk in self._plain if walk.shape.plane.lines > 1):
            for across in groups_across(self._data, walk.shape, offset):
                self._try(walk._replace(pitch=across * walk.shape.size), offset)

    def _try_stated(self) -> None:
        """The pitches that a stated stride or width implies."""
        known = self._known
        for walk, kinds in self._kinds.items():
            for row in (structure.row for structure in kinds):
                plane = row.planes[0]
                stated = known.bytesperline[0] if known.bytesperline else 0
                if stride := stated or (known.width and tight_stride(row, plane, known.width)):
                    pitch = stride * plane.lines
                    if not walk.tile or pitch % (walk.tile.width * (1 + walk.tile.z_order)) == 0:
                        self._try(walk._replace(pitch=pitch), known.offset or 0)

    def _doubling(self, walk: Walk) -> float:
        if walk.tile:
            return 0
        if not walk.mosaic:
            return self._doubled(walk.pitch)
        # The colours of a mosaic defeat that test, but exact copies are plain in any format.
        parts = (2 * walk.pitch // n for n in (2, 3) if 2 * walk.pitch % n == 0)
        own = float(self._meter.drift(2 * walk.pitch).mean())
        return any(self._meter.drift(part).mean() < min(own + 0.01, 0.3) for part in parts)

    def _ranked(self) -> list[_Trial]:
        return sorted(self._tracks, key=self._bits().__getitem__)

    def _bits(self, hopeful: bool = True) -> dict[_Trial, float]:
        """A first guess at how each trial will fare; `hopeful` of what chroma will save."""
        if not self._tracks:
            return {}
        costs = {trial: cost_bits(float(track.mean())) for trial, track in self._tracks.items()}
        # What each anchor costs under those few readings that suit it best.
        least = np.sort(np.array(list(self._tracks.values())), 0)[:3].mean(0)
        leader = self._tracks[min(costs, key=costs.__getitem__)]
        bits = {}
        for trial, cost in costs.items():
            if hopeful and trial.walk.shape in self._lumas and not trial.walk.mosaic:
                # Where a mosaic fits, so may plain luma with interleaved chroma after it.
                mosaic = _Trial(trial.walk._replace(mosaic=True), trial.start)
                cost = min(cost - _CHROMA_HOPE, costs.get(mosaic, cost) + _CHROMA_HOPE)
                own = self._tracks[trial] <= 1.4 * least + 0.7
                if 0.28 < own.mean() < 0.85 and own[:12].mean() > 0.3:
                    ratio = (self._tracks[trial][own].mean() + 0.3) / (leader[own].mean() + 0.3)
                    cost = min(cost, cost_bits(float(leader.mean() * max(ratio, 0.95))))
            bits[trial] = cost + self._misfits[trial]
        return bits

    def _misfit(self, walk: Walk, start: int) -> float:
        """What speaks against a trial, besides its cost."""
        shape, pitch = walk.shape, walk.pitch
        bits = min(map(priors.structure_bits, self._kinds[walk._replace(pitch=0)]))
        bits += 4 * bool(pitch % shape.size) + 3 * (not fits(self._data.size - start, pitch))
        bits -= 3 * bool(walk.tile and pitch in priors.COMMON_WIDTHS)
        bits += bool(pitch % 4) + 2 * bool(pitch % 16)
        bits += DOUBLING_BITS * self._doubling(walk) + self._meter.coincidence(shape)
        bits += priors.smallness(pitch * shape.plane.pixels // shape.size)
        return bits + priors.offset_bits(start) / (1 if walk.tile else 3)

    def _chosen(self) -> Iterator[list[Raster]]:
        """By turns from the plain and the hopeful ranking, so that neither crowds the other."""
        rankings = []
        for bits in (self._bits(hopeful=False), self._bits()):
            best = min(bits.values(), default=0)
            near = [t for t in bits if bits[t] < best + _REACH / (2 if t.walk.tile else 1)]
            rankings.append(dict.fromkeys(t.walk for t in sorted(near, key=bits.__getitem__)))
        kinds: list[Walk] = []
        for walk in dict.fromkeys(w for pair in zip_longest(*rankings) for w in pair if w):
            kind = walk._replace(pitch=0)
            if kinds.count(kind) < 3 and len(kinds) < _MOST_RASTERS:
                kinds.append(kind)
                yield list(self._at_each_start(walk))

    def _at_each_start(self, walk: Walk) -> Iterator[Raster]:
        for start in () if walk.tile else self._starts(walk.pitch):
            self._try(walk, start)
        costs = {t.start: float(c.mean()) for t, c in self._tracks.items() if t.walk == walk}
        kinds = tuple(self._kinds[walk._replace(pitch=0)])
        for start, cost in costs.items():
            if cost_bits(cost) < cost_bits(min(costs.values())) + _REACH / 2:
                view = (
                    Untiled(self._data, walk.tile, walk.pitch, start) if walk.tile else self._data
                )
                yield Raster(view, walk, start, kinds, cost, walk.pitch // walk.shape.plane.lines)

    def _by_turns(self, pitches: list[int]) -> Iterator[Raster]:
        """Formats whose planes take turns row by row. Their period spans several lines."""
        least = min((float(track.mean()) for track in self._tracks.values()), default=8)
        for structure in self._interleaved:
            row = structure.row
            rows = row.planes[0].rows
            widths = [int(p * n * 8 / rows / row.bits_per_pixel) for p in pitches for n in (1, 3)]
            for width in {self._known.width} if self._known.width else set(widths):
                if width % 2 or not LEAST_PITCH <= width <= MAX_SIDE:
                    continue
                layout = Layout.of(DumpSpec(row, width, rows))
                cost, offset = min(
                    (self._meter.cost(Layout.of(replace(layout.pix, offset=at))), at)
                    for at in {self._known.offset or 0, self._header(layout.sizeimage)}
                )
                if cost_bits(cost) < cost_bits(least) + _REACH / 4:
                    walk = Walk(structure.shapes[0], layout.sizeimage)
                    yield Raster(
                        self._data, walk, offset, (structure,), cost, layout.bytesperline[0]
                    )
