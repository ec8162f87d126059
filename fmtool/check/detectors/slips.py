"""`slipped-data`: bytes were lost, so that all after them is shifted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.history import History
from fmtool.check.shift import Rows, Slip, planes_of, slip_by, slip_inside
from fmtool.check.view import View
from fmtool.frame import Bytes
from fmtool.measure.components import picture_rows
from fmtool.measure.distance import wrapped_distance
from fmtool.measure.runs import leading
from fmtool.measure.seams import Seam
from fmtool.reading.reader import Dump
from fmtool.v4l2.layout import Layout

_MOST_SUSPECTS = 64  # cuts that wait for the size of the dump
_LAST_ROWS = 4  # of each plane, which are compared with the frame before


class _Suspect(NamedTuple):
    number: int
    slip: Slip
    photographic: bool


class _Previous(NamedTuple):
    number: int
    last_row: Bytes
    planes: list[Rows]
    seam: Seam
    suspected: bool


class Slips(Detector):
    """A moved seam alone could be a new scene, so it waits for the size of the dump to agree."""

    def __init__(self, dump: Dump, layout: Layout, history: History) -> None:
        self._dump, self._history = dump, history
        self._persists = not dump.framed  # a header before each buffer ends a shift
        self._layout = layout
        # A stream is read ahead, so its size turns up at no fixed frame.
        self._knows_size = dump.source.size is not None
        self._shift: Slip | None = None
        self._found = False
        self._suspects: list[_Suspect] = []
        self._previous: _Previous | None = None

    def add(self, view: View) -> Iterator[Finding]:
        if view.buffer is None:
            return
        number, buffer, photographic = view.number, view.buffer, view.photographic
        self._knows_size |= len(buffer) < self._layout.sizeimage
        left_over, planes = self._left_over, planes_of(buffer, self._layout)
        if not planes or planes[0].place is not self._layout.planes[0]:
            return
        rows, finding = planes[0], None
        seam = rows.seam_at_top(0)
        if self._shift and rows.starts_afresh(self._shift.lost):
            self._shift = None
        previous = self._previous
        if not self._shift and self._persists and previous and previous.number == number - 1:
            finding = self._between_frames(previous, rows, seam, photographic)
        was_shifted = self._shift is not None
        steady = not left_over and previous is not None and _ends_alike(previous, planes)
        slip = None if was_shifted or steady else slip_inside(planes)
        if left_over and photographic and not self._found and not (slip and slip.proved):
            by_size = (slip_by(plane, self._layout.sizeimage - left_over) for plane in planes)
            slip = next((found for found in by_size if found and (found.row or number)), slip)
        if slip and (self._by_size(slip) or not self._is_a_tear(view, slip)):
            suspect = _Suspect(number, slip, photographic)
            if photographic and (slip.proved or _leaves_its_length_unwritten(buffer, slip)):
                finding = self._confirm(suspect)
            else:
                self._suspect(suspect)
        last_row = buffer[self._layout.sizeimage - rows.down * rows.pitch :][: rows.pitch]
        self._previous = _Previous(number, last_row, planes, seam, slip is not None)
        if finding:
            yield finding
        elif was_shifted:
            yield Finding(Kind.AFTER_A_SLIP, WARNING, "The frame is shifted.").at(number)

    def end(self) -> Iterator[Finding]:
        self._knows_size = True
        for number, slip, _ in () if self._found else self._suspects:
            if (exact := self._by_size(slip)) and (slip.proved or exact.lost > 0):
                found = _finding(self._layout, exact, True).at(number)
                yield replace(found, kind=Kind.SLIP_BY_SIZE)
                return

    @property
    def _left_over(self) -> int:
        """Bytes after the dump's last whole frame, where that is known already."""
        return (self._dump.trailing_bytes or 0) if self._knows_size and not self._dump.framed else 0

    def _is_a_tear(self, view: View, slip: Slip) -> bool:
        """A tear in a moving scene looks like a slip."""
        planes = view.planes
        return bool(planes) and self._history.is_stale(planes, slip.place.plane.name, slip.row)

    def _by_size(self, slip: Slip) -> Slip | None:
        """With the count of bytes that the dump lacks or has too many, if that fits the shift."""
        counts = sorted((self._layout.sizeimage - self._left_over, -self._left_over), key=abs)
        fitting = (slip._replace(lost=n) for n in counts if self._left_over and _explains(slip, n))
        return next(fitting, None)

    def _suspect(self, suspect: _Suspect) -> None:
        if len(self._suspects) < _MOST_SUSPECTS:
            self._suspects.append(suspect)

    def _confirm(self, suspect: _Suspect) -> Finding:
        self._shift = suspect.slip if self._persists else None
        self._found = True
        slip, exact = suspect.slip, self._by_size(suspect.slip)
        if -slip.lost > slip.modulus // 8:  # bytes are lost far more often than gained
            slip = slip._replace(lost=slip.lost % slip.modulus)
        return _finding(self._layout, exact or slip, exact is not None).at(suspect.number)

    def _between_frames(
        self, previous: _Previous, rows: Rows, seam: Seam, photographic: bool
    ) -> Finding | None:
        if previous.seam.is_clear and seam.height < previous.seam.height / 3:
            for suspect in self._suspects[-1:]:
                moved = rows.seam_at_top(suspect.slip.lost)
                inside = suspect.number == previous.number and suspect.slip.row
                if inside and suspect.photographic and moved.is_clear:
                    return self._confirm(suspect)
            column = rows.strongest_seam(1)
            if Seam.of(rows.seam(column)).is_clear:
                slip = rows.slip(0, -column % rows.pitch, proved=False)
                self._suspect(_Suspect(previous.number + 1, slip, photographic))
        elif photographic and len(previous.last_row) == rows.pitch:
            # Whole rows were lost if this frame's top carries on from the last one's bottom.
            joined = float(wrapped_distance(previous.last_row, rows.grid[0]).mean())
            unrelated = rows.distance(0, rows.count // 4 * 2)
            carries_on = joined < min(1.3 * rows.distance(0, rows.down), 0.7 * unrelated)
            if carries_on and (breaks := previous.planes[0].breaks):
                slip = rows.slip(min(breaks[:2]), 0, proved=False)
                self._suspect(_Suspect(previous.number, slip, photographic))
        return None


def _ends_alike(previous: _Previous, planes: list[Rows]) -> bool:
    """Whether each plane ends as it did in the frame before, which spares the search for a cut."""
    shapes = [[rows.grid.shape for rows in frame] for frame in (previous.planes, planes)]
    if previous.suspected or shapes[0] != shapes[1]:
        return False
    for old, new in zip(previous.planes, planes, strict=True):
        before, now = old.grid[-_LAST_ROWS:], new.grid[-_LAST_ROWS:]
        in_place = wrapped_distance(before, now).mean()
        moves = (-8 * new.step, 8 * new.step, *range(1, min(new.step, 4)))
        moved = min(wrapped_distance(before, np.roll(now, move, 1)).mean() for move in moves)
        if in_place >= 0.9 * moved:
            return False
    return True


def _leaves_its_length_unwritten(buffer: Bytes, slip: Slip) -> bool:
    """A buffer of fixed length that lost some bytes ends in as many that were never written."""
    tail = buffer[: -4 * slip.modulus - 1 : -1]
    unwritten = leading(tail == 0)
    place = slip.place
    padded = place.pitch > place.row_bytes or place.allocated_rows > place.rows or place.plane.tile
    return not padded and 0 < unwritten < len(tail) and _explains(slip, unwritten)


def _explains(slip: Slip, lost: int) -> bool:
    """Whether `lost` bytes would move the seam to where it was seen."""
    place = slip.place
    lines = place.plane.tile.height if place.plane.tile else 1
    # A seam is placed to within a group, and with padding it may be either end of that.
    ends = (0, place.pitch - place.row_bytes)
    errors = np.array([(lost - slip.lost + pad * lines) % slip.modulus for pad in ends])
    slack = place.plane.size * lines if slip.lost and slip.modulus >= place.pitch else 1
    return bool(np.minimum(errors, slip.modulus - errors).min() < slack)


def _finding(layout: Layout, slip: Slip, exact: bool) -> Finding:
    place, count = slip.place, abs(slip.lost)
    amount = f"{count:,} bytes are" if count > 1 else "1 byte is"
    doubt = "" if exact else f", give or take multiples of {slip.modulus:,},"
    where = f"near row {slip.row * place.plane.rows} of {place.plane.name}"
    return Finding(
        Kind.SLIP,
        ERROR,
        f"{amount} {'missing' if slip.lost > 0 else 'extra'}{doubt} "
        f"{where if slip.row else 'at or shortly before the start of this frame'}, and all that "
        "follows is shifted.",
        "The data does not show where that happened: in the receiver, on the link, or when the "
        "file was written.",
        rows=picture_rows(layout, place, slip.row, place.rows),
        details={"bytes_lost": slip.lost, "offset_in_frame": place.offset + slip.row * place.pitch},
    )
