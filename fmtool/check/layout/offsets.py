"""`plane-offset`: a chroma plane starts later, or earlier, than stated."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, Finding
from fmtool.check.layout.edges import Edges, edges_of
from fmtool.check.layout.specimen import Specimen
from fmtool.check.measures import Floats, byte_distance, correlation, leading
from fmtool.codecs.raw import plane_rows
from fmtool.frame import Bytes
from fmtool.support.wording import plural
from fmtool.v4l2.layout import Layout, PlaneLayout, align, try_layout
from fmtool.v4l2.spec import DumpSpec

_MOST_EXTRA_ROWS = 130
_LEAST_ROWS = 16
_LEAST_FILL = 32  # bytes
_PAGES = (4096, 8192, 16384, 65536)
_NOISE = 5.2  # bits from byte to byte; random ones have 5.6
_STANDS_OUT = 7  # standard deviations of the match at other offsets


class _Start(NamedTuple):
    offset: int
    sign: str
    exact: bool = True  # read off the bytes, rather than matched


class _Search(NamedTuple):
    """For one plane, from `earliest` to `extra` bytes past where it is expected."""

    buffer: Bytes
    first: PlaneLayout
    expected: PlaneLayout
    earliest: int
    extra: int

    @property
    def filled(self) -> int:
        """How many bytes from the expected start on are all the same."""
        opening, size = self.buffer[self.expected.offset :][: self.extra], self.expected.plane.size
        return leading(opening == opening[:1]) // size * size


def plane_offset(edges: Edges, photographic: bool) -> Finding | None:
    layout, specimen, first = edges.layout, edges.specimen, edges.layout.planes[0]
    if any(late.offset < early.data_end for early, late in pairwise(layout.planes)):
        return None
    extra = min(_MOST_EXTRA_ROWS * first.bytesperline, int(0.9 * layout.planes[1].size))
    buffer = specimen.buffer(layout, 2 * extra)
    offsets = [first.offset]
    moved: list[tuple[PlaneLayout, _Start]] = []
    for before, place in pairwise(layout.planes):
        earliest = offsets[-1] + before.pitch * before.rows
        expected = max(earliest, place.offset + offsets[-1] - before.offset)
        search = _Search(buffer, first, place._replace(offset=expected), earliest, extra)
        # A drawn pattern may well start its last plane with zeros.
        wanted = expected < len(buffer) and (photographic or moved or before is first)
        start = _start(search, edges, photographic) if wanted else None
        offsets.append(start.offset if start else expected)
        moved += [(place, start)] if start and start.offset != place.offset else []
    if not moved or not (fix := _with_offsets(specimen, layout, offsets)):
        return None
    place, start = moved[0]
    if not start.exact and specimen.fits(layout) > specimen.fits(Layout.of(fix)):
        return None
    gap = start.offset - place.offset
    rows, rest = divmod(abs(gap), first.bytesperline)
    amount = f"{abs(gap):,} bytes" + ("" if rest else f" ({plural(rows, 'row')} of luma)")
    return Finding(
        "plane-offset",
        ERROR,
        f"{place.plane.name} starts at byte {start.offset:,}, which is {amount} "
        f"{'later' if gap > 0 else 'earlier'} than stated: {start.sign}.",
        "The hardware aligns the start of each plane, and the format does not say so."
        if fix.plane_offsets
        else f"The hardware stores {fix.scanlines} rows for {layout.height}, and v4l2_pix_format "
        "has no field to say so.",
        component=place.plane.components[0],
        fix=fix,
        details={"plane_offsets": offsets},
    )


def _start(search: _Search, edges: Edges, photographic: bool) -> _Start | None:
    """Where the plane starts, if there is proof that it is not where expected."""
    return (
        _after_zeros(search) or _after_filler_rows(search, photographic) or _by_edges(search, edges)
    )


def _after_zeros(search: _Search) -> _Start | None:
    """No colour has Cb and Cr at zero. But zeros that begin in luma are an unwritten tail."""
    buffer, first, at, filled = search.buffer, search.first, search.expected.offset, search.filled
    if buffer[at] or not _LEAST_FILL <= filled < min(search.extra, len(buffer) - at) - _LEAST_FILL:
        return None
    if not buffer[at - min(filled, first.pitch) : at].any() and first.stride == first.row_bytes:
        return None
    return _Start(at + filled, "the bytes before it are zero, which is green")


def _after_filler_rows(search: _Search, photographic: bool) -> _Start | None:
    """Rows of alignment are often constant, noise, or copies of the picture's last row."""
    buffer, first, at = search.buffer, search.first, search.expected.offset
    if first.plane.tile or at != first.size or len(buffer) < at + search.extra:
        return None
    count = first.allocated_rows + search.extra // first.pitch
    rows = plane_rows(buffer, first._replace(rows=count))
    last, below = rows[first.rows - 1], rows[first.allocated_rows :]
    copies, flat = (leading((below == row).all(1)) for row in (last, below[:1, :1]))
    noise = leading(byte_distance(below[:, 4:], below[:, :-4]).mean(1) > _NOISE)
    count = max(copies, flat, noise)
    if count < 2 or count == len(below) or (first.allocated_rows + count) % 8:
        return None
    end = at + count * first.pitch
    if noise and byte_distance(last[4:], last[:-4]).mean() < _NOISE - 0.5:
        return _Start(end, "the rows before it are noise")
    if copies and np.ptp(last) > 8:
        return _Start(end, "the rows before it are copies of the last row of luma")
    # Borders and clipped skies have constant chroma too, but then luma is level as well.
    level_luma = (rows[: 2 * count] == rows[0, 0]).mean() > 0.5
    abrupt = (below[count] != below[count - 1]).mean() > 0.7
    if flat and abrupt and photographic and not level_luma:
        return _Start(end, "the rows before it are constant")
    return None


