"""From the bytes to a ranked list of readings: propose cheaply, then weigh the best with care."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fmtool.inference import priors
from fmtool.inference.content import Blocks
from fmtool.inference.cost import DOUBLING_BITS, Meter, cost_bits, hopeful_cost
from fmtool.inference.data import Data
from fmtool.inference.period import header_lengths
from fmtool.inference.pitches import fits
from fmtool.inference.proposing import Proposer
from fmtool.inference.raster import Raster, Width
from fmtool.inference.reading import Reading
from fmtool.inference.shapes import Structure, Variant, structures
from fmtool.inference.stacking import Stacker
from fmtool.inference.stacks import Extent
from fmtool.inference.tiles import band_break
from fmtool.support.errors import FmtoolError
from fmtool.v4l2.spec import DumpSpec

_REACH = 13.0  # bits behind the best at which a reading is no longer worth finishing
_BROKEN_BANDS = 15.0
_ODD_HEADER = 8.0  # bits
_STARTS_KEPT = 2
_MOST_FINISHED = 8
_WRONG_PLANES = 15.0  # bits, when stream headers count the memory planes otherwise
_NAMING = ("format", "bit_align", "endian", "packing")
_STACKING = ("padding", "fit", "seams", "filling", "repeats")
_STARTS_REACH = 8.0
_PLANES_GAIN = 12.0  # bits that the seam before a further plane may bring
_LEAST_WIDTH_BITS = -8.0


class Search:
    """`readings` holds the outcome, best first."""

    def __init__(self, data: Data, known: DumpSpec, extent: Extent) -> None:
        self.data, self.known, self.extent = data, known, extent
        self.meter = Meter(data, start=known.offset or 0)
        self._widths: dict[object, list[Width]] = {}
        self._tried: set[object] = set()
        self._settled: dict[Raster, list[Width]] = {}
        self._judged: dict[object, list[tuple[Variant, dict[str, float]]]] = {}
        kinds = structures(known.format, known.bit_align, known.endian, known.packing)
        proposer = Proposer(data, kinds, known)
        self.periods = proposer.periods
        self.stackers: dict[Raster, Stacker] = {}
        self._finished: list[Reading] = []
        self._weigh(proposer.rasters())
        if best := self._best:
            self._look_again(best, proposer, kinds)
        unique: dict[DumpSpec, Reading] = {}
        for reading in sorted(self._finished, key=lambda reading: reading.bits):
            unique.setdefault(reading.pix, reading)
        self.readings = list(unique.values())

    def _look_again(self, best: Reading, proposer: Proposer, kinds: Sequence[Structure]) -> None:
        """Where the first winner says that a better one may have been passed over."""
        frame = best.layout.sizeimage
        first_end = (best.pix.offset or 0) + frame
        if frame % best.raster.walk.pitch and first_end < self.data.size * 0.8:
            # Groups and rows start afresh in each frame, which has blurred all but the first.
            proposer = Proposer(self.data, kinds, self.known, first_end)
            self._weigh(proposer.rasters()[:4])
            best = self._best or best
        pitch = best.raster.walk.pitch
        doubled = best.width.doubled or best.terms["rows"] or priors.is_oblong(best.pix)
        if doubled and not self.known.bytesperline:
            self._weigh(proposer.at_pitch(pitch // 2, 3) if pitch % 2 == 0 else [])
            self._weigh(proposer.as_bands(pitch))
        if best.terms["padding"] > _ODD_HEADER and not self.known.bytesperline:
            # In a faint picture the period can be a pixel off, and an odd header makes up for it.
            round_pitch = (pitch + 8) // 16 * 16
            self._weigh(proposer.at_pitch(round_pitch, 2) if round_pitch != pitch else [])
        winner = self._best or best
        pitch = winner.raster.walk.pitch
        self._weigh(proposer.at_pitch(pitch, 5))
        peaks = [period.pitch for period in self.periods[:2]]
        self._weigh(proposer.as_luma([pitch, pitch * 2, pitch // 2, pitch - 1, *peaks]))

    @property
    def _best(self) -> Reading | None:
        return min(self._finished, key=lambda reading: reading.bits, default=None)

    def _weigh(self, proposals: list[list[Raster]]) -> None:
        for rasters in proposals:
            tried = {(r.walk, r.structures, r.start) for r in rasters}
            if tried <= self._tried:
                continue
            self._tried |= tried
            allowance = self._allowance(rasters)
            if allowance > _LEAST_WIDTH_BITS:
                self._finish(self._costed(self._proposed(rasters, allowance)))

    def _allowance(self, rasters: list[Raster]) -> float:
        """The bits that these may spend on their width and still come near the best so far."""
        best, first = self._best, rasters[0]
        if best is None:
            return float("inf")
        cost = best.cost
        if not first.structures[0].row.interleaved:
            cheapest = min(rasters, key=lambda raster: raster.cost)
            by_frame = self.meter.frame_starts(best.layout) - (best.pix.offset or 0)
            tracks = (
                self.meter.track(cheapest.walk, cheapest.start + shift, cheapest.start)
                for shift in (np.zeros_like(by_frame), by_frame)
            )
            track = min(tracks, key=np.sum)
            cost = hopeful_cost(track, self.meter.costs(best.layout), first.structures)
        # Whatever the best gains from its planes and frames, another may gain too, and more.
        stacking = min(0.0, sum(best.terms[term] for term in _STACKING))
        stacking -= _PLANES_GAIN * any(
            len(s.shapes) > len(best.structure.shapes) for s in first.structures
        )
        prior = min(map(priors.structure_bits, first.structures))
        prior += self.meter.coincidence(first.walk.shape)
        return best.bits + _REACH - cost_bits(cost) - prior - stacking

    def _proposed(self, rasters: list[Raster], allowance: float) -> Iterator[Reading]:
        """`rasters` differ only in where rows start."""
        pitch, best = rasters[0].walk.pitch, self._best
        headers = [length % pitch for length in header_lengths(self.data, pitch)]

        def first_look(raster: Raster) -> float:
            odd = min(10, priors.offset_bits(raster.start)) * (raster.start not in headers)
            misfit = 5 * (not fits(self.data.size - raster.start, pitch))
            return cost_bits(raster.cost) / 2 + odd + misfit

        if best:
            settled = [r for r in rasters if r.start in (best.raster.start, self.data.size % pitch)]
            rasters = list(dict.fromkeys([*settled, *sorted(rasters, key=first_look)[:2]]))
        options = []
        for raster in rasters:
            for width in self._measured_widths(raster, raster.start, raster.top_rows)[:1]:
                bits = width.bits + priors.width_bits(width.pixels)
                if bits + min(5, priors.offset_bits(raster.start)) < allowance:
                    options.append((bits + first_look(raster), raster, width))
        options.sort(key=lambda option: option[0])
        for rank, (bits, raster, width) in enumerate(options):
            plain = raster.start in (0, self.data.size % pitch)
            reach = _STARTS_REACH * (2 if plain else rank < _STARTS_KEPT)
            if bits < options[0][0] + reach:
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
                    plain = self.meter.coincidence(reading.raster.walk.shape)
                    weighed = reading.weighed(
                        cost=cost_bits(cost), rows=self._doubled(reading), bytes=plain
                    )
                    costed.append(replace(weighed, cost=cost))
        return sorted(costed, key=lambda reading: reading.bits)

    def _doubled(self, reading: Reading) -> float:
        """Bits against the length of the rows, which the cost hardly sees."""
        layout = reading.layout
        if layout.format.tiled:
            return _BROKEN_BANDS * band_break(reading.raster.data, layout)
        if layout.format.interleaved or layout.format.cfa:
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
        if raster not in self._settled:  # once, so that no height gains by the luck of a sample
            offset, plane = pix.offset or 0, reading.structure.row.planes[0]
            rows = min(pix.height // plane.rows, (self.data.size - offset) // raster.walk.pitch)
            self._settled[raster] = self._measured_widths(raster, offset, rows)[:3]
        for width in self._settled[raster]:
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
