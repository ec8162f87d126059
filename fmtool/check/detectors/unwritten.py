"""`unwritten-rows`: the tail of a buffer, or a band across it, holds a fill value."""

from __future__ import annotations

from collections.abc import Iterator
from math import lcm
from typing import NamedTuple

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.fill import POISON, ends_in_no_colour
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.view import View
from fmtool.frame import Bytes, Frame, Mask
from fmtool.measure.components import byte_step, colours, main_component, picture_rows, site_step
from fmtool.measure.runs import leading, longest_run
from fmtool.v4l2.layout import Layout, PlaneLayout, align, try_layout
from fmtool.v4l2.padding import simplified
from fmtool.v4l2.spec import DumpSpec

_ABRUPT = 0.7  # of the last written row must differ from the fill
_USUAL_HEIGHTS = (120, 180, 270, 360, 540, 600, 900, 1050, 1080, 1944)
_LETTERBOX_GREY = 114  # with which YOLO and its kin pad a network's input
_STOPPED = (
    "Writing stopped early. The source may send fewer lines than the format has, data may have "
    "been lost, or the buffer was marked done too soon."
)


class UnwrittenRows(Detector):
    def __init__(self) -> None:
        self._had_whole = False

    def add(self, view: View) -> Iterator[Finding]:
        frame, layout, found = view.frame, view.layout, None
        if layout and view.rows and view.picture is frame and view.shows_a_scene:
            found = _unwritten_rows(frame, layout, view.rows, view.photographic, self._had_whole)
        if found:
            yield found.at(view.number)
        else:
            self._had_whole |= view.photographic


class _Tail(NamedTuple):
    start: int  # the first row that is all fill
    is_fill: Mask  # of each row
    pattern: bytes
    abrupt: bool  # detail stops all at once, right across the picture
    mid_row: bool  # the row before is partly written