def _by_edges(search: _Search, edges: Edges) -> _Start | None:
    place, plane = search.expected, search.expected.plane
    colourless = np.ptp(search.buffer[place.offset : place.data_end : plane.size]) < 2
    if colourless or place.pitch % plane.size or plane.lines > 1:
        return None
    band = plane.tile.height * (1 + plane.tile.z_order) if plane.tile else 1
    back = (place.offset - search.earliest) // (place.pitch * band) * band
    origin = place.offset - back * place.pitch
    match = _matches(search, edges, back, band)
    if match is None:
        return None
    across = match.shape[1]

    def score(at: int) -> float:
        lag = (at - origin) * across // place.pitch
        return float(match.flat[lag]) if 0 <= lag < match.size else 0

    # Offsets that hardware would choose go before a neighbour that matches a little better.
    step = band * place.pitch if plane.tile else search.first.stride
    usual = [place.offset + search.filled, *(align(search.earliest, page) for page in _PAGES)]
    best = max([*usual, *range(search.earliest, place.offset + search.extra, step)], key=score)
    if score(best) < 0.8 * match.max() and not plane.tile:
        best = origin + int(match.argmax()) * place.pitch // across
    nearby = [y * place.pitch + x * plane.size for y in (-1, 0, 1) for x in (-1, 0, 1)]
    stated = max(score(place.offset + gap) for gap in nearby)
    if score(best) <= max(_STANDS_OUT * float(match.std()), 2 * stated, 0.8 * match.max()):
        return None
    return _Start(best, "there its edges line up with luma's", exact=False)


def _matches(search: _Search, edges: Edges, back: int, band: int) -> Floats | None:
    """The agreement with luma for each row and column at which the plane might start."""
    place, fmt = search.expected, edges.layout.format
    origin, starts = place.offset - back * place.pitch, back + search.extra // place.pitch + 1
    skipped = edges.top // place.plane.rows
    count = align(skipped + edges.height // place.plane.rows + starts, band)
    count = min(count, (len(search.buffer) - origin) // (place.pitch * band) * band)
    if count < skipped + back + _LEAST_ROWS:
        return None
    region = place._replace(offset=origin, allocated_rows=count)
    chroma = edges_of(plane_rows(search.buffer, region, padding=True)[skipped:], place, fmt)
    across = chroma.shape[1]
    luma = edges.of_luma(fmt.subsampling)[:, :across]
    luma = np.pad(luma, ((0, 0), (0, across - luma.shape[1])))
    size = 1 << (max(chroma.size, luma.size + starts * across) - 1).bit_length()
    return correlation(luma.ravel(), chroma.ravel(), size)[: starts * across].reshape(-1, across)


def _with_offsets(specimen: Specimen, layout: Layout, offsets: list[int]) -> DumpSpec | None:
    """The plainest options that put the planes there; if possible, ones that fit the dump."""
    by_rows = replace(layout.pix, scanlines=offsets[1] // layout.bytesperline[0], plane_offsets=())
    by_offset = replace(layout.pix, scanlines=None, plane_offsets=tuple(offsets))
    choices = [by_rows, by_offset, replace(by_rows, sizeimage=()), replace(by_offset, sizeimage=())]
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
    fitting = filter(specimen.fits, [*layouts, *filter(None, paged)])
    return next((other.pix for other in (*fitting, *layouts)), None)
