"""`no-picture`: the samples are noise, or a short pattern over and over.

In any picture, a sample is closer to one of its near neighbours than to samples further off. The
frame is judged in small squares, so that lettering or unwritten parts do not hide the noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.view import View
from fmtool.frame import Bytes, Frame, Mask, Samples
from fmtool.measure import Floats
from fmtool.measure.components import main_component, site_step
from fmtool.measure.runs import longest_run, spread

_SIDE = 16  # of a square, in samples of one colour
_MOST_SQUARES = 24  # across and down
_LOUD = 0.045  # of the whole range, between neighbours; a dark frame's noise is fainter
_NEAR = (1, 2, 3, 4)  # samples to a near neighbour
# Ratios of near differences to far ones, along a row and down a column. White noise has 1.
_ROUGH, _UNRELATED = 0.3, 0.6
_LEAST_LEVELS = 12  # in a square of noise; dither, lettering and line patterns have fewer
_LONGEST_PATTERN = 64  # bytes


class _Squares(NamedTuple):
    """One value for each square."""

    tops: Samples  # the first picture row of each row of squares
    noise: Mask
    flat: Mask
    lettering: Mask
    samples: Samples


class NoPicture(Detector):
    def add(self, view: View) -> Iterator[Finding]:
        samples = _judged(view)
        if samples is None:
            return
        found = _short_pattern(view.rows[0], samples) if view.rows else None
        if not found and (squares := _loud_squares(view.picture, samples)):
            found = _all_noise(squares, main_component(view.picture.format).bits, view.rows)
        if found:
            yield found.at(view.number)


class NoiseBand(Detector):
    """It stands apart so that detectors which can name a cause see the frame first."""

    def add(self, view: View) -> Iterator[Finding]:
        samples = _judged(view)
        squares = None if samples is None else _loud_squares(view.picture, samples)
        if squares and (found := _band_of_noise(squares, view.picture)):
            yield found.at(view.number)


def _judged(view: View) -> Samples | None:
    """The rows of the main component that the input held, if they can show noise."""
    frame = view.picture
    name = main_component(frame.format).name
    samples = frame.components[name]
    if name in frame.lost:
        samples = samples[~frame.lost[name]]
    small = min(samples.shape) < 2 * _SIDE * site_step(frame.format)
    return None if small or frame.format.model == "palette" or not view.shows_a_scene else samples


def _loud_squares(frame: Frame, samples: Samples) -> _Squares | None:
    """None for most frames, after a look at a few rows."""
    bits, step = main_component(frame.format).bits, site_step(frame.format)
    loud = _LOUD * 2**bits
    rows, columns = spread(len(samples) - step, 32), slice(None, None, samples.shape[1] // 128 | 1)
    changes = samples[rows + step, columns].astype(np.int32) - samples[rows, columns]
    if np.count_nonzero((np.abs(changes) > loud / 2).mean(1) > 0.55) < 3:
        return None
    return _squares(samples[::step, ::step], step, loud, bits)


def _short_pattern(rows: Bytes, samples: Samples) -> Finding | None:
    middle = rows[len(rows) // 2].tobytes()
    longest = min(_LONGEST_PATTERN, len(middle) // 4)
    period = middle.find(middle[:-longest], 1)
    if period < 2:
        return None
    some = rows[spread(len(rows), 32)]
    if (some[:, period:] != some[:, :-period]).any():
        return None
    # A test pattern has few levels, or changes smoothly; and its rows need not follow on.
    line = samples[len(samples) // 2].astype(np.int32)
    jagged = len(np.unique(line)) > 3 and np.abs(np.diff(line, 2)).mean() > 0.4 * np.ptp(line)
    if not jagged or len({bytes(np.sort(row[:period])) for row in some}) > 1:
        return None
    pattern = rows[0, :period].tobytes()
    return Finding(
        Kind.NO_PICTURE,
        ERROR,
        f"The same {period} bytes repeat all through the frame: {pattern[:16].hex(' ')}"
        + (" ..." if period > 16 else "."),
        "The buffer holds a fill pattern, or the receiver reads one word or packet over and over.",
        details={"kind": "pattern", "pattern": pattern.hex()},
    )


def _squares(samples: Samples, step: int, loud: float, bits: int) -> _Squares:
    tops, lefts = (
        spread(length - _SIDE + 1, min(_MOST_SQUARES, length // _SIDE)) for length in samples.shape
    )
    within = np.arange(_SIDE)
    rows = samples[tops[:, None] + within]
    cut = rows[:, :, lefts[:, None] + within].swapaxes(1, 2).astype(np.int32)

    def apart(down: int, across: int) -> Floats:
        moved = cut[..., down:, across:] - cut[..., : _SIDE - down, : _SIDE - across]
        mean: Floats = np.abs(moved).mean((2, 3))
        return mean

    # Mosaics, line patterns and interleaved views agree with a neighbour a few samples away.
    near = np.min([apart(n, 0) for n in _NEAR], 0)
    far = np.maximum(apart(7, 0), apart(5, 7) / 2) + 1e-6
    ratio = near / far
    # A sheared picture has unrelated rows too, but each of them is smooth.
    rough = np.min([apart(0, n) for n in _NEAR], 0) > _ROUGH * far
    ordered = np.sort(cut.reshape(*cut.shape[:2], -1))
    levels = 1 + np.count_nonzero(np.diff(ordered), 2)
    noise = (
        (near > loud) & (ratio > _UNRELATED) & rough & (levels >= min(_LEAST_LEVELS, 2**bits / 3))
    )
    lettering = (levels <= 3) & (np.ptp(ordered, axis=2) > 8 * loud) & (ratio < 0.8)
    return _Squares(tops * step, noise, levels == 1, lettering, cut)


def _all_noise(squares: _Squares, bits: int, planes: list[Bytes]) -> Finding | None:
    noise, lettered = squares.noise, squares.lettering.sum() >= 2
    start, stop = longest_run((noise.sum(1) == 0) & (squares.flat.mean(1) < 1))
    if stop - start > len(noise) / 8 and not lettered:
        return None  # those rows may hold a picture
    share = noise.sum() / max(1, np.count_nonzero(~squares.flat & ~squares.lettering))
    if share < (0.5 if lettered else 0.6) or noise.sum() < max(3, noise.size / 20):
        return None
    if _unrelatedness(squares.samples[noise]) < 0.82:  # photographs of foliage reach 0.7
        return None
    low, high = np.quantile(squares.samples[noise], (0.01, 0.99)) / 2**bits
    # A generator's noise pattern runs from black to white. Its snow for "no signal" is dimmer.
    if lettered and low < 0.1 and high > 0.88:
        return Finding(
            Kind.NO_PICTURE,
            WARNING,
            "The frame is noise from black to white, with text over it.",
            "That is a generator's noise pattern.",
            details={"kind": "test pattern"},
        )
    grey = len(planes) == 1 and any(np.ptp(planes[0][:, lane::2][-8:]) == 0 for lane in (0, 1))
    return Finding(
        Kind.NO_PICTURE,
        ERROR,
        "The samples are noise: each is no closer to its neighbours than to samples further off.",
        "The source has no signal."
        if grey and lettered
        else "The bytes cannot tell why. The source may have no signal, the buffer may never have "
        "been written, or the data may be compressed, encrypted or in quite another format.",
        details={"kind": "noise"},
    )


def _unrelatedness(squares: Samples) -> float:
    """How far samples are from those above them, over how far from those of other squares."""
    elsewhere = np.roll(squares, len(squares) // 2 + 1, 0)
    return float(np.abs(np.diff(squares, axis=1)).mean() / (np.abs(squares - elsewhere).mean() + 1))


def _band_of_noise(squares: _Squares, frame: Frame) -> Finding | None:
    """Only a warning: gravel and foliage come close."""
    loud = _LOUD * 2 ** main_component(frame.format).bits
    start, stop = longest_run(squares.noise.mean(1) > 0.85)
    band = squares.samples[start:stop][squares.noise[start:stop]]
    if stop - start < 2 or _unrelatedness(band) < 0.9 or band.std() < 3 * loud:
        return None
    step = site_step(frame.format)
    last = frame.height if stop == len(squares.tops) else squares.tops[stop - 1] + _SIDE * step
    return Finding(
        Kind.NO_PICTURE,
        WARNING,
        "About these rows are noise, right across the frame.",
        "That part of the buffer may never have been written, or may hold other data.",
        rows=(int(squares.tops[start]), int(last) - 1),
        details={"kind": "noise"},
    )