def _tail(rows: Bytes, layout: Layout, place: PlaneLayout) -> _Tail | None:
    step, down = byte_step(layout, place), site_step(layout.format)
    if len(rows) < 8 or rows.shape[1] < 4 * step:
        return None
    last = rows[-1, : rows.shape[1] // place.plane.size * place.plane.size]
    periods = (1, 2, step, lcm(step, 4))
    period = next((p for p in periods if 2 * p < len(last) and (last[p:] == last[:-p]).all()), None)
    rows = rows[:, : len(last)]
    if period is None or (rows[-down:, periods[-1] :] != rows[-down:, : -periods[-1]]).any():
        return None
    is_fill = np.empty(len(rows), np.bool_)
    for back in range(down):  # a flat colour in a mosaic has two kinds of row
        is_fill[-1 - back :: -down] = (rows[-1 - back :: -down] == rows[-1 - back]).all(1)
    start = len(rows) - leading(is_fill[::-1])
    if start > len(rows) - 2 * down:
        return None
    pattern = last[:period].tobytes()
    if start < 2:
        return _Tail(start, is_fill, pattern, False, False)
    if not place.plane.tile:
        start = _start_under_text(rows[:, : len(last) // step * step], start, step, down)
    # Tiles fill from left to right, so the last whole line may be a row of tiles further up.
    above = max(0, start - 2 - (2 * place.plane.tile.height if place.plane.tile else 0))
    fills = [rows[-1 - (len(rows) - 1 - y) % down] for y in (above, start - 1)]
    differs = (rows[above] != fills[0])[: len(last) // step * step].reshape(-1, step).any(1)
    varied = (rows[above, step:] != rows[above, :-step]).any()
    abrupt = bool(varied and differs.mean() >= _ABRUPT)
    mid_row = abrupt and leading((rows[start - 1] == fills[1])[::-1]) >= max(
        4 * step, 16 + leading((rows[above] == fills[0])[::-1])
    )
    return _Tail(start, is_fill, pattern, abrupt, mid_row)


def _start_under_text(rows: Bytes, start: int, step: int, down: int) -> int:
    """Where the fill starts, if a driver drew its text across that edge; otherwise `start`."""
    fills = rows[-1 - (len(rows) - 1 - np.arange(start)) % down]
    differs = (rows[:start] != fills).reshape(start, -1, step).any(2)
    # For each column, the row from which it is all fill.
    starts = np.where(differs.any(0), start - differs[::-1].argmax(0), 0)
    values, counts = np.unique(-(-starts // down) * down, return_counts=True)
    edges = values[(counts > 0.03 * len(starts)) & (values > 2)]
    if not len(edges) or start - (edge := int(edges[0])) < 8:
        return start
    text = rows[edge + down : start].reshape(start - edge - down, -1, step)[differs[edge + down :]]
    two_colours = all(len(np.unique(lane)) <= 3 * down for lane in text.T)
    # Text on a plain background has the same fill above it.
    written = min(differs[0].mean(), differs[edge - 2].mean()) >= _ABRUPT
    return edge if two_colours and written else start


def _unwritten_rows(
    frame: Frame, layout: Layout, planes: list[Bytes], photographic: bool, had_whole: bool
) -> Finding | None:
    """`had_whole` says that an earlier frame of the dump was a photograph with no such rows."""
    tails = [_tail(rows, layout, place) for rows, place in zip(planes, layout.planes, strict=True)]
    no_colour = ends_in_no_colour(frame)
    for index, (tail, place) in enumerate(zip(tails, layout.planes, strict=True)):
        if tail is None or not (no_colour or _stops_short(tail, planes[index], index)):
            continue
        rows = picture_rows(layout, place, tail.start - tail.mid_row, place.rows)
        share = 1 - rows[0] / layout.height
        sure = no_colour or _is_no_border(frame, tail, share, photographic, had_whole)
        slight = share < 0.01 or place.rows - tail.start < 3
        padded = _without_padding(layout, tails, rows[0])
        border = not (sure or padded) and _is_plain_border(frame, tail, photographic)
        if border or (slight and not no_colour):
            continue
        empty = [
            other.plane.name
            for other, its_tail in zip(layout.planes, tails, strict=True)
            if its_tail and not its_tail.start and other is not place
        ]
        return Finding(
            Kind.UNWRITTEN_ROWS,
            ERROR if sure and not padded else WARNING,
            f"The last {share:.0%} of {place.plane.name} holds only {tail.pattern.hex(' ')}"
            + (f", and all of {' and '.join(empty)} is constant too." if empty else "."),
            "These look like rows of alignment that the stated height takes in."
            if padded
            else _STOPPED + " It may also be a plain border." * (not sure),
            rows=rows,
            component=place.plane.components[0] if len(planes) > 1 else None,
            fix=padded,
            details={"fill": tail.pattern.hex(), "plane": index},
        )
    return _band_of_zeros(frame, photographic)


def _band_of_zeros(frame: Frame, photographic: bool) -> Finding | None:
    """Above or inside the picture. Zero in Y', Cb and Cr at once is no colour, but black is."""
    fmt = frame.format
    main = frame.components[main_component(fmt).name]
    zero: Mask = main[:, :: max(1, main.shape[1] // 4)].max(1) == 0
    if zero.sum() < 2 or fmt.family == "depth":
        return None
    for name, _, _, vsub in colours(fmt):
        zero[zero] = ~frame.components[name][np.flatnonzero(zero) // vsub].any(1)
    start, stop = longest_run(zero)
    if fmt.model == "yuv":
        if stop - start < 2:
            return None
    else:
        letterbox = leading(zero[::-1]) * 2 > stop - start
        resumes = (main[stop : stop + len(main) // 16] > 0).mean(1).max(initial=0) > 0.9
        if letterbox or not (photographic and resumes) or stop - start < len(main) / 4:
            return None
    return Finding(
        Kind.UNWRITTEN_ROWS,
        ERROR if fmt.model == "yuv" else WARNING,
        "These rows hold only 00, and the rows below them were written.",
        "Part of the frame was lost, or writing started late."
        + " It may also be a plain border." * (fmt.model != "yuv"),
        rows=(start, stop - 1),
        details={"fill": "00", "plane": 0},
    )


def _stops_short(tail: _Tail, rows: Bytes, index: int) -> bool:
    letterbox = leading(tail.is_fill) * 2 + 4 > len(rows) - tail.start and tail.is_fill[:2].all()
    if letterbox or not tail.abrupt:
        return False
    # Faint colour, or a fade to white, is flat for many rows together, one step from where it was.
    steps = np.abs(rows[tail.start - 2].astype(np.int16) - rows[-1])
    return float(steps.mean()) > 2 or not (index or any(tail.pattern))


def _last_levels(frame: Frame) -> list[float] | None:
    """Of each component in the last row, from 0 to 1, if that row is one colour."""
    fmt = frame.format
    last = [frame.components[c.name][-1] / ((1 << c.bits) - 1) for c in colours(fmt)]
    if any(np.ptp(samples[:: site_step(fmt)]) for samples in last):
        return None
    return [float(samples[0]) for samples in last]


def _tint(frame: Frame) -> float:
    """How far the last row is from grey: about 1 for a primary colour."""
    levels = _last_levels(frame) or [0.5]
    if frame.format.model == "yuv":
        return 2.3 * max(abs(level - 0.5) for level in levels[-2:])
    if frame.format.cfa:
        return float(np.ptp(frame.components["raw"][-4:, :4])) / (1 << frame.format.bits)
    return max(levels) - min(levels)


def _is_no_border(
    frame: Frame, tail: _Tail, share: float, photographic: bool, had_whole: bool
) -> bool:
    """Whether the fill cannot be a bar or a field that belongs to the picture."""
    if not photographic:
        return share > 0.25 and _tint(frame) > 0.8
    # A sensor has noise even in the dark, and nobody puts a border on its raw data.
    unlike_a_border = had_whole or frame.format.cfa or set(tail.pattern) <= POISON
    zeros = share > 0.1 and not any(tail.pattern) and frame.width != frame.height
    return tail.mid_row or zeros or (share > 0.02 and bool(unlike_a_border))


def _is_plain_border(frame: Frame, tail: _Tail, photographic: bool) -> bool:
    """A desktop ends in a bar or a background. A network's input is made square with grey."""
    if not photographic:
        zeros = not any(tail.pattern) and tail.start < 0.9 * len(tail.is_fill)
        return not (zeros or set(tail.pattern) <= POISON or _tint(frame) > 0.8)
    levels = _last_levels(frame)
    if levels is None or _tint(frame) > 0.02:
        return False
    thin = tail.start > 0.9 * len(tail.is_fill)
    return thin or frame.width == frame.height or round(255 * levels[0]) == _LETTERBOX_GREY


def _without_padding(layout: Layout, tails: list[_Tail | None], height: int) -> DumpSpec | None:
    """The options for a shorter picture, if rounding its height up gives the stated one."""
    if any(tail is None or tail.mid_row or not tail.start for tail in tails):
        return None
    usual = [h for h in _USUAL_HEIGHTS if h <= height <= align(h, 16)]
    rounded = any(align(height, step) == layout.height for step in (16, 32, 64))
    if not rounded or not (usual or (len(tails) > 1 and height > 0.9 * layout.height)):
        return None
    shorter = DumpSpec(height=height, scanlines=layout.scanlines).over(layout.pix)
    return simplified(shorter) if try_layout(shorter) else None
