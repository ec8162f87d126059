"""Finding stretches of bytes in which each row is like the one above."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.frame import Bytes
from fmtool.inference.scan.blocks import BLOCK, GROUPS, Kind
from fmtool.inference.scan.ends import Rows, exact_ends
from fmtool.measure.distance import byte_distance, unsigned_gaps

_LEAST_PITCH = 120
_SEED_BLOCKS = (3, 8, 32)  # a seed must hold four rows, so the longest pitch is 32 KiB
_NEAR = 12  # bytes by which a first pitch may be off
_SIDEWAYS = (48, 60, 64)  # bytes; the records of most tables divide one of these
_LEAST_GAIN = 0.1  # bits a byte, by which the row above beats a place beside it
_SEAM = 1.0  # bits a byte, by which a seam stands out from the rows before it
_NOISE = 4.5  # bits a byte; random bytes cost 5.9
_PATIENCE = 6  # rough rows that may be unlike a picture's, or 20 times as many calm ones
_ROWS_AT_ONCE = 32
_CAP = 24


class Stretch(NamedTuple):
    start: int
    end: int
    pitch: int  # bytes to the row that is most alike: two rows, in a Bayer mosaic


class _Costs(NamedTuple):
    """For each row, in bits a byte."""

    cost: NDArray[Any]  # of predicting it from the next row
    gain: NDArray[Any]  # over predicting it from a place to the side of that


def stretches_in(data: Bytes, kinds: NDArray[Any], low: int, high: int) -> Iterator[Stretch]:
    """Those between the bytes `low` and `high`, in order."""
    for start, end in _seeds(kinds, -(-low // BLOCK), high // BLOCK):
        seed = data[start:end]
        if start < low or not (group := _group(seed)) or not (pitch := _pitch(seed, group)):
            continue
        middle = (start + end) // 2
        top, bottom = _extent(data, (low, middle, high), pitch)
        if (better := _pitch_of_many_rows(data[top:bottom], pitch, group)) != pitch:
            pitch, middle = better, (top + bottom) // 2
            top, bottom = _extent(data, (low, middle, high), pitch)
        if bottom - top >= 16 * pitch and _group(data[top:bottom], 64):
            rows = Rows(top, bottom, _best_lag(data[top:bottom], pitch), group)
            top, low = exact_ends(data, rows, low, high)
            yield Stretch(top, low, rows.pitch)


def _extent(data: Bytes, places: tuple[int, int, int], pitch: int) -> tuple[int, int]:
    """Roughly where the rows around the middle place begin and end, between the other two."""
    low, middle, high = places
    above, below = _rows_on(data[low:middle][::-1], pitch), _rows_on(data[middle:high], pitch)
    return middle - pitch * above, middle + pitch * below


def _pitch_of_many_rows(rows: Bytes, pitch: int, group: int) -> int:
    """The few rows of a seed can mislead, when they are smooth and noisy."""
    if len(rows) < 16 * pitch:
        return pitch
    some = rows[len(rows) // 4 :][: _SEED_BLOCKS[-1] * BLOCK * 2]
    other = _pitch(some, group) if len(some) > 8 * _LEAST_PITCH else None
    return other if other and _cost(some, other) < 0.95 * _cost(some, pitch) else pitch


def is_like_a_picture(data: Bytes, pitch: int) -> bool:
    """Likeness fades with distance, and about as fast down as across.

    In sound, the next period is less alike than the next samples. In a table it is far more
    alike, or hardly more than any later record.
    """
    group = _group(data, 256)
    if group is None or np.count_nonzero(data) < 0.3 * len(data):
        return False
    count = len(data) // pitch - 9
    starts = pitch * np.unique(np.linspace(0, count - 1, 48).astype(int))
    places = (starts[:, None] + np.arange(0, pitch, 1 if pitch < 4096 else 7)).ravel()

    def cost(lag: int) -> float:
        return float(byte_distance(data[places], data[places + lag]).mean())

    across, down = cost(group), cost(pitch)
    fades = cost(8 * group) > 1.08 * across and cost(8 * pitch) > 1.08 * down
    return fades and across - 0.7 < down < cost(2 * group) + 0.3


def _seeds(kinds: NDArray[Any], first: int, last: int) -> Iterator[tuple[int, int]]:
    """Runs of smooth blocks, in pieces of each length."""
    smooth = np.concatenate(([0], np.cumsum(kinds[first:last] == Kind.SMOOTH)))
    seeds = []
    for count in _SEED_BLOCKS:
        free = 0
        for at in np.flatnonzero(smooth[count:] - smooth[:-count] >= count * 0.7).tolist():
            if at >= free:
                seeds.append(((first + at) * BLOCK, (first + at + count) * BLOCK))
                free = at + count + at % 2
    return iter(sorted(seeds, key=lambda seed: seed[1]))


def _group(data: Bytes, places: int = 12) -> int | None:
    """Bytes between like samples. None if, as in a table, what lies further off is as alike."""
    length = 2 * _LEAST_PITCH
    step = (len(data) - length) // (places - 1)
    pieces = np.ndarray((places, length), np.uint8, data, strides=(step, 1)).copy()
    if _counts_up(pieces).mean() > 0.5:
        return None
    half = _LEAST_PITCH
    shifted = np.ndarray((half, places, half), np.uint8, pieces, strides=(1, length, 1))
    costs = _capped_costs(pieces[:, :half], shifted)
    group = min(GROUPS, key=costs.__getitem__)
    return group if costs[group] < 0.93 * costs[max(16, 4 * group) :].min() else None


def _pitch(seed: Bytes, group: int) -> int | None:
    """The peak in the autocorrelation of the slopes along a row, if rows bear it out."""
    slopes = np.sign(np.subtract(seed[group:], seed[:-group], dtype=np.int16)).astype(np.float32)
    spectrum = np.fft.rfft(slopes, len(seed))
    likeness = np.fft.irfft(spectrum * spectrum.conj())[: len(seed) // 4]
    pitch = _LEAST_PITCH + int(likeness[_LEAST_PITCH:].argmax())
    # A table's short records are as alike as any multiple of them.
    if likeness[16:_LEAST_PITCH].max() > 0.9 * likeness[pitch]:
        return None
    if np.median(_measured(seed, pitch).gain) < _LEAST_GAIN:
        return None
    # In a mosaic the greens touch at their corners, and only every second row is truly alike.
    one, two = _best_lag(seed, pitch), _best_lag(seed, 2 * pitch)
    return two if one % 4 or _cost(seed, two) < _cost(seed, one) else one


def _counts_up(rows: Bytes) -> NDArray[Any]:
    """Whether each row is a table of evenly spaced numbers, such as addresses."""
    steps = rows[:, 8:] - rows[:, :-8]
    changing = (steps != 0).sum(1) / steps.shape[1]
    uneven = (steps[:, 8:] != steps[:, :-8]).sum(1) / steps.shape[1]
    counting: NDArray[Any] = (changing > 0.11) & (changing < 0.45) & (uneven < 0.45 * changing)
    return counting


def _cost(data: Bytes, lag: int) -> float:
    return float(byte_distance(data[lag:], data[:-lag]).mean())


def _measured(data: Bytes, pitch: int) -> _Costs:
    count = max(0, (len(data) - max(_SIDEWAYS)) // pitch - 1)
    size = count * pitch

    def cost(lag: int) -> NDArray[Any]:
        bits = byte_distance(data[:size], data[lag : lag + size])
        means: NDArray[Any] = bits.reshape(count, pitch).mean(1)
        return means

    below = cost(pitch)
    return _Costs(below, np.min([cost(pitch + shift) for shift in _SIDEWAYS], axis=0) - below)


def _rows_on(data: Bytes, pitch: int) -> int:
    """How many rows from the start of `data` belong to the picture there.

    A flat row shows no gain. It counts if no seam parts it from rows that do, or if it is what
    follows a seam in a frame: a black bar, or the chroma of a grey scene.
    """
    recent: deque[float] = deque(maxlen=3)
    last, joined, credit = 0, True, 0
    usual_gain = doubt = 0.0
    for number, (row, cost, gain) in enumerate(_each_row(data, pitch)):
        if cost is None:
            break
        if any(abs(cost - other) > _SEAM for other in recent) and gain < _SEAM / 2:
            joined, credit = False, 0
        recent.append(cost)
        credit = credit + 1 if gain > max(_LEAST_GAIN, usual_gain / 3) else 0
        joined = joined or credit >= 3 or (cost < 3 and _is_blank(row))
        if joined and (credit or cost < _NOISE):
            last, doubt = number + 1, 0
            usual_gain += (gain - usual_gain) / 16
        elif (doubt := doubt + (1 if cost > 2 else 0.05)) > _PATIENCE:
            break
    else:
        return len(data) // pitch if len(data) // pitch - last <= 3 else last + 1
    return min(last + 1, number)


def _each_row(data: Bytes, pitch: int) -> Iterator[tuple[Bytes, float | None, float]]:
    """With its cost and gain. Zeros and tables have no cost."""
    for start in range(0, len(data), _ROWS_AT_ONCE * pitch):
        piece = data[start : start + (_ROWS_AT_ONCE + 1) * pitch + max(_SIDEWAYS)].copy()
        costs, gains = _measured(piece, pitch)
        rows = piece[: len(costs) * pitch].reshape(-1, pitch)
        foreign = _counts_up(rows) | ~rows.any(1)
        for row, cost, gain, ends in zip(
            rows, costs.tolist(), gains.tolist(), foreign, strict=True
        ):
            yield row, None if ends else cost, gain


def _is_blank(row: Bytes) -> bool:
    """Black, white or grey's chroma, or opaque pixels of any colour."""
    counts = np.bincount(row, minlength=256)
    neutral = counts[:25].sum() + counts[96:160].sum() + counts[235]
    if neutral >= 0.98 * len(row) and counts[0] < 0.55 * len(row):
        return True
    return any((row[lane::4] == 255).all() for lane in range(4)) and counts[255] < len(row)


def _best_lag(data: Bytes, about: int) -> int:
    """Slanted lines give a pitch that is a few pixels off, but less so over many rows."""
    lags = np.arange(about - _NEAR, about + _NEAR + 1)
    room = len(data) - about - _NEAR
    size = min(room // 16, 512)
    step = (room - size) // 15
    here = np.ndarray((16, size), np.uint8, data, 0, (step, 1))
    shifted = np.ndarray((len(lags), 16, size), np.uint8, data, int(lags[0]), (1, step, 1))
    return int(lags[(_capped_costs(here, shifted) * np.where(lags % 8, 1, 0.95)).argmin()])


def _capped_costs(here: Bytes, shifted: Bytes) -> NDArray[Any]:
    """For each of several shifts. A cap does roughly what a logarithm does, and is far quicker."""
    gaps = unsigned_gaps(shifted.reshape(len(shifted), -1), here.ravel())
    costs: NDArray[Any] = np.minimum(gaps, np.full(here.size, _CAP, np.uint8)).sum(1, np.uint32)
    return costs
