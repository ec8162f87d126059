"""After how many bytes do rows repeat, and where does a row start? No format is assumed."""

from __future__ import annotations

from math import isqrt, log2
from typing import NamedTuple

import numpy as np

from fmtool.frame import Bytes
from fmtool.inference.data import Data, Floats, log_distance, spread

LEAST_PITCH = 16
_MOST_PITCH = 1 << 16
_MOST_HEADER = 1 << 14
_SHORT_WINDOW = 1 << 14
_CLEAR = 15.0  # standard deviations
_LEAST_ROWS = 8
_SAMPLED_BYTES = 1 << 19
_LANE_MULTIPLE = 60  # of the size of most groups, so that this lag compares like with like
_GROUP_SIZES = range(1, 9)
_BLURS = (1, 5, 25)


class Period(NamedTuple):
    pitch: int
    prominence: float  # of its peak, in standard deviations
    doubt: int  # bytes by which it may be off


def row_periods(data: Data, start: int = 0, stop: int | None = None) -> list[Period]:
    """Likely distances from a row to the next between `start` and `stop`, clearest first.

    Rows put a comb into the spectrum, and the cepstrum finds its spacing however the picture's
    own energy is spread. A picture of two interleaved kinds of row gives twice its pitch.
    """
    size = (stop or data.size) - start
    most = min(size // _LEAST_ROWS, 5 * isqrt(size), _MOST_PITCH)
    if most <= LEAST_PITCH:
        return []
    length = 1 << (min(size, max(6 * most, _SHORT_WINDOW)).bit_length() - 1)
    count = max(min(_SAMPLED_BYTES // length, 2 * size // length), min(4, size // length))
    periods = _periods(_busy_windows(data, start, start + size - length, length, count), most)
    if periods and max(period.pitch for period in periods[:3]) > _SHORT_WINDOW:
        # In a long film of small frames, these may be the distances between frames.
        windows = _busy_windows(data, start, start + size - _SHORT_WINDOW, _SHORT_WINDOW, 16)
        short = _periods(windows, max(period.pitch for period in periods[:3]) // 20)
        if short and short[0].prominence > _CLEAR and short[0].pitch >= 100:
            return short
    return periods


def _periods(windows: Bytes, most: int) -> list[Period]:
    found: dict[int, Period] = {}
    for step, signal in _signals(windows):
        for period in _peaks(_cepstrum(signal)[: most // step + 1], step):
            if period.prominence > found.get(period.pitch, period._replace(prominence=0))[1]:
                found[period.pitch] = period
    return sorted(found.values(), key=lambda period: -period.prominence)


def _busy_windows(data: Data, start: int, stop: int, length: int, count: int) -> Bytes:
    """Windows all over the range, each the least blank of a few neighbours."""
    places = spread(start, stop, 4 * count) & ~1
    probes = data.take(places[:, None] + spread(0, length - 256, 32), 256)
    busy = (probes[..., _LANE_MULTIPLE:] != probes[..., :-_LANE_MULTIPLE]).any(2).mean(1)
    chosen = np.minimum(busy, 0.5).reshape(count, 4).argmax(1)
    return data.take(places.reshape(count, 4)[np.arange(count), chosen], length)


def _signals(windows: Bytes) -> list[tuple[int, Floats]]:
    """The bytes, read in ways that keep noisy low bytes from drowning the high ones."""
    trend = np.zeros(windows.shape, np.float32)
    later, earlier = windows[:, _LANE_MULTIPLE:], windows[:, :-_LANE_MULTIPLE]
    trend[:, _LANE_MULTIPLE:] = (later > earlier).view(np.int8) - (later < earlier).view(np.int8)
    words = min(
        (windows.view(order).astype(np.float32) for order in ("<u2", ">u2")),
        key=lambda values: float(np.abs(values[:, 2::16] - values[:, :-2:16]).mean()),
    )
    return [(1, windows.astype(np.float32)), (1, trend), (2, words)]


def _cepstrum(signal: Floats) -> Floats:
    signal = signal - signal.mean(1, keepdims=True)
    spectrum = np.fft.rfft(signal)
    power = spectrum.real**2 + spectrum.imag**2
    power += 1e-4 * power.mean(1, keepdims=True) + 1e-3
    return np.fft.irfft(np.log(power).mean(0))


def _peaks(cepstrum: Floats, step: int) -> list[Period]:
    peaks = []
    least = LEAST_PITCH // step
    lags = np.arange(len(cepstrum))
    for blur in _BLURS:
        level = _box(_box(cepstrum, blur), blur)
        # Short lags are busy with the picture's own texture, so each is judged among its like.
        total = np.cumsum(np.abs(level) * (lags >= least // 2))
        low, high = lags * 2 // 3, np.minimum(lags * 3 // 2 + 8, len(lags) - 1)
        usual = 1.25 * (total[high] - total[low]) / np.maximum(high - low, 1)
        height = level / (usual + 0.5 * np.median(np.abs(level)) + 1e-6)
        height[: max(least, 4 * blur)] = 0
        for _ in range(7 if blur == 1 else 2):
            lag = int(height.argmax())
            if height[lag] > 0:
                peaks.append(Period(lag * step, float(height[lag]), blur * step))
            height[max(0, lag - 2 * blur) : lag + 2 * blur + 1] = 0
    return peaks


def _box(values: Floats, width: int) -> Floats:
    if width == 1 or len(values) < width:
        return values
    return np.convolve(values, np.full(width, 1 / width), "same")


def header_lengths(data: Data, pitch: int) -> list[int]:
    """Where the first bytes stop being one value, and where they start to match later rows."""
    length = min(_MOST_HEADER, data.size // 3)
    head = data.span(0, length + 2 * pitch)
    if len(head) < length + 2 * pitch or length < 64:
        return []
    unlike = log_distance(head[:length], head[2 * pitch :])
    excess = np.cumsum(unlike - (unlike[length // 2 :].mean() + 1.5))
    end = int(excess.argmax()) + 1
    run = int((head[:length] != head[0]).argmax())
    lengths = [(end + 1) // 2 * 2, *_round_near(end)] if excess[end - 1] > 12 else []
    if run >= 8 and run % pitch and (lengths or not head[0]):
        # A black start of the picture lengthens a header of zeros.
        lengths = [run, 1 << run.bit_length() - 1]
    return lengths


def _round_near(length: int) -> list[int]:
    power = 1 << round(log2(length))
    return [power] if abs(power - length) <= 16 else []


def row_starts(data: Data, pitch: int, rows: int) -> list[tuple[int, int]]:
    """Columns where the first `rows` rows break off, and within how many bytes."""
    margin = 2 * _GROUP_SIZES[-1]
    chosen = np.unique(spread(max(1, rows // 8), rows, max(16, min(96, (1 << 18) // pitch))))
    lines = data.take(chosen * pitch - margin, pitch + 2 * margin)
    few = lines[::8]
    size = min(_GROUP_SIZES, key=lambda n: log_distance(few[:, n:], few[:, :-n]).mean() + n / 100)
    jumps = log_distance(lines[:, size:], lines[:, :-size]).mean(0)
    across = np.convolve(jumps, np.ones(size) / size, "valid")
    before, here, after = (across[margin - k * size :][:pitch] for k in (2, 1, 0))
    strength = here - np.minimum(before, after) + (here - np.maximum(before, after)) / 2
    starts = []
    for _ in range(3):
        column = int(strength.argmax())
        starts.append((column, size))
        strength[np.arange(column - size, column + size + 1) % pitch] = -np.inf
    return starts
