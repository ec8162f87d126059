"""From the bytes to a ranked list of readings: propose cheaply, then weigh the best with care."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from fmtool.errors import FmtoolError
from fmtool.identify import priors
from fmtool.identify.content import Blocks
from fmtool.identify.cost import Meter, Walk
from fmtool.identify.data import Data
from fmtool.identify.rasters import Proposer, Raster, Width, cost_bits
from fmtool.identify.reading import Reading
from fmtool.identify.shapes import structures
from fmtool.identify.stacking import Extent, Stacker
from fmtool.pixformat import PixFormat

_REACH = 22.0  # bits behind the best at which a reading is no longer worth finishing
_STARTS_KEPT = 2
_MOST_COSTED = 48
_MOST_FINISHED = 20


class Search:
    """`readings` holds the outcome, best first."""

    def __init__(self, data: Data, known: PixFormat, extent: Extent) -> None:
        self.data, self.known, self.extent = data, known, extent
        self.meter = Meter(data, start=known.offset or 0)
        self._widths: dict[object, list[Width]] = {}
        self._judged: dict[object, list[dict[str, float]]] = {}
        kinds = structures(known.format, known.bit_align, known.endian, known.packing)
        proposer = Proposer(data, kinds, known)
        self.periods = proposer.periods
        self.stackers: dict[Raster, Stacker] = {}
        proposed = sorted(self._proposed(proposer.rasters()), key=lambda reading: reading.bits)
        self.readings = self._finished(self._costed(proposed))

    def _proposed(self, rasters: list[Raster]) -> Iterator[Reading]:
        by_walk: dict[tuple[Walk, object], list[tuple[float, Raster, Width]]] = {}
        for raster in rasters:
            for width in self._measured_widths(raster, raster.start, raster.top_rows)[:1]:
                bits = width.bits + priors.width_bits(width.pixels) + cost_bits(raster.cost) / 2
                bits += min(10, priors.offset_bits(raster.start))
                bits += 6 * bool(4 * (self.data.size - raster.start) % raster.walk.pitch)
                by_walk.setdefault((raster.walk, raster.structures), []).append(
                    (bits, raster, width)
                )
        for options in by_walk.values():
            options.sort(key=lambda option: option[0])
            for bits, raster, width in options[:_STARTS_KEPT]:
                if bits > options[0][0] + _REACH / 2:
                    continue
                stacker = Stacker(self.data, raster, width, self.known, self.extent)
                self.stackers[raster] = stacker
                for structure in raster.structures:
                    prior = priors.structure_bits(structure)
                    yield from (r.weighed(format=prior) for r in stacker.readings(structure))

    def _measured_widths(self, raster: Raster, start: int, rows: int) -> list[Width]:
        key = (raster.walk._replace(mosaic=False), raster.stride, start, rows)
        if key not in self._widths:
            self._widths[key] = raster.widths(start, rows, self.known)
        return self._widths[key]

    def _costed(self, proposed: list[Reading]) -> list[Reading]:
        """Those near the best of their own raster, with the cost of all their planes."""
        best: dict[Raster, float] = {}
        counts: dict[Raster, int] = {}
        costed = []
        for reading in proposed:
            raster = reading.raster
            counts[raster] = counts.get(raster, 0) + 1
            if reading.bits > best.setdefault(raster, reading.bits) + 1.5 * _REACH:
                continue
            if counts[raster] > _MOST_COSTED // 2:
                continue
            try:
                cost = self.meter.cost(reading.layout)
            except FmtoolError:
                continue
            costed.append(replace(reading.weighed(cost=cost_bits(cost)), cost=cost))
        return sorted(costed, key=lambda reading: reading.bits)

    def _finished(self, costed: list[Reading]) -> list[Reading]:
        finished: list[Reading] = []
        best = float("inf")
        for count, reading in enumerate(costed[: 2 * _MOST_FINISHED]):
            if reading.bits > best + _REACH or (count >= _MOST_FINISHED and reading.bits > best):
                break
            for sized in self._with_widths(reading):
                if sized.bits < best + _REACH:
                    named = list(self._with_variants(sized))
                    best = min(best, *(each.bits for each in named))
                    finished += named
        unique: dict[PixFormat, Reading] = {}
        for reading in sorted(finished, key=lambda reading: reading.bits):
            unique.setdefault(reading.pix, reading)
        return list(unique.values())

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
            blocks = Blocks(self.data, layout)
            self._judged[key] = [blocks.judge(variant.row) for variant in structure.variants]
        for variant, terms in zip(structure.variants, self._judged[key], strict=True):
            planes = len(self.extent.buffers)
            prior = priors.format_bits(variant)
            if planes and planes != variant.row.memory_planes:
                prior += 15
            named = replace(reading, pix=variant.pix.over(reading.pix), variant=variant)
            yield named.weighed(format=prior, **terms)
