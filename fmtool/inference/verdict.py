"""How far the best reading can be trusted."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from fmtool.formats import PixelFormat, all_formats
from fmtool.formats.plane import PADDING
from fmtool.inference import priors
from fmtool.inference.content import Blocks
from fmtool.inference.reading import Reading
from fmtool.inference.search import Search
from fmtool.inference.shapes import Variant
from fmtool.inference.tiles import WIDEST_TILE
from fmtool.v4l2.spec import DumpSpec

_SURE_MARGIN = 8.0  # bits ahead of every reading with another layout
_HOPELESS = 18.0
_LIKELY_MARGIN = 1.5
_TEMPER = 0.7  # the bits are estimates, so odds are taken at less than face value
_SOME_ROWS, _CLEAR_ROWS = 3.5, 6.0  # standard deviations
_PROMINENT = 9.0
_PLAIN_FIT = 10.0  # bits that the size of a file without header or cut frame can take to explain
_MOST_MISFIT = {"repeats": 8, "rows": 10, "colour": 26, "depth": 15, "mosaic": 6, "filling": 8}
_FAR_CHEAPER = 30.0
_ODD_SIZE = 28.0
_DIM = 9.0  # bits that a missing mosaic counts for, when samples span only a few codes
_FAINT_MOSAIC = 1.0  # standard deviations
_SWAPPED = {"B": "R", "Cr": "Cb", "A": PADDING, "Z": "Y"}


@cache
def twin_class(row: PixelFormat) -> object:
    """Equal for rows that differ only in depth, or by swapping U with V or R with B."""
    words = [
        [_SWAPPED.get(f.component, f.component) for f in word if len(word) != 2 or f[0] != PADDING]
        for plane in row.planes
        for word in plane.words
    ]
    return repr(words), row.signed, row.cfa and row.cfa[0] == "G"


@cache
def _meaning(row: PixelFormat) -> object:
    """Equal for rows that make the same picture of the same bytes."""
    specs = [plane.spec.replace("A", PADDING).replace("Z", "Y") for plane in row.planes]
    return tuple(specs), row.cfa, row.signed, row.model


@cache
def _tile_areas() -> set[int]:
    tiles = (plane.tile for row in all_formats() for plane in row.planes)
    return {tile.width * tile.height for tile in tiles if tile}


def _place(reading: Reading) -> object:
    """Everything of the geometry that moves a sample."""
    pix = reading.pix
    return reading.structure, replace(
        pix, format=None, bit_align=None, endian=None, packing=None, scanlines=None,
        plane_offsets=tuple(place.offset for place in reading.layout.planes),
    )  # fmt: skip


def row_of(reading: Reading) -> PixelFormat:
    return reading.variant.row if reading.variant else reading.structure.row


class Ranking:
    def __init__(self, search: Search, hints: priors.Hints) -> None:
        self.search = search
        named = (reading.weighed(name=hints.bits(reading.pix)) for reading in search.readings)
        self.readings = sorted(named, key=lambda reading: reading.bits)

    @property
    def best(self) -> Reading:
        return self.readings[0]

    @cached_property
    def listed(self) -> list[tuple[Reading, float]]:
        """Readings and their odds, without those that give the same picture as a better one."""
        distinct: dict[object, Reading] = {}
        for reading in self.readings[:80]:
            if reading.bits < self.best.bits + _HOPELESS or self.is_twin(self.best, reading):
                distinct.setdefault((_place(reading), _meaning(row_of(reading))), reading)
        readings = list(distinct.values())
        depth = row_of(self.best).bits
        twins = [r for r in readings[1:] if self.is_twin(self.best, r) and row_of(r).bits == depth]
        if twins and readings.index(twins[0]) > 2:  # colours mislead more often than the odds say
            readings.remove(twins[0])
            readings.insert(2, twins[0])
        behind = np.array([reading.bits - self.best.bits for reading in readings])
        odds = 2 ** (-_TEMPER * np.minimum.accumulate(behind[::-1])[::-1])
        doubt = {"sure": 0.001, "likely": 0.1}.get(self.verdict, 0.6)
        return list(zip(readings, (odds / odds.sum() * (1 - doubt)).tolist(), strict=True))

    def is_twin(self, one: Reading, other: Reading) -> bool:
        return twin_class(row_of(one)) == twin_class(row_of(other)) and _place(one) == _place(other)

    def same_picture(self, reading: Reading) -> list[PixelFormat]:
        """The other rows that would decode these bytes alike."""
        own = row_of(reading)
        rows = [v.row for v in reading.structure.variants if v.row.name != own.name]
        return list({row.name: row for row in rows if _meaning(row) == _meaning(own)}.values())

    @cached_property
    def rival(self) -> Reading | None:
        """The best reading with another layout."""
        return next((r for r in self.readings if not self.is_twin(self.best, r)), None)

    @cached_property
    def rows_shown(self) -> float:
        """How much better the row above predicts than some unrelated bytes, in deviations."""
        if not self.readings:
            return 0
        raster = self.best.raster
        walk, meter = raster.walk, self.search.meter
        unit = walk.shape.size * (walk.tile.width if walk.tile else 1) * 2
        decoy = walk._replace(above=walk.pitch * 2 + (walk.pitch * 382 // 1000 // unit + 1) * unit)
        starts = meter.frame_starts(self.best.layout)
        gain = meter.track(decoy, starts, raster.start) - meter.track(walk, starts, raster.start)
        return float(gain.mean() / (gain.std() / np.sqrt(len(gain)) + 1e-4))

    @cached_property
    def prominence(self) -> float:
        pitch = self.best.raster.walk.pitch
        return max(
            (
                period.prominence
                for period in self.search.periods
                if min(abs(period.pitch - n * pitch) for n in (1, 2)) <= period.doubt
            ),
            default=0,
        )

    @property
    def sees_rows(self) -> bool:
        return bool(self.readings) and (
            self.rows_shown > _SOME_ROWS or self.prominence > _PROMINENT
        )

    @property
    def _rows_are_clear(self) -> bool:
        # One tile after another gives as clear a period as one row after another.
        prominent = (
            self.prominence >= 2 * _PROMINENT and self.best.raster.walk.pitch not in _tile_areas()
        )
        return self.rows_shown >= _CLEAR_ROWS or prominent

    @property
    def is_convincing(self) -> bool:
        """Whether it is a picture at all. A radio tone repeats too, but has no edge."""
        return (
            self.sees_rows
            and self._rows_are_clear
            and self.best.terms["size"] < _ODD_SIZE
            and (self.best.width.seam > 0 or not self.reservations)
        )

    @cached_property
    def reservations(self) -> list[str]:
        """What keeps even a clear winner from being sure."""
        best, found = self.best, []
        layout, known = best.layout, self.search.known
        plain = best.terms["padding"] + best.terms["fit"] <= _PLAIN_FIT
        if best.width.seam < -2 and not known.width:
            plain &= (layout.width, layout.height) in priors.COMMON_SIZES
        if not self._rows_are_clear:
            found.append("the rows barely stand out from the noise")
        if self.search.data.size - (best.pix.offset or 0) < layout.data_end:
            found.append("the file ends inside the first frame")
        if len(layout.planes) == 1 and not known.height and self._rows_alike:
            found.append("all rows are alike, so nothing shows where a frame ends")
        tile = layout.planes[0].plane.tile
        if tile and tile.z_order and layout.scanlines // tile.height % 2 and not known.height:
            found.append("the last row of tiles may be partly padding")
        if best.width.doubled or any(
            best.terms[term] > most for term, most in _MOST_MISFIT.items()
        ):
            found.append("even the best reading leaves some of the bytes unexplained")
        elif best.width.seam < 0 and not plain:
            found.append("nothing shows where a row starts")
        if best.raster.walk.pitch <= WIDEST_TILE and not known.width:
            found.append("rows as short as these may be those of tiles")
        if self._may_hide_a_mosaic:
            found.append("a faint Bayer pattern may lie in it")
        unrivalled = self.margin > _FAR_CHEAPER and best.terms["width"] < -_SURE_MARGIN
        oblong = priors.is_oblong(best.pix) and best.terms["size"] > _PLAIN_FIT
        if oblong and not unrivalled and not known.height:
            found.append("few pictures are so oblong")
        if best.terms["seams"] > 0:
            found.append("nothing shows where a plane or a frame ends")
        if any(r.terms["cost"] < best.terms["cost"] - _FAR_CHEAPER for r in self.readings):
            found.append("another reading predicts the bytes far better, but fits in no other way")
        namesakes = [row_of(best), *self.same_picture(best)]
        unbent = min(priors.format_bits(Variant(DumpSpec(), row)) for row in namesakes)
        if unbent > priors.USUAL_FORMAT and not known.format:
            found.append("the format is rare, and so are others that could look like it")
        return found

    @property
    def _may_hide_a_mosaic(self) -> bool:
        """A dim sensor frame differs from a grey one by less than its noise."""
        row = row_of(self.best)
        if row.model != "grey" or self.search.known.format:
            return False
        mosaic = Blocks(self.search.data, self.best.layout).mosaic(row)
        return mosaic.strength > _FAINT_MOSAIC or mosaic.expected < _DIM

    @property
    def _rows_alike(self) -> bool:
        """One frame of a common size that fills the file needs no more proof of its height."""
        pix, search = self.best.pix, self.search
        single = search.data.size - (pix.offset or 0) == self.best.layout.sizeimage
        if search.extent.buffers or (single and (pix.width, pix.height) in priors.COMMON_SIZES):
            return False
        return search.stackers[self.best.raster].rows.alike

    @property
    def margin(self) -> float:
        return self.rival.bits - self.best.bits if self.rival else float("inf")

    @property
    def is_close(self) -> bool:
        # The flat colours of a pattern are at home in more formats than a photograph is.
        needed = _SURE_MARGIN + 2 * self.search.stackers[self.best.raster].rows.drawn
        layout = self.best.layout
        if self.rival and layout.height > layout.width and self.prominence < 2 * _PROMINENT:
            # Faint frames can run into one tall picture without a trace.
            needed += 5 * (self.rival.layout.sizeimage < layout.sizeimage)
        return self.margin < needed

    @cached_property
    def verdict(self) -> str:
        if not self.is_close and not self.reservations:
            return "sure"
        absurd = any(self.best.terms[term] > 3 * most for term, most in _MOST_MISFIT.items())
        doubtful = absurd or len(self.reservations) > 2 or self.margin < _LIKELY_MARGIN
        return "unsure" if doubtful else "likely"
