"""What is kept of the last frames, to know their rows when they come again."""

from __future__ import annotations

from collections import deque
from itertools import count
from math import gcd
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fmtool.frame import Bytes, Frame, Samples
from fmtool.measure.components import main_component
from fmtool.measure.runs import spread

if TYPE_CHECKING:
    from fmtool.check.view import Plane

try:
    from isal.isal_zlib import crc32  # several times faster, but it has no wheel for some boards
except ImportError:
    from zlib import crc32  # type: ignore[assignment, unused-ignore]

REMEMBERED = 8  # frames: more than most drivers have buffers
_MARGIN = 3  # rows by which the place of a break may be off
_COLUMNS = 128  # bytes that are kept of a row


class Digest(NamedTuple):
    """What is kept of a frame: for each plane, a checksum and a few bytes of each row."""

    number: int
    sums: list[Samples]
    samples: list[Bytes]
    levels: Samples  # a few of the main component

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        """They change with the size of a compressed stream's frames."""
        return [part.shape for part in (self.levels, *self.samples)]


class History:
    """`Repeats` writes it, and `Slips` reads it."""

    def __init__(self) -> None:
        self.earlier: deque[Digest] = deque(maxlen=REMEMBERED)  # the latest first
        self.duplicates = 0  # frames that equalled the one before

    def is_stale(self, planes: list[Plane], name: str, y: int) -> bool:
        """Whether a break at row `y` of a plane is where an earlier frame's rows begin or end."""
        index = [plane.name for plane in planes].index(name)
        rows = planes[index].rows
        # In a still stream the rows above any cut are those of the frame before.
        sides = (y + _MARGIN,) if self.duplicates else (y + _MARGIN, y - _MARGIN)
        return any(
            crc32(rows[at]) == old.sums[index][at] and np.ptp(rows[at, :: planes[index].step]) > 0
            for old in self.earlier
            for at in sides
            if 0 <= at < min(len(rows), len(old.sums[index]))
        )


def digest_of(number: int, frame: Frame, planes: list[Plane]) -> Digest:
    sums = [np.fromiter(map(crc32, plane.rows), np.uint32, len(plane.rows)) for plane in planes]
    samples = [plane.rows[:, :: _coprime_step(plane)].copy() for plane in planes]
    main = frame.components[main_component(frame.format).name]
    levels = main[np.ix_(spread(len(main), 64), spread(main.shape[1], 64))].astype(np.int32)
    return Digest(number, sums, samples, levels)


def _coprime_step(plane: Plane) -> int:
    """Between the bytes that are kept of a row, so that they come from all places of a group."""
    least = max(1, plane.rows.shape[1] // _COLUMNS)
    return next(step for step in count(least) if gcd(step, plane.step) == 1)
