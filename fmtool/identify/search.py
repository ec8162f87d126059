"""From the bytes to a ranked list of readings: propose cheaply, then weigh the best with care."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fmtool.errors import FmtoolError
from fmtool.identify import priors
from fmtool.identify.content import Blocks
from fmtool.identify.cost import Meter
from fmtool.identify.data import Data
from fmtool.identify.period import header_lengths
from fmtool.identify.rasters import (
    DOUBLING_BITS,
    Proposer,
    Raster,
    Width,
    cost_bits,
    fits,
    hopeful_cost,
)
from fmtool.identify.reading import Reading
from fmtool.identify.shapes import Structure, Variant, structures
from fmtool.identify.stacking import Extent, Stacker
from fmtool.pixformat import PixFormat

_REACH = 16.0  # bits behind the best at which a reading is no longer worth finishing
_STARTS_KEPT = 2
_MOST_FINISHED = 8
_WRONG_PLANES = 15.0  # bits, when stream headers count the memory planes otherwise
_NAMING = ("format", "bit_align", "endian", "packing")
_GEOMETRY = ("rows", "size", "padding", "fit", "seams", "filling", "repeats", "width")


class Search:
    """`readings` holds the outcome, best first."""

    def __init__(self, data: Data, known: PixFormat, extent: Extent) -> None:
        self.data, self.known, self.extent = data, known, extent
        self.meter = Meter(data, start=known.offset or 0)
        self._widths: dict[object, list[Width]] = {}
        self._judged: dict[object, list[tuple[Variant, dict[str, float]]]] = {}
        kinds = structures(known.format, known.bit_align, known.endian, known.packing)
        proposer = Proposer(data, kinds, known)
        self.periods = proposer.periods
        self.stackers: dict[Raster, Stacker] = {}
        self._finished: list[Reading] = []
        self._weigh(proposer.rasters())
        best = min(self._finished, key=lambda reading: reading.bits, default=None)
        if best and (best.width.doubled or best.terms["rows"] or priors.is_oblong(best.pix)):
            self._weigh(proposer.halved(best.raster.walk))
        unique: dict[PixFormat, Reading] = {}
        for reading in sorted(self._finished, key=lambda reading: reading.bits):
            unique.setdefault(reading.pix, reading)
        self.readings = list(unique.values())

    def _weigh(self, proposals: list[list[Raster]]) -> None:
        for rasters in proposals:
            tried = any(raster.walk == rasters[0].walk for raster in self.stackers)
            if (not tried or rasters[0].structures[0].row.interleaved) and self._may_win(rasters):
                self._finish(self._costed(self._proposed(rasters)))

    def _may_win(self, rasters: list[Raster]) -> bool:
        """Whether a better geometry could make up for what these lose in cost."""
        if not self._finished:
            return True
        best = min(self._finished, key=lambda reading: reading.bits)
        geometry = sum(best.terms[term] for term in _GEOMETRY)
        first = rasters[0]
        own = self.meter.costs(best.layout)
        tracks = [self.meter.track(r.walk, r.start, r.start) for r in rasters]
        cost = hopeful_cost(min(tracks, key=np.mean), own, first.structures)
        if first.structures[0].row.interleaved:
            cost = best.cost
        prior = min(map(priors.structure_bits, first.structures))
        return cost_bits(cost) + prior + min(geometry, -5) < best.bits + _REACH

    def _proposed(self, rasters: list[Raster]) -> Iterator[Reading]:
        """`rasters` differ only in where rows start."""
        options = []
        headers = header_lengths(self.data, rasters[0].walk.pitch)
        for raster in rasters:
            for width in self._measured_widths(raster, raster.start, raster.top_rows)[:1]:
                bits = width.bits + priors.width_bits(width.pixels) + cost_bits(raster.cost) / 2
                marked = raster.start in (length % raster.walk.pitch for length in headers)
                bits += 0 if marked else min(10, priors.offset_bits(raster.start))
                bits += 6 * (
                    not marked and not fits(self.data.size - raster.start, raster.walk.pitch)
                )
                options.append((bits, raster, width))
        options.sort(key=lambda option: option[0])
        for bits, raster, width in options[:_STARTS_KEPT]:
            if bits < options[0][0] + _REACH / 2:
                self.stackers[raster] = Stacker(self.data, raster, width, self.known, self.extent)
                yield from self.stackers[raster].readings()

    def _measured_widths(self, raster: Raster, start: int, rows: int) -> list[Width]:
        key = (raster.walk._replace(mosaic=False), raster.stride, start, rows)
        if key not in self._widths:
            self._widths[key] = raster.widths(start, rows, self.known)
        return self._widths[key]

    def _costed(self, proposed: Iterable[Reading]) -> list[Reading]:
        """With the cost of all their planes, best first."""
        ranked = sorted(proposed, key=lambda reading: reading.bits)
        costed = []
        for reading in ranked:
            if reading.bits < ranked[0].bits + 2 * _REACH:
                with suppress(FmtoolError):
                    cost = self.meter.cost(reading.layout)
                    plain = (
                        priors.plain_bytes_bits(reading.raster.walk.shape) * self.meter.plain_bytes
                    )
                    weighed = reading.weighed(
                        cost=cost_bits(cost), rows=self._doubled(reading), bytes=plain
                    )
                    costed.append(replace(weighed, cost=cost))
        return sorted(costed, key=lambda reading: reading.bits)

    def _doubled(self, reading: Reading) -> float:
        layout = reading.layout
        if layout.format.tiled or layout.format.interleaved or layout.format.cfa:
            return 0
        return DOUBLING_BITS * max(
            self.meter.doubling(place.pitch, self.meter.inside(layout, place))
            for place in layout.planes[:2]
        )

    def _finish(self, costed: list[Reading]) -> None:
        best = min((reading.bits for reading in self._finished), default=float("inf"))
        for count, reading in enumerate(costed):
            if reading.bits > best + (_REACH if count < _MOST_FINISHED else 0):
                break
            for sized in self._with_widths(reading):
                if sized.bits < best + _REACH:
                    named = list(self._with_variants(sized))
                    best = min(best, *(each.bits for each in named))
                    self._finished += [each for each in named if each.bits < best + 2 * _REACH]

    def _with_widths(self, reading: Reading) -> Iterator[Reading]:
        """The width again, now that the rows of the first plane are known."""
        pix, raster = reading.pix, reading.raster
        assert pix.height
        present = (self.data.size - (pix.offset or 0)) // raster.walk.pitch
        rows = min(pix.height // reading.structure.row.planes[0].rows, present)
        coarse = max(0, rows.bit_length() - 3)  # so that like heights share one measurement
        start = (
            raster.start
            + ((pix.offset or 0) - raster.start) // raster.walk.pitch // 4 * 4 * raster.walk.pitch
        )
        for width in self._measured_widths(raster, start, rows >> coarse << coarse)[:3]:
            sized = replace(reading, pix=replace(pix, width=width.pixels), width=width)
            try:
                _ = sized.layout
            except FmtoolError:
                continue
            yield sized.weighed(width=width.bits, size=priors.size_bits(width.pixels, pix.height))

    def _with_variants(self, reading: Reading) -> Iterator[Reading]:
        structure, layout = reading.structure, reading.layout
        starts = tuple(place.offset for place in layout.planes)
        key = (structure, reading.raster, starts, layout.bytesperline, layout.width // 8)
        if key not in self._judged:
            self._judged[key] = self._judge(structure, Blocks(self.data, layout))
        for variant, terms in self._judged[key]:
            pix = replace(reading.pix, **{name: getattr(variant.pix, name) for name in _NAMING})
            yield replace(reading, pix=pix, variant=variant, terms=reading.terms | terms)

    def _judge(
        self, structure: Structure, blocks: Blocks
    ) -> list[tuple[Variant, dict[str, float]]]:
        """The variants that are worth listing, each with the bits against it."""
        planes = len(self.extent.buffers)
        first_look = []
        for variant in structure.variants:
            misfit = _WRONG_PLANES * (planes not in (0, variant.row.memory_planes))
            terms = {"format": priors.format_bits(variant) + misfit}
            first_look.append((variant, terms | blocks.storage(variant.row)))
        judged, best = [], float("inf")
        for variant, terms in sorted(first_look, key=lambda entry: sum(entry[1].values())):
            if sum(terms.values()) < best + _REACH / 2:
                judged.append((variant, terms | {"colour": blocks.colour(variant.row)}))
                best = min(best, sum(judged[-1][1].values()))
        return judged
