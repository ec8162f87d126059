"""Proposing how the first plane lies: its pitch, its shape, where rows start and how wide they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import log2
from typing import NamedTuple

import numpy as np

from fmtool.formats import PixelFormat
from fmtool.geometry import Layout, tight_stride
from fmtool.identify import priors, seams
from fmtool.identify.cost import Meter, Walk
from fmtool.identify.data import Data, Floats, Untiled
from fmtool.identify.period import LEAST_PITCH, Period, row_periods, row_starts
from fmtool.identify.shapes import Shape, Structure
from fmtool.identify.tiles import tilings
from fmtool.limits import MAX_SIDE
from fmtool.pixformat import PixFormat

_COST_WEIGHT = 170.0  # bits of evidence for halving the cost
_COST_FLOOR = 0.35  # below this, drawn pictures differ by chance
_MOST_PITCHES = 14
_MOST_RASTERS = 8
_REACH = 45.0  # bits behind the best that later evidence can still make up


def cost_bits(cost: float) -> float:
    """A cost in bits a byte, as evidence on the scale of the priors.

    Neighbouring bytes are far from independent, so only the ratio of two costs is trusted.
    """
    return _COST_WEIGHT * log2(cost + _COST_FLOOR)


class Width(NamedTuple):
    bits: float  # for the seams at both ends of a row, and for the padding
    pixels: int
    filling: int | None  # what the padding holds
    seam: float  # the evidence that rows start where they are said to


@dataclass(frozen=True, eq=False)
class Raster:
    data: Data  # untiled, if need be
    walk: Walk
    start: int  # of some row
    structures: tuple[Structure, ...]  # that begin with such a plane
    cost: float
    stride: int  # the first plane's `bytesperline`

    @property
    def top_rows(self) -> int:
        """A number of rows that is unlikely to pass the end of the first plane."""
        pitch, shape = self.walk.pitch, self.walk.shape
        return max(
            8, min(self.data.size // pitch // 3, pitch * shape.plane.pixels // shape.size // 2)
        )

    def widths(self, start: int, rows: int, known: PixFormat) -> list[Width]:
        """The likely widths, best first, judged on `rows` rows from `start` on."""
        shape, pitch = self.walk.shape, self.walk.pitch
        row = self.structures[0].row
        profile = seams.columns(self.data, shape, pitch, start, rows)
        if row.interleaved:
            seam = float(profile.evidence[0])
            return [Width(-seam, self.stride // shape.size * shape.plane.pixels, None, seam)]
        full = pitch // shape.size * shape.plane.pixels
        options = {full, *profile.strongest(4, full // 4)}
        options |= {a for a, b in profile.runs if b >= full and a >= full // 4}
        options |= {w for w in priors.COMMON_WIDTHS if 0 < full - w < 256 and w > full // 2}
        widths = [
            _width(profile, row, pitch, pixels, full)
            for pixels in ([known.width] if known.width else options)
            if row.planes[0].row_bytes(pixels) <= pitch
        ]
        return sorted(widths, key=lambda width: width.bits + priors.width_bits(width.pixels))


def _width(profile: seams.Profile, row: PixelFormat, pitch: int, pixels: int, full: int) -> Width:
    plane = row.planes[0]
    seam = float(profile.evidence[0])
    first, last = profile.kind(0, 2), profile.kind(min(pixels, full) - 2, min(pixels, full))
    bits = priors.border_bits(last, first) - seam
    tight = tight_stride(row, plane, pixels) * plane.lines
    bits += priors.padding_bits(tight, pitch, plane.size / plane.pixels)
    if pixels >= full:
        return Width(bits, pixels, None, seam)
    filling = profile.kind(pixels, full)
    if profile.copies[pixels:full].all() and not profile.copies[pixels - 4 : pixels].any():
        return Width(bits - 2, pixels, filling, seam)
    bits += priors.filling_bits(filling) - float(profile.evidence[pixels])
    if filling == first >= 0:  # the same margin on both sides is part of the picture
        bits += 10
    return Width(bits, pixels, filling, seam)


class _Trial(NamedTuple):
    walk: Walk
    start: int


class Proposer:
    """Tries shapes and pitches on a small sample, and keeps the few that are worth more."""

    def __init__(self, data: Data, structures: Sequence[Structure], known: PixFormat) -> None:
        self._data, self._known = data, known
        self._meter = Meter(data, 64, known.offset or 0)
        self._tracks: dict[_Trial, Floats] = {}
        self._kinds: dict[Walk, list[Structure]] = {}
        for structure in structures:
            walk = Walk(structure.shapes[0], 0, structure.mosaic, structure.row.planes[0].tile)
            if not structure.row.interleaved:
                self._kinds.setdefault(walk, []).append(structure)
        self._interleaved = [s for s in structures if s.row.interleaved]
        self._row_starts: dict[int, list[int]] = {}
        self.periods = row_periods(data, known.offset or 0)

    def rasters(self) -> list[Raster]:
        pitches = self._pitches()
        plain = [walk for walk in self._kinds if not walk.tile]
        swept: set[int] = set()
        for pitch in pitches[:1]:
            self._sweep(plain, pitch, swept)
        for _ in range(2):
            leaders = dict.fromkeys(t.walk._replace(pitch=0) for t in self._ranked())
            for walk in list(leaders)[:3] + [w for w in plain if w.shape.size == 1]:
                for pitch in pitches:
                    self._try(walk._replace(pitch=pitch), self._known.offset or 0)
            for trial in self._ranked()[:1]:
                self._sweep(plain, trial.walk.pitch, swept)
                if trial.walk.pitch % 2 == 0 and not self._known.bytesperline:
                    self._sweep([w for w in plain if w.mosaic], trial.walk.pitch // 2, set())
        self._try_tiles()
        by_turns = sorted(self._by_turns([p.pitch for p in self.periods[:2]]), key=lambda r: r.cost)
        return [*self._chosen(), *by_turns[:2]]

    def _pitches(self) -> list[int]:
        known = self._known
        if known.bytesperline and known.bytesperline[0]:
            return list({known.bytesperline[0] * walk.shape.plane.lines for walk in self._kinds})
        pitches = [p for period in self.periods[:5] for p in self._near(period)]
        for period in self.periods[:2]:
            pitches += [period.pitch * 2]
            pitches += [period.pitch // n for n in (2, 3) if period.pitch % n == 0]
        pitches = [p for p in dict.fromkeys(pitches) if LEAST_PITCH <= p <= self._data.size // 4]
        return pitches[:_MOST_PITCHES]

    def _near(self, period: Period) -> list[int]:
        """A peak, and the roundest pitches close by: slanted texture moves a peak a little."""
        size = self._data.size - (self._known.offset or 0)
        reach = 4 + 2 * period.doubt
        around = range(max(1, period.pitch - reach), period.pitch + reach + 1)
        fitting = [pitch for pitch in around if 2 * size % pitch == 0]
        closest = sorted(fitting, key=lambda pitch: abs(pitch - period.pitch))[:1]
        return [period.pitch, *closest, max(around, key=lambda pitch: pitch & -pitch)]

    def _sweep(self, walks: Sequence[Walk], pitch: int, swept: set[int]) -> None:
        if pitch in swept or pitch < LEAST_PITCH:
            return
        swept.add(pitch)
        starts = self._starts(pitch)
        for walk in walks:
            for start in starts:
                self._try(walk._replace(pitch=pitch), start)

    def _starts(self, pitch: int) -> list[int]:
        if self._known.offset is not None:
            return [self._known.offset]
        if pitch not in self._row_starts:
            self._row_starts[pitch] = self._measured_starts(pitch)
        return self._row_starts[pitch]

    def _measured_starts(self, pitch: int) -> list[int]:
        size = self._data.size
        starts = [0]
        rows = max(8, min(size // pitch // 3, pitch // 4))
        for column, doubt in row_starts(self._data, pitch, rows)[:2]:
            near = [c % pitch for c in range(column - doubt + 1, column + doubt)]
            fitting = [c for c in near if 4 * (size - c) % pitch == 0]
            starts += [*fitting[:1], min([column, *near], key=priors.offset_bits)]
            starts += [column] if 0 not in near else []
        return list(dict.fromkeys([*starts, size % pitch]))

    def _try(self, walk: Walk, start: int) -> None:
        trial = _Trial(walk, start)
        needed = walk.shape.size * -(-(self._known.width or 8) // walk.shape.plane.pixels)
        if trial not in self._tracks and walk.pitch + walk.shape.size > max(
            needed, 4 * walk.shape.size
        ):
            self._tracks[trial] = self._meter.track(walk, start, start)

    def _try_tiles(self) -> None:
        known = self._known
        for tile in dict.fromkeys(walk.tile for walk in self._kinds if walk.tile):
            found = tilings(self._data, tile, known.offset)
            for walk in (walk for walk in self._kinds if walk.tile == tile):
                for pitch, origin in found:
                    self._try(walk._replace(pitch=pitch), origin)
        for walk, kinds in self._kinds.items():
            for row in (structure.row for structure in kinds):
                plane = row.planes[0]
                stated = known.bytesperline[0] if known.bytesperline else 0
                if stride := stated or (known.width and tight_stride(row, plane, known.width)):
                    pitch = stride * plane.lines
                    if not walk.tile or pitch % (walk.tile.width * (1 + walk.tile.z_order)) == 0:
                        self._try(walk._replace(pitch=pitch), known.offset or 0)

    def _ranked(self) -> list[_Trial]:
        return sorted(self._tracks, key=self._bits().__getitem__)

    def _bits(self) -> dict[_Trial, float]:
        """The best that each trial can hope for. Other planes may yet take its worst anchors."""
        if not self._tracks:
            return {}
        tracks = np.array(list(self._tracks.values()))
        means = tracks.mean(1)
        leader = tracks[means.argmin()]
        excess = np.sort(np.maximum(tracks - leader, 0), 1)[:, tracks.shape[1] // 2 :]
        hopeful = np.maximum(means - 0.8 * excess.sum(1) / tracks.shape[1], means.min())
        bits = {}
        for trial, mean, hope in zip(self._tracks, means.tolist(), hopeful.tolist(), strict=True):
            kinds = self._kinds[trial.walk._replace(pitch=0)]
            planar = len(kinds[0].shapes) > 1 or len(kinds[-1].shapes) > 1
            misfit = 4 * bool(trial.walk.pitch % trial.walk.shape.size)
            misfit += 3 * bool(4 * (self._data.size - trial.start) % trial.walk.pitch)
            prior = min(map(priors.structure_bits, kinds)) + 2 * bool(trial.start) + misfit
            bits[trial] = cost_bits(hope if planar else mean) + prior
        return bits

    def _chosen(self) -> Iterator[Raster]:
        bits = self._bits()
        ranked = sorted(bits, key=bits.__getitem__)
        walks = dict.fromkeys(t.walk for t in ranked if bits[t] < bits[ranked[0]] + _REACH)
        seen: dict[object, int] = {}
        kept = 0
        for walk in walks:
            # Many pitches of one shape, or the reverse, must not crowd out the rest.
            kind = walk._replace(pitch=0)
            seen[kind] = seen.get(kind, 0) + 1
            if seen[kind] > 3 or kept >= _MOST_RASTERS:
                continue
            kept += 1
            if not walk.tile:
                for start in self._starts(walk.pitch):
                    self._try(walk, start)
            costs = {t.start: float(c.mean()) for t, c in self._tracks.items() if t.walk == walk}
            for start, cost in costs.items():
                if cost_bits(cost) < cost_bits(min(costs.values())) + _REACH / 2:
                    data = self._data
                    view = Untiled(data, walk.tile, walk.pitch, start) if walk.tile else data
                    stride = walk.pitch // walk.shape.plane.lines
                    yield Raster(view, walk, start, tuple(self._kinds[kind]), cost, stride)

    def _by_turns(self, pitches: list[int]) -> Iterator[Raster]:
        """Formats whose planes take turns row by row. Their period spans several lines."""
        offset = self._known.offset or 0
        least = min((float(track.mean()) for track in self._tracks.values()), default=8)
        for structure in self._interleaved:
            row = structure.row
            rows = row.planes[0].rows
            widths = [int(p * n * 8 / rows / row.bits_per_pixel) for p in pitches for n in (1, 3)]
            for width in {self._known.width} if self._known.width else set(widths):
                if width % 2 or not LEAST_PITCH <= width <= MAX_SIDE:
                    continue
                layout = Layout.of(PixFormat(row, width, rows, offset=offset))
                cost = self._meter.cost(layout)
                if cost_bits(cost) < cost_bits(least) + _REACH / 4:
                    walk = Walk(structure.shapes[0], layout.sizeimage)
                    yield Raster(
                        self._data, walk, offset, (structure,), cost, layout.bytesperline[0]
                    )
