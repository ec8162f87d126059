"""Chroma planes that lie elsewhere, or otherwise, than stated.

Colour changes where brightness does, so the true place and form of a chroma plane is the one
whose edges line up with those of luma.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, Finding
from fmtool.check.layout.rivals import as_format, rival_rows
from fmtool.check.layout.specimen import Specimen
from fmtool.check.measures import Floats, correlation, leading
from fmtool.codecs.packing import unpack_rows
from fmtool.codecs.raw import plane_rows
from fmtool.fit import try_layout
from fmtool.formats import PixelFormat
from fmtool.frame import Bytes, Samples
from fmtool.geometry import Layout, PlaneLayout, align
from fmtool.pixformat import PixFormat

_MOST_EXTRA_ROWS = 130
_MOST_PIXELS = 1 << 20
_LEAST_ROWS = 16
_PAGES = (4096, 8192, 16384, 65536)
_STANDS_OUT = 7  # standard deviations of the match at other offsets


class _Start(NamedTuple):
    offset: int
    sign: str
    exact: bool = True  # read off the bytes, rather than matched


class ChromaCheck:
    def __init__(self, specimen: Specimen, layout: Layout) -> None:
        self._specimen, self._layout = specimen, layout
        self._photographic = specimen.is_photographic(layout)
        self._luma_edges: dict[tuple[int, int], Floats] = {}
        # Only a band across the middle is compared, so that the cost has a bound.
        self._height = min(layout.height, max(256, _MOST_PIXELS // layout.width)) // 8 * 8
        self._top = (layout.height - self._height) // 256 * 128

    def finding(self) -> Finding | None:
        layout, row = self._layout, self._layout.format
        if row.model != "yuv" or len(layout.planes) < 2 or row.interleaved:
            return None
        if self._height < _LEAST_ROWS * row.subsampling[1] or layout.width < 32:
            return None
        if len(self._specimen.buffer(layout)) < layout.planes[0].data_end:
            return None
        stated = self._agreement(layout)
        proposals = [found for found in (self._plane_offset(), self._other_form(stated)) if found]
        return max(proposals, key=lambda f: self._agreement(Layout.of(f.fix)) if f.fix else 0,
                   default=None)  # fmt: skip

    def _luma(self, row: PixelFormat) -> Floats:
        if row.subsampling not in self._luma_edges:
            layout, (across, down) = self._layout, row.subsampling
            place = layout.planes[0]
            rows = plane_rows(self._specimen.buffer(layout), place)
            rows = rows[self._top // place.plane.rows :][: self._height // place.plane.rows]
            (luma,) = _unpacked(rows, place, layout.format)
            width = min(layout.width, luma.shape[1]) // across * across
            parts = [luma[y::down, x:width:across] for y in range(down) for x in range(across)]
            self._luma_edges[row.subsampling] = _edges([sum(parts[1:], parts[0]) / len(parts)])
        return self._luma_edges[row.subsampling]

    def _agreement(self, layout: Layout) -> float:
        """The mean correlation of each chroma plane's edges with luma's."""
        buffer, luma = self._specimen.buffer(layout), self._luma(layout.format)
        scores = []
        for place in layout.planes[1:]:
            if place.data_end > len(buffer):
                return 0.0
            rows = plane_rows(buffer, place)[self._top // place.plane.rows :]
            edges = _edges(
                _unpacked(rows[: self._height // place.plane.rows], place, layout.format)
            )
            width = min(edges.shape[1], luma.shape[1])
            ours, theirs = edges[: len(luma), :width], luma[: len(edges), :width]
            scale = float(np.sqrt(np.square(ours).sum() * np.square(theirs).sum()))
            scores.append(float((ours * theirs).sum()) / (scale + 1e-6))
        # A plane that runs on into the next frame's luma agrees perfectly, so each must count.
        return min(float(np.mean(scores)), 2 * min(scores))

    def _other_form(self, stated: float) -> Finding | None:
        layout = self._layout
        chance = 6 / np.sqrt(self._luma(layout.format).size)
        best, most, tried = None, max(3 * stated, stated + 0.03, 2 * chance), {_form(layout.format)}
        most = most if self._photographic else max(most, 0.6)
        if stated > 0.3 or layout.format.tiled:
            return None
        for row in rival_rows(layout.format):
            if row.planes[0] != layout.planes[0].plane or row.model != "yuv" or _form(row) in tried:
                continue
            tried.add(_form(row))
            rival = as_format(layout, row, layout.bytesperline[0])
            if rival is None or (self._specimen.fits(layout) and not self._specimen.fits(rival)):
                continue
            if (agreement := self._agreement(rival)) > most:
                best, most = rival, agreement
        if best is None:
            return None
        return Finding(
            "format-mismatch",
            ERROR,
            f"Luma is as stated, but chroma is laid out as in {best.format.name}, not "
            f"{layout.format.name}: its edges then match luma's by {most:.2f}, against {stated:.2f}.",
            "The driver reports one arrangement of the chroma planes while the hardware writes "
            "another.",
            fix=best.pix,
            details={"format": best.format.name},
        )

    def _plane_offset(self) -> Finding | None:
        layout, first = self._layout, self._layout.planes[0]
        offsets = [place.offset for place in layout.planes]
        if any(late.offset < early.data_end for early, late in pairwise(layout.planes)):
            return None
        extra = min(_MOST_EXTRA_ROWS * first.bytesperline, int(0.9 * layout.planes[1].size))
        buffer = self._specimen.buffer(layout, 2 * extra)
        moved: list[tuple[PlaneLayout, _Start]] = []
        for index, (before, place) in enumerate(pairwise(layout.planes), 1):
            earliest = offsets[index - 1] + before.pitch * before.rows
            expected = max(earliest, place.offset + offsets[index - 1] - before.offset)
            start = self._start(buffer, place._replace(offset=expected), earliest, extra)
            offsets[index] = start.offset if start else expected
            if not (self._photographic or moved or index == 1):
                break
            moved += [(place, start)] if start and start.offset != place.offset else []
        if not moved or not (fix := self._with_offsets(offsets)):
            return None
        place, start = moved[0]
        if not start.exact and self._specimen.fits(layout) > self._specimen.fits(Layout.of(fix)):
            return None
        gap = start.offset - place.offset
        rows = f" ({abs(gap) // first.bytesperline} rows of luma)" * (gap % first.bytesperline == 0)
        return Finding(
            "plane-offset",
            ERROR,
            f"{place.plane.name} starts at byte {start.offset:,}, which is {abs(gap):,} bytes{rows} "
            f"{'later' if gap > 0 else 'earlier'} than stated: {start.sign}.",
            f"The hardware stores {fix.scanlines or layout.height} rows for {layout.height}, and "
            "v4l2_pix_format has no field to say so."
            if not fix.plane_offsets
            else "The hardware aligns the start of each plane, and the format does not say so.",
            component=place.plane.components[0],
            fix=fix,
            details={"plane_offsets": offsets},
        )

    def _start(self, buffer: Bytes, place: PlaneLayout, earliest: int, extra: int) -> _Start | None:
        """Where the plane starts, if there is proof that it is not at `place.offset`."""
        opening = buffer[place.offset : place.offset + extra]
        if not len(opening):
            return None
        filled = leading(opening == opening[0]) // place.plane.size * place.plane.size
        # No colour has Cb and Cr at zero, but a picture's first rows may be unwritten too.
        if not opening[0] and 32 <= filled < len(opening) - 32 and buffer[: place.pitch].any():
            ends_zero = not buffer[place.offset - min(filled, place.pitch) : place.offset].any()
            if not ends_zero or self._layout.planes[0].stride > self._layout.planes[0].row_bytes:
                return _Start(place.offset + filled, "the bytes before it are zero, which is green")
        if after_rows := self._after_filler_rows(buffer, place, extra):
            return after_rows
        if np.ptp(buffer[place.offset : place.data_end : place.plane.size]) < 2:
            return None  # no colour, so no edges
        offset = self._best_match(buffer, place, earliest, extra, filled)
        return (
            None if offset is None else _Start(offset, "there its edges line up with luma's", False)
        )

    def _after_filler_rows(self, buffer: Bytes, place: PlaneLayout, extra: int) -> _Start | None:
        """Rows of alignment are often constant, or copies of the picture's last row."""
        first = self._layout.planes[0]
        if first.plane.tile or place.offset != first.size or len(buffer) < place.offset + extra:
            return None
        rows = plane_rows(buffer, first._replace(rows=first.allocated_rows + extra // first.pitch))
        last, below = rows[first.rows - 1], rows[first.allocated_rows :]
        copies, flat = (leading((below == row).all(1)) for row in (last, below[:1, :1]))
        count = max(copies, flat)
        if count < 2 or count == len(below) or (first.allocated_rows + count) % 8:
            return None
        # Grey borders and pale skies have constant chroma too, but not beside so sharp a change.
        level_luma = (rows[: 2 * count] == rows[0, 0]).mean() > 0.5
        abrupt = (below[count] != below[count - 1]).mean() > 0.7
        varied = np.ptp(last) > 8
        if (copies and varied) or (flat and abrupt and self._photographic and not level_luma):
            what = "copies of the last row of luma" if copies and varied else "constant"
            return _Start(place.offset + count * first.pitch, f"the rows before it are {what}")
        return None

    def _best_match(
        self, buffer: Bytes, place: PlaneLayout, earliest: int, extra: int, filled: int
    ) -> int | None:
        plane, first = place.plane, self._layout.planes[0]
        if place.pitch % plane.size or plane.lines > 1:
            return None
        band = plane.tile.height * (1 + plane.tile.z_order) if plane.tile else 1
        back = (place.offset - earliest) // (place.pitch * band) * band
        origin = place.offset - back * place.pitch
        skipped = self._top // plane.rows
        count = align(skipped + self._height // plane.rows + back + extra // place.pitch, band)
        count = min(count, (len(buffer) - origin) // (place.pitch * band) * band)
        if count < skipped + back + _LEAST_ROWS:
            return None
        region = place._replace(offset=origin, allocated_rows=count)
        rows = plane_rows(buffer, region, padding=True)[skipped:]
        edges = _edges(_unpacked(rows, place, self._layout.format))
        luma = self._luma(self._layout.format)[:, : edges.shape[1]]
        luma = np.pad(luma, ((0, 0), (0, edges.shape[1] - luma.shape[1])))
        across = edges.shape[1]
        lags = (back + extra // place.pitch) * across + 1
        size = 1 << (max(edges.size, luma.size + lags) - 1).bit_length()
        match = correlation(luma.ravel(), edges.ravel(), size)[:lags]
        usual = float(match.std()) + 1e-6
        # Offsets that hardware would choose go before a neighbour that matches a little better.
        liked = [place.offset + filled] * (filled >= 32) + [align(earliest, n) for n in _PAGES]
        liked += range(
            earliest, place.offset + extra, band * place.pitch if band > 1 else first.stride
        )
        lag_of = {at: (at - origin) * across // place.pitch for at in liked}
        scores = {at: match[lag] for at, lag in lag_of.items() if 0 <= lag < lags}
        best = max(scores, key=scores.__getitem__, default=origin)
        if scores.get(best, 0) < 0.8 * match.max():
            if plane.tile:
                return None
            best = origin + int(match.argmax()) * place.pitch // across
        score = match[(best - origin) * across // place.pitch]
        nearby = [(back + y) * across + x for y in (-1, 0, 1) for x in (-1, 0, 1)]
        stated = max(match[lag] for lag in nearby if 0 <= lag < lags) if back * across < lags else 0
        return best if score > max(_STANDS_OUT * usual, 2 * stated) else None

    def _with_offsets(self, offsets: list[int]) -> PixFormat | None:
        """The plainest options that put the planes there, and that fit the dump's size if any do."""
        layout = self._layout
        by_rows = replace(
            layout.pix, scanlines=offsets[1] // layout.bytesperline[0], plane_offsets=()
        )
        by_offset = replace(layout.pix, scanlines=None, plane_offsets=tuple(offsets))
        choices = [replace(pix, sizeimage=size) for size in (layout.pix.sizeimage, ())
                   for pix in (by_rows, by_offset)]  # fmt: skip
        layouts = [
            other
            for other in filter(None, map(try_layout, choices))
            if [place.offset for place in other.planes] == offsets
        ]
        paged = [
            try_layout(replace(other.pix, sizeimage=(align(other.sizeimage, page),)))
            for other in layouts
            for page in _PAGES
        ]
        fitting = filter(self._specimen.fits, [*layouts, *filter(None, paged)])
        return next((other.pix for other in (*fitting, *layouts)), None)


def _form(row: PixelFormat) -> object:
    return len(row.planes), row.subsampling


def _unpacked(rows: Bytes, place: PlaneLayout, row: PixelFormat) -> list[Floats]:
    """Each component of these rows, on a scale of 256."""
    arrays: dict[str, Samples] = {}
    whole = rows.shape[1] // place.plane.size * place.plane.size
    unpack_rows(np.ascontiguousarray(rows[:, :whole]), place.plane, row, arrays)
    return [samples * np.float32(256 / 2**row.bits) for samples in arrays.values()]


def _edges(components: list[Floats]) -> Floats:
    """Where the samples change more than they do two rows above and below."""
    # Three samples together, so that faint colour rises above the noise.
    calmed = [(a[:, :-2] + a[:, 1:-1] + a[:, 2:]) / 3 for a in components]
    change = sum(
        np.abs(a[2:, 1:] - a[:-2, 1:]) + np.abs(a[1:-1, 1:] - a[1:-1, :-1]) for a in calmed
    )
    level = np.pad(np.log1p(np.minimum(change, 40)), ((0, 0), (2, 1)), "edge")
    edges: Floats = level[2:-2] - (level[:-4] + level[4:]) / 2
    return edges
