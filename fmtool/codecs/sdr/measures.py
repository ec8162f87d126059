"""Levels and spectra of a signal of any length, in constant memory."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.codecs.sdr.samples import Signal, regrouped
from fmtool.support.errors import InputError

_FFT_SIZE, _LEAST_FFT_SIZE = 1024, 16
_MOST_ROWS = 768
_SILENCE = 1e-20

Decibels = NDArray[np.float64]


class Levels:
    """Running sums. 0 dBFS is a tone that just reaches full scale."""

    def __init__(self, parts: int) -> None:
        self.count = self.clipped = 0
        self._sums, self._products = np.zeros(parts), np.zeros((parts, parts))
        self._peak = 0.0

    def add(self, signal: Signal) -> None:
        parts = np.ascontiguousarray(signal.T, np.float64)
        self.count += len(signal)
        self.clipped += int((np.abs(parts) >= 1).any(axis=0).sum())
        self._sums += parts.sum(axis=1)
        self._products += np.einsum("in,jn->ij", parts, parts)
        self._peak = max(self._peak, float(np.square(parts).sum(axis=0).max()))

    def to_json(self) -> dict[str, Any]:
        mean = self._sums / self.count
        spread = self._products / self.count - np.outer(mean, mean)
        is_complex = len(mean) == 2
        gain = phase = None
        if is_complex and min(spread[0, 0], spread[1, 1]) > 1e-14:
            gain = _decibels(spread[0, 0] / spread[1, 1])
            sine = spread[0, 1] / math.sqrt(spread[0, 0] * spread[1, 1])
            phase = round(math.degrees(math.asin(min(1, max(-1, sine)))), 2) + 0.0
        return {
            "samples": self.count,
            "dc_offset_i": round(float(mean[0]), 6),
            "dc_offset_q": round(float(mean[1]), 6) if is_complex else None,
            "level_dbfs": _decibels(np.trace(spread) * (1 if is_complex else 2)),
            "peak_dbfs": _decibels(self._peak),
            "clipped_samples": self.clipped,
            "clipped_percent": round(100 * self.clipped / self.count, 3),
            "gain_imbalance_db": gain,
            "phase_imbalance_deg": phase,
        }


def _decibels(power: float) -> float | None:
    return round(10 * math.log10(power), 2) + 0.0 if power > 1e-14 else None


class Spectra(NamedTuple):
    """Power in dBFS, from the lowest frequency up."""

    frequencies: NDArray[np.float64]  # of each column, as a share of the sample rate
    mean: Decibels
    peak: Decibels
    waterfall: Decibels  # a row for each stretch of time
    samples: int  # that the rows cover
    fft_size: int


def spectra(blocks: Iterable[Signal]) -> Spectra:
    """Hann-windowed FFTs. Each time the waterfall fills up, its rows are merged in pairs."""
    grouped = regrouped(blocks, _FFT_SIZE)
    first = next(grouped)
    size = min(_FFT_SIZE, 1 << len(first).bit_length() - 1)
    if size < _LEAST_FFT_SIZE:
        raise InputError(f"a spectrum needs {_LEAST_FFT_SIZE} samples, and there are {len(first)}")
    real = first.shape[1] == 1
    frequencies = np.fft.rfftfreq(size) if real else np.fft.fftshift(np.fft.fftfreq(size))
    rows, peak = np.zeros((_MOST_ROWS, len(frequencies))), np.zeros(len(frequencies))
    done, each = 0, 1  # FFTs so far, and in one row
    for block in chain([first], grouped):
        if len(block) < size:
            continue
        power = _power(block[: len(block) // size * size], size)
        while done + len(power) > each * _MOST_ROWS:
            merged = rows[0::2] + rows[1::2]
            rows, each = np.concatenate([merged, np.zeros_like(merged)]), 2 * each
        places, starts = np.unique((done + np.arange(len(power))) // each, return_index=True)
        rows[places] += np.add.reduceat(power, starts)
        peak, done = np.maximum(peak, power.max(axis=0)), done + len(power)
    counts = np.diff(np.arange(0, done, each), append=done)
    powers = rows.sum(axis=0) / done, peak, rows[: len(counts)] / counts[:, None]
    mean, highest, waterfall = (10 * np.log10(power + _SILENCE) for power in powers)
    return Spectra(frequencies.astype(np.float64), mean, highest, waterfall, done * size, size)


def _power(block: Signal, size: int) -> NDArray[np.floating[Any]]:
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    window /= window.sum()
    if block.shape[1] == 1:
        spectrum = 2 * np.fft.rfft(block.reshape(-1, size) * window)
    else:
        samples = np.ascontiguousarray(block).view(np.complex64).reshape(-1, size)
        spectrum = np.fft.fftshift(np.fft.fft(samples * window), axes=1)
    power: NDArray[np.floating[Any]] = spectrum.real**2 + spectrum.imag**2
    return power
