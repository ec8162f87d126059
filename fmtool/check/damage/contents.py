"""Where a region's bytes are, what they hold, and what they are aligned to."""

from __future__ import annotations

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmtool.check.damage.regions import Region
from fmtool.check.view import View
from fmtool.codecs import raw
from fmtool.codecs.packing import steps
from fmtool.frame import Bytes, Samples
from fmtool.measure.components import site_step
from fmtool.measure.distance import wrapped_distance
from fmtool.measure.runs import spread
from fmtool.v4l2.layout import SEQUENTIAL_FIELDS, PlaneLayout

_MOST_BYTES = 1 << 20  # that are looked at in a region
_NEARLY_ALL = 0.9
_RANDOM_BITS = 5.3  # random bytes are 5.6 bits apart
_ALIGNMENTS = (4096, 2048, 1024, 512, 256, 128, 64, 32)  # bytes
_EDGE_BYTES, _EDGE_BITS, _EDGE_SLACK = 16, 3.0, 2
_MOST_EDGES, _LEAST_ALIGNED = 1000, 0.15
_CHANCE = 1e-4  # that edges would lie so near to an alignment by accident


class Stored(NamedTuple):
    """A region as rows and byte columns of its plane."""

    plane: int  # its number
    place: PlaneLayout
    rows: slice
    columns: slice
    first: int  # its first and last byte in the buffer
    last: int


def stored(view: View, region: Region) -> Stored | None:
    """None for a frame that was decoded or cut."""
    layout, name = view.layout, region.component
    if layout is None or not view.rows:
        return None
    index, place = next((n, p) for n, p in enumerate(layout.planes) if name in p.plane.components)
    across, down = steps(place.plane, layout.format, name)
    size, top, bottom = place.plane.size, view.top + region.rows.start, view.top + region.rows.stop
    left, right = region.columns.start // across, (region.columns.stop - 1) // across
    lead = min(s.runs[0].byte for s in place.plane.samples if s.component == name)
    # Two rows at each end, since fields that are stored one after the other take turns.
    corners = [
        raw.byte_offset(layout, name, group * across, y) - lead
        for group in (left, right)
        for y in {top, min(top + 1, bottom - 1), max(top, bottom - 2), bottom - 1}
    ]
    rows, columns = slice(top // down, -(-bottom // down)), slice(left * size, (right + 1) * size)
    return Stored(index, place, rows, columns, max(0, min(corners)), max(corners) + size - 1)


def _rows_are_in_order(view: View) -> bool:
    return view.layout is not None and view.layout.pix.field not in SEQUENTIAL_FIELDS


def holding(view: View, where: Stored) -> tuple[str, str] | None:
    """The kind of content, and the bytes of a fill. None if it is nothing so plain."""
    plane = view.planes[where.plane]
    rows = plane.rows[where.rows, where.columns][: _MOST_BYTES // plane.rows.shape[1] + 4]
    if not _rows_are_in_order(view) or rows.size < 32:
        return None
    if fill := _fill(rows):
        return "fill", fill.hex()
    down = site_step(view.frame.format)
    if len(rows) > down and np.mean(rows[down:] == rows[:-down]) > _NEARLY_ALL:
        return "repeated rows", ""
    gaps = [gap for gap in (1, plane.step) if 4 * gap < rows.shape[1]]
    apart = [wrapped_distance(rows[:, gap:], rows[:, :-gap]).mean() for gap in gaps]
    if len(rows) > down:
        apart.append(wrapped_distance(rows[down:], rows[:-down]).mean())
    return ("random", "") if min(apart, default=0) > _RANDOM_BITS else None


def _fill(rows: Bytes) -> bytes:
    for period in (1, 2, 3, 4):
        word = rows[len(rows) // 2, rows.shape[1] // 2 // period * period :][:period]
        if (
            2 * period <= rows.shape[1]
            and np.mean(rows == np.resize(word, rows.shape[1])) > _NEARLY_ALL
        ):
            return word.tobytes()
    return b""


def alignment(view: View, places: list[Stored]) -> int | None:
    """The most bytes that the ends of damaged runs are multiples of, from the buffer's start."""
    if not _rows_are_in_order(view):
        return None
    ends = [_run_ends(view, where) for where in places if not where.place.plane.tile]
    edges = np.concatenate([np.empty((0, 2), np.intp), *ends])
    edges = edges[spread(len(edges), _MOST_EDGES)]
    shares = {size: _aligned_share(edges, size) for size in _ALIGNMENTS}
    # Half of the multiples of 64 are multiples of 128 too.
    least = max(_LEAST_ALIGNED, 0.75 * max(shares.values()))
    return next((size for size in _ALIGNMENTS if shares[size] >= least), None)


def _aligned_share(edges: Samples, size: int) -> float:
    """Beyond what chance gives, as the scene has edges too. It is 0 where chance may explain it."""
    count = len(edges) // 2  # an end shows twice, against the row above and the row below
    hits = int(((edges + _EDGE_SLACK) % size <= 2 * _EDGE_SLACK).any(1).sum()) // 2
    p = 2 * (2 * _EDGE_SLACK + 1) / size
    tail = sum(comb(count, n) * p**n * (1 - p) ** (count - n) for n in range(hits, count + 1))
    return (hits / count - p) / (1 - p) if tail < _CHANCE else 0.0


def _run_ends(view: View, where: Stored) -> Samples:
    """Where a row starts or stops differing from the one above: its offset in each of the two."""
    down, place = site_step(view.frame.format), where.place
    top, left = max(0, where.rows.start - down), max(0, where.columns.start - 3 * _EDGE_BYTES)
    rows = view.rows[where.plane][top : where.rows.stop + down]
    rows = rows[: _MOST_BYTES // place.pitch, left : where.columns.stop + 3 * _EDGE_BYTES]
    if len(rows) <= down or rows.shape[1] < 4 * _EDGE_BYTES:
        return np.empty((0, 2), np.intp)
    totals = np.pad(wrapped_distance(rows[down:], rows[:-down]), ((0, 0), (1, 0))).cumsum(1)
    means = (totals[:, _EDGE_BYTES:] - totals[:, :-_EDGE_BYTES]) / _EDGE_BYTES
    rises = np.abs(means[:, _EDGE_BYTES:] - means[:, :-_EDGE_BYTES])
    ys, xs = np.nonzero(rises > _EDGE_BITS)
    around = sliding_window_view(np.pad(rises, ((0, 0), (8, 8)), "edge"), 17, 1)
    peaks = around[ys, xs].argmax(1) == 8
    offsets = place.offset + (top + ys[peaks]) * place.pitch + left + xs[peaks] + _EDGE_BYTES
    return np.stack([offsets, offsets + down * place.pitch], 1)
