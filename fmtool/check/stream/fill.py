"""`blank-frame` and `unwritten-rows`: all of a buffer, or its tail, holds a fill value."""

from __future__ import annotations

from collections.abc import Iterator
from math import lcm
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.measures import (
    byte_step,
    colours,
    leading,
    main_component,
    picture_rows,
    site_step,
)
from fmtool.check.statistics import Histograms
from fmtool.formats import CHROMA
from fmtool.frame import Bytes, Frame, Mask
from fmtool.v4l2.layout import Layout, PlaneLayout, align, try_layout
from fmtool.v4l2.padding import simplified
from fmtool.v4l2.spec import DumpSpec

_ABRUPT = 0.7  # of the last written row must differ from the fill
_USUAL_HEIGHTS = (120, 180, 270, 360, 540, 600, 900, 1050, 1080, 1944)
_BLANK_CAUSE = (
    "The buffer was dequeued before the DMA wrote it, the sensor is not streaming, or the source "
    "sends one flat colour."
)


def blank_frame(frame: Frame, counted: Histograms, planes: list[Bytes]) -> Finding | None:
    """An error only if no camera could have sent it; `Blanks` knows the neighbours."""
    names = [c.name for c in colours(frame.format) if c.name in counted]
    if not names or frame.width * frame.height < 16:
        return None
    levels = {name: counted[name].levels for name in names}
    if all(len(found) == 1 for found in levels.values()):
        what = ", ".join(f"{name} {found[0]}" for name, found in levels.items())
        evidence = f"Every pixel is {what}."
    elif max(map(len, levels.values())) <= 4 and planes and (fill := _one_word(planes)):
        evidence = f"Every word is {fill}."
    else:
        return None
    raw_zero = frame.format.cfa and not levels[names[0]].any()
    sure = raw_zero or _ends_in_no_colour(frame) or _is_poison(planes)
    return Finding("blank-frame", ERROR if sure else WARNING, evidence, _BLANK_CAUSE)


def _one_word(planes: list[Bytes]) -> str | None:
    same = all(rows.shape[1] > 8 and (rows[:, 4:] == rows[:, :-4]).all() for rows in planes)
    alike = same and all((rows[:, :4] == rows[0, :4]).all() for rows in planes)
    return planes[0][0, :4].tobytes().hex(" ") if alike else None


def _is_poison(planes: list[Bytes]) -> bool:
    """A byte that tests and debug allocators fill memory with."""
    if not planes or any(rows.min() != rows.max() for rows in planes):
        return False
    return {int(rows[0, 0]) for rows in planes} in ({0xAA}, {0x55}, {0xA5}, {0x5A}, {0xCD}, {0x6B})


def _ends_in_no_colour(frame: Frame) -> bool:
    """Whether the last pixel has Cb and Cr both at one end, where no R'G'B' colour puts them."""
    if frame.format.model != "yuv":
        return False
    fmt = frame.format
    ends = [frame.components[name][-1, -1] / (1 << fmt.component(name).bits) for name in CHROMA]
    return bool(max(ends) < 0.08 or min(ends) > 0.93)


class Blanks:
    """A flat frame beside a well-lit photograph is no fade and no test pattern."""

    def __init__(self) -> None:
        self._waiting: Finding | None = None
        self._after_photograph = False

    def blank(self, number: int, finding: Finding) -> Iterator[Finding]:
        waiting = self._waiting
        if finding.severity == ERROR or self._after_photograph:
            yield finding.graded(ERROR).at(number)
        elif waiting and (waiting.evidence, waiting.frames[0][1]) == (finding.evidence, number - 1):
            self._waiting = waiting.at(waiting.frames[0][0], number)
        else:
            yield from self.end()
            self._waiting = finding.at(number)

    def picture(self, frame: Frame, counted: Histograms, photographic: bool) -> Iterator[Finding]:
        main = counted.get(main_component(frame.format).name)
        contrast = (main.quantile(0.99) - main.quantile(0.01)) / 2**main.bits if main else 0
        self._after_photograph = photographic and contrast > 0.2
        for finding in self.end():
            yield finding.graded(ERROR) if self._after_photograph else finding

    def end(self) -> list[Finding]:
        waiting, self._waiting = self._waiting, None
        return [waiting] if waiting else []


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


def unwritten_rows(
    frame: Frame, layout: Layout, planes: list[Bytes], photographic: bool
) -> Finding | None:
    tails = [_tail(rows, layout, place) for rows, place in zip(planes, layout.planes, strict=True)]
    no_colour = _ends_in_no_colour(frame) and not any(rows.any() for rows in frame.lost.values())
    for index, (tail, place) in enumerate(zip(tails, layout.planes, strict=True)):
        if tail is None or not (no_colour or _stops_short(tail, planes[index], index)):
            continue
        rows = picture_rows(layout, place, tail.start - tail.mid_row, place.rows)
        share = 1 - rows[0] / layout.height
        if not no_colour and (share < 0.01 or place.rows - tail.start < 3):
            continue
        padded = _without_padding(layout, tails, rows[0])
        sure = no_colour or _is_no_border(frame, tail, share, photographic)
        later = [
            p.plane.name for p, t in zip(layout.planes, tails, strict=True) if t and not t.start
        ]
        later = [name for name in later if name != place.plane.name]
        return Finding(
            "unwritten-rows",
            ERROR if sure and not padded else WARNING,
            f"The last {share:.0%} of {place.plane.name} holds only {tail.pattern.hex(' ')}"
            + (f", and all of {' and '.join(later)} is constant too." if later else "."),
            "These look like rows of alignment that the stated height takes in."
            if padded
            else "The DMA stopped early: the source sends fewer lines than the format has, a FIFO "
            "overflowed, or the buffer was marked done too soon."
            + ("" if sure else " It may also be a plain border."),
            rows=rows,
            component=place.plane.components[0] if len(planes) > 1 else None,
            fix=padded,
            details={"fill": tail.pattern.hex(), "plane": index},
        )
    return None


def _stops_short(tail: _Tail, rows: Bytes, index: int) -> bool:
    letterbox = leading(tail.is_fill) * 2 + 4 > len(rows) - tail.start and tail.is_fill[:2].all()
    if letterbox or not tail.abrupt:
        return False
    # Faint colour is flat for many rows together, one step from where it was.
    steps = np.abs(rows[tail.start - 2].astype(np.int16) - rows[-1])
    return not index or float(steps.mean()) > 2


def _is_no_border(frame: Frame, tail: _Tail, share: float, photographic: bool) -> bool:
    """Whether the fill cannot be a bar or a field that belongs to the picture."""
    if photographic:
        return tail.mid_row or share > (0.02 if len(set(tail.pattern)) == 1 else 0.25)
    fmt = frame.format
    last = [frame.components[c.name][-1] / ((1 << c.bits) - 1) for c in colours(fmt)]
    if any(np.ptp(samples[:: site_step(fmt)]) for samples in last):
        return False
    levels = [float(samples[0]) for samples in last]
    tint = max(abs(v - 0.5) for v in levels[-2:]) if fmt.model == "yuv" else np.ptp(levels)
    return bool(share > 0.25 and tint > 0.1) or (share > 0.1 and not any(tail.pattern))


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
