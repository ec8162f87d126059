"""`slipped-data`: bytes were lost, so that all after them is shifted.

Two things show it. The rows below the cut match those above only when shifted; and the seam,
where the right edge of the picture meets the left, moves from the start of a row to its middle.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmtool.check.finding import ERROR, Finding
from fmtool.check.measures import (
    Floats,
    Seam,
    byte_distance,
    byte_step,
    correlation,
    picture_rows,
    seam_excess,
    site_step,
    slopes,
    spread,
)
from fmtool.frame import Bytes
from fmtool.geometry import Layout, PlaneLayout

_LEAST_ROWS = 24
_COLUMNS = 256
_BREAKS_TRIED = 3
_MOST_SUSPECTS = 64


class Slip(NamedTuple):
    place: PlaneLayout
    row: int  # of the plane
    lost: int  # bytes, give or take whole rows
    proved: bool  # the rows on both sides match; otherwise only the seam moved


class _Rows:
    """The bytes of one plane, as rows with their padding."""

    def __init__(self, buffer: Bytes, layout: Layout, place: PlaneLayout) -> None:
        self.place, self.pitch = place, place.pitch
        self.step, self.down = byte_step(layout, place), site_step(layout.format)
        self.count = min(place.rows, max(0, len(buffer) - place.offset) // place.pitch)
        self.flat = buffer[place.offset :][: self.count * self.pitch]
        self.grid = self.flat.reshape(self.count, self.pitch)

    @property
    def usable(self) -> bool:
        return self.count >= _LEAST_ROWS and self.place.row_bytes >= 16 * self.step

    def seam(self, column: int) -> Floats:
        excess = seam_excess(self.flat, np.arange(self.count) * self.pitch + column, self.step)
        excess[0] = 0
        return excess

    def strongest_seam(self, top: int) -> int:
        """Its column, in the rows from `top` on."""
        step = self.step
        starts = (top + spread(self.count - top - 1, 64)) * self.pitch - 2 * step
        lines = sliding_window_view(self.flat, self.pitch + 4 * step)[starts.clip(0)]
        jumps = byte_distance(lines[:, step:], lines[:, :-step]).mean(0)
        groups = np.convolve(jumps, np.ones(step), "valid")
        excess = groups[step:-step] - (groups[: -2 * step] + groups[2 * step :]) / 2
        return int(excess[: self.pitch].argmax())

    def breaks(self) -> list[int]:
        """The rows that differ most from the one above, compared with their neighbours."""
        every = self.pitch // _COLUMNS | 1
        while np.gcd(every, self.step) > 1:
            every += 2
        some = self.grid[:, ::every]
        jumps = byte_distance(some[2:], some[:-2]).mean(1)  # across row 1, row 2 and so on
        around = np.median(sliding_window_view(np.pad(jumps, 5, "reflect"), 11), 1)
        excess = (jumps - around) / (around + 0.5)
        rows = []
        while len(rows) < _BREAKS_TRIED and excess.max() > 0.08:
            rows.append(int(excess.argmax()) + 1)
            excess[max(0, rows[-1] - 4) : rows[-1] + 3] = 0
        return rows

    def distance(self, y: int, gap: int, lost: int = 0) -> float:
        """From row `y` to what would lie `gap` rows below it, had no bytes been lost."""
        start = (y + gap) * self.pitch - lost
        if y < 0 or start < 0 or start + self.pitch > len(self.flat):
            return np.nan
        return float(byte_distance(self.grid[y], self.flat[start : start + self.pitch]).mean())

    def best_shifts(self, y: int) -> set[int]:
        """How far the rows below `y` must move right to look like the one above."""
        above = slopes(np.resize(self.grid[y - 1], self.pitch + self.step), self.step)
        shifts = set(range(1, min(self.step, 8)))
        for below in self.grid[y + 1 : y + 1 + self.down]:
            fine = slopes(np.resize(below, self.pitch + self.step), self.step)
            coarse = [line - np.float32(line.mean()) for line in (below, self.grid[y - 1])]
            for pair in ((fine, above), coarse):
                shifts.add(int(correlation(*pair, self.pitch).argmax()))
        return shifts - {0}

    def gain(self, y: int, lost: int) -> tuple[float, int]:
        """What share of the break at row `y` goes when the shift is undone, and the true shift."""
        best = (0.0, lost)
        for signed in (lost, lost - self.pitch):
            gap = 2 if signed < self.pitch // 8 else 2 + self.down
            broken, mended = self.distance(y - 1, gap), self.distance(y - 1, gap, signed)
            sides = [self.distance(y - 1 - gap, gap), self.distance(y + 1, gap)]
            usual = max((side for side in sides if side >= 0), default=np.nan)
            if mended < usual + 0.6 * (broken - mended):
                best = max(best, ((broken - mended) / (broken + 0.3), signed))
        return best


def _planes(buffer: Bytes, layout: Layout) -> list[_Rows]:
    places = layout.planes[:1] if layout.format.interleaved else layout.planes
    planes = (_Rows(buffer, layout, place) for place in places if not place.plane.tile)
    return [rows for rows in planes if rows.usable]


def slip_inside(buffer: Bytes, layout: Layout, shifted: int = 0) -> Slip | None:
    """The first cut in a frame that starts `shifted` bytes late."""
    planes = _planes(buffer, layout)
    slips = [slip for rows in planes if (slip := _slip_in(rows, -shifted % rows.pitch))]
    proved = next((slip for slip in slips if slip.proved), None)
    return slips[0] if slips and (not proved or slips[0].lost == proved.lost) else proved


def _slip_in(rows: _Rows, origin: int) -> Slip | None:
    old = rows.seam(origin)
    trials = {(y, lost) for y in rows.breaks() for lost in rows.best_shifts(y)}
    moved = _moved_seam(rows, old, origin)
    if moved:
        near = range(max(1, moved.row - 6), min(rows.count - 2, moved.row + 7))
        trials |= {(y, moved.lost) for y in near}
        trials |= {(y, moved.lost) for y, _ in trials}
    for (gain, lost), y in sorted(((rows.gain(y, n), y) for y, n in trials), reverse=True)[:3]:
        if gain < 0.06:
            break
        new = rows.seam((origin - lost) % rows.pitch)
        above, below = Seam.of((old - new)[:y]), Seam.of((new - old)[y + 1 :])
        stays = below.certainty < -3 or above.certainty < -4
        if min(lost % rows.pitch, -lost % rows.pitch) < rows.step:  # the seams overlap
            proved = gain > 0.25
        elif gain > 0.3:
            proved = not stays and (below.certainty > 2 or gain > 0.45)
        else:
            proved = below.certainty > 4 and above.certainty > 3 and _has_moved(old, new, y)
        if proved:
            return Slip(rows.place, y, lost, True)
    return moved


def _has_moved(old: Floats, new: Floats, y: int) -> bool:
    before, after = Seam.of(old[:y]), Seam.of(new[y + 1 :])
    ghosts = Seam.of(old[y + 1 :]).height, Seam.of(new[:y]).height
    return after.is_clear and ghosts[0] < after.height / 3 and ghosts[1] < before.height / 3


def _moved_seam(rows: _Rows, old: Floats, origin: int) -> Slip | None:
    """The seam fades from some row on, and another starts there."""
    counts = np.arange(1, rows.count)
    drop = (old - old.mean()).cumsum()[:-1] / np.sqrt(counts * counts[::-1] / rows.count)
    top = min(int(drop.argmax()) + 1, rows.count - 10)
    if drop.max() < 3 * old.std() or Seam.of(old[top:]).height > Seam.of(old[:top]).height / 2:
        return None
    column = rows.strongest_seam(top)
    new = rows.seam(column)
    y = min(int((old - new).cumsum().argmax()) + 1, rows.count - 2)
    if Seam.of(old[:y]).certainty < 3 or not _has_moved(old, new, y):
        return None
    return Slip(rows.place, y, (origin - column) % rows.pitch, False)


class _Suspect(NamedTuple):
    number: int
    slip: Slip


class Slips:
    """A moved seam alone could be a new scene, so it waits for the size of the dump to agree."""

    def __init__(self, layout: Layout, persists: bool) -> None:
        self._layout, self._persists = layout, persists
        self._shifted = 0  # bytes lost so far
        self._found = False
        self._suspects: list[_Suspect] = []
        self._before: tuple[int, Bytes, list[int], Seam] | None = None

    def add(self, number: int, buffer: Bytes, photographic: bool) -> tuple[Finding | None, bool]:
        """A sure finding, if there is one, and whether the frame is shifted at all."""
        planes = _planes(buffer, self._layout)
        if not planes or planes[0].place is not self._layout.planes[0]:
            return None, False
        first, finding = planes[0], None
        start = Seam.of(first.seam(0)[: max(_LEAST_ROWS, first.count // 2)])
        if self._shifted and start.height > self._seam_at(first, self._shifted).height + 0.2:
            self._shifted = 0  # the next buffer started afresh
        if not self._shifted and self._persists:
            finding = self._since_last_frame(number, first, start, photographic)
        was_shifted = bool(self._shifted)
        slip = None if was_shifted else slip_inside(buffer, self._layout)
        if slip and slip.proved and photographic:
            finding = self._confirm(_Suspect(number, slip))
        elif slip and len(self._suspects) < _MOST_SUSPECTS:
            self._suspects.append(_Suspect(number, slip._replace(proved=photographic)))
        last_row = buffer[self._layout.sizeimage - first.down * first.pitch :][: first.pitch]
        self._before = (number, last_row.copy(), first.breaks(), start)
        return finding, was_shifted or finding is not None

    def end(self, left_over: int) -> Iterator[Finding]:
        """`left_over` is what follows the last whole frame."""
        short = self._layout.sizeimage - left_over
        for number, slip in self._suspects if left_over and not self._found else ():
            place = slip.place
            for lost in sorted((short, -left_over), key=abs):
                # With padding, the seam that was found may be either end of it.
                errors = (
                    (lost - slip.lost + pad) % place.pitch
                    for pad in (0, place.pitch - place.row_bytes)
                )
                if any(
                    min(e, place.pitch - e) < place.plane.size * bool(slip.lost) + 1 for e in errors
                ):
                    yield _finding(self._layout, slip._replace(lost=lost), True).at(number)
                    return

    def _seam_at(self, rows: _Rows, lost: int) -> Seam:
        return Seam.of(rows.seam(-lost % rows.pitch)[: max(_LEAST_ROWS, rows.count // 2)])

    def _confirm(self, suspect: _Suspect) -> Finding:
        self._shifted = suspect.slip.lost if self._persists else 0
        self._found = True
        return _finding(self._layout, suspect.slip, False).at(suspect.number)

    def _since_last_frame(
        self, number: int, rows: _Rows, start: Seam, photographic: bool
    ) -> Finding | None:
        if self._before is None or self._before[0] != number - 1:
            return None
        _, last_row, breaks, earlier = self._before
        if earlier.is_clear and start.height < earlier.height / 3:
            for suspect in self._suspects[-1:]:
                moved = self._seam_at(rows, suspect.slip.lost)
                if suspect.number == number - 1 and suspect.slip.proved and suspect.slip.row:
                    if moved.is_clear and start.height < moved.height / 3:
                        return self._confirm(suspect)
            column = rows.strongest_seam(1)
            if Seam.of(rows.seam(column)).is_clear and len(self._suspects) < _MOST_SUSPECTS:
                slip = Slip(rows.place, 0, -column % rows.pitch, False)
                self._suspects.append(_Suspect(number, slip))
        elif photographic and len(last_row) == rows.pitch and breaks:
            # Whole rows were lost if this frame's top carries on from the last one's bottom.
            joined = float(byte_distance(last_row, rows.grid[0]).mean())
            unrelated = rows.distance(0, rows.count // 4 * 2)
            if joined < min(1.3 * rows.distance(0, rows.down), 0.7 * unrelated):
                slip = Slip(rows.place, min(breaks[:2]), 0, False)
                self._suspects += [_Suspect(number - 1, slip)][
                    : _MOST_SUSPECTS - len(self._suspects)
                ]
        return None


def _finding(layout: Layout, slip: Slip, exact: bool) -> Finding:
    place, amount = slip.place, abs(slip.lost)
    what = f"{amount:,} byte{'s are' if amount > 1 else ' is'} {'missing' if slip.lost > 0 else 'extra'}"
    where = f"near row {slip.row * place.plane.rows} of {place.plane.name}"
    return Finding(
        "slipped-data",
        ERROR,
        f"{what}{'' if exact else ', give or take whole rows,'} "
        f"{where if slip.row else 'at or shortly before the start of this frame'}. All that "
        "follows is shifted, and the picture's edge runs down its middle.",
        "A FIFO overflowed, a packet was dropped, or a short write went unnoticed.",
        rows=picture_rows(layout, place, slip.row, place.rows),
        details={"bytes_lost": slip.lost, "offset_in_frame": place.offset + slip.row * place.pitch},
    )
