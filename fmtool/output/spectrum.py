"""A spectrum over its waterfall, with labelled axes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fmtool.codecs.sdr.measures import Decibels, Spectra
from fmtool.frame import Bytes


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


SIZE = (1200, 820)
SPECTRUM = Box(84, 44, 1108, 304)
WATERFALL = Box(84, 344, 1108, 764)

_KEY = Box(1124, 372, 1138, 764)
_PAPER, _PANEL, _GRID, _INK = "#16181d", "#0b0c0f", "#30343d", "#d8dbe2"
_MEAN, _PEAK = "#ffd24a", "#4f86b8"
_HEAT = ((0, 0, 8), (44, 16, 104), (140, 40, 128), (228, 84, 84), (252, 172, 64), (252, 252, 200))
_FREQUENCY_UNITS = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz"))
_TIME_UNITS = ((1, "s"), (1e-3, "ms"), (1e-6, "us"))
_MOST_DECIBELS = 160


class Axis(NamedTuple):
    title: str
    first: float
    last: float

    def share(self, value: float) -> float:
        return (value - self.first) / (self.last - self.first)

    def ticks(self, most: int) -> Iterator[tuple[float, str]]:
        """Round values, as shares of the axis and as text."""
        low, high = sorted((self.first, self.last))
        decade = 10.0 ** math.floor(math.log10((high - low) / most))
        step = next(n * decade for n in (1, 2, 5, 10) if (high - low) / (n * decade) <= most)
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1):
            yield self.share(index * step), f"{index * step:.{decimals}f}"


def frequency_axis(spectra: Spectra, rate: float | None, centre: float | None) -> Axis:
    """Without a sample rate, the axis is in shares of it."""
    first, last = float(spectra.frequencies[0]), 0.5
    if rate is None:
        origin = f" from {_spelled(centre)}" if centre else ""
        return Axis(f"frequency{origin} (cycles a sample)", first, last)
    first, last = first * rate + (centre or 0), last * rate + (centre or 0)
    # A unit near the span keeps the labels short: 1089.5 MHz, not 1.0895 GHz.
    scale, unit = _unit(min(max(abs(first), abs(last)), 99 * rate), _FREQUENCY_UNITS)
    return Axis(f"frequency ({unit})", first / scale, last / scale)


def time_axis(spectra: Spectra, rate: float | None) -> Axis:
    units = _TIME_UNITS if rate else ((1e6, "million samples"), (1, "samples"))
    length = spectra.samples / (rate or 1)
    scale, unit = _unit(length, units)
    return Axis(f"time ({unit})", 0, length / scale)


def plot(spectra: Spectra, title: str, rate: float | None, centre: float | None) -> Bytes:
    """The picture, as rows of RGB."""
    picture = Image.new("RGB", SIZE, _PAPER)
    pen = _Pen(picture)
    across = frequency_axis(spectra, rate, centre)
    top = 10 * math.ceil(spectra.peak.max() / 10 + 0.05)
    bottom = 10 * math.floor(np.percentile(spectra.mean, 2) / 10 - 0.5)
    power = Axis("power (dBFS)", top, max(bottom, top - _MOST_DECIBELS))

    pen.draw.rectangle(SPECTRUM, _PANEL)
    pen.axes(SPECTRUM, across, power, grid=True)
    pen.trace(spectra, spectra.peak, power, _PEAK)
    pen.trace(spectra, spectra.mean, power, _MEAN)

    hottest = float(spectra.waterfall.max())
    coldest = max(float(np.percentile(spectra.waterfall, 10)), hottest - _MOST_DECIBELS)
    heat = Axis("dBFS", max(hottest, coldest + 10), coldest)
    _paste_heat(picture, WATERFALL, spectra.waterfall, heat)
    _paste_heat(picture, _KEY, np.linspace(heat.first, heat.last, 256)[:, None], heat)
    pen.axes(WATERFALL, across, time_axis(spectra, rate), grid=False)
    for share, label in heat.ticks(8):
        pen.text(_KEY.right + 6, _KEY.top + share * (_KEY.bottom - _KEY.top), label, "l")
    pen.text(_KEY.left, _KEY.top - 18, heat.title, "l")

    pen.text((WATERFALL.left + WATERFALL.right) / 2, WATERFALL.bottom + 38, across.title, "m")
    speed = f" at {_spelled(rate)}" if rate else ""
    pen.text(SPECTRUM.left, 22, f"{title}{speed}, {spectra.fft_size}-point FFT", "l")
    pen.text(SPECTRUM.right - 50, 22, "mean", "r", _MEAN)
    pen.text(SPECTRUM.right, 22, "peak", "r", _PEAK)
    return np.asarray(picture)


def _unit(value: float, units: tuple[tuple[float, str], ...]) -> tuple[float, str]:
    return next((unit for unit in units if value >= unit[0]), units[-1])


def _spelled(hertz: float) -> str:
    scale, unit = _unit(abs(hertz), _FREQUENCY_UNITS)
    return f"{hertz / scale:.9g} {unit}"


def _paste_heat(picture: Image.Image, box: Box, values: Decibels, heat: Axis) -> None:
    shares = (values - heat.last) / (heat.first - heat.last)
    stops = np.linspace(0, 1, len(_HEAT))
    colours = np.dstack([np.interp(shares, stops, channel) for channel in np.transpose(_HEAT)])
    size = box.right - box.left, box.bottom - box.top
    picture.paste(Image.fromarray(colours.astype(np.uint8)).resize(size, Image.Resampling.BOX), box)


class _Pen:
    def __init__(self, picture: Image.Image) -> None:
        self.picture, self.draw = picture, ImageDraw.Draw(picture)
        self.font = ImageFont.load_default(14)

    def text(self, x: float, y: float, text: str, anchor: str, colour: str = _INK) -> None:
        """`anchor` is l, m or r. Worked out here, since a bitmap font has no anchors."""
        width = self.draw.textlength(text, self.font)
        self.draw.text((x - width * "lmr".index(anchor) / 2, y - 9), text, colour, self.font)

    def axes(self, box: Box, across: Axis, down: Axis, grid: bool) -> None:
        for share, label in across.ticks(12):
            x = round(box.left + share * (box.right - box.left))
            self.draw.line((x, box.top if grid else box.bottom, x, box.bottom + 5), _GRID)
            self.text(x, box.bottom + 16, label, "m")
        for share, label in down.ticks(8):
            y = round(box.top + share * (box.bottom - box.top))
            self.draw.line((box.left - 5, y, box.right if grid else box.left, y), _GRID)
            self.text(box.left - 9, y, label, "r")
        self.draw.rectangle(box, outline=_GRID)
        strip = Image.new("RGB", (box.bottom - box.top, 20), _PAPER)
        _Pen(strip).text(strip.width / 2, 10, down.title, "m")
        self.picture.paste(strip.transpose(Image.Transpose.ROTATE_90), (4, box.top))

    def trace(self, spectra: Spectra, values: Decibels, power: Axis, colour: str) -> None:
        across = frequency_axis(spectra, None, None)
        left, top, right, bottom = SPECTRUM
        points = [
            (
                left + across.share(frequency) * (right - left),
                top + min(1, power.share(value)) * (bottom - top),
            )
            for frequency, value in zip(spectra.frequencies.tolist(), values.tolist(), strict=True)
        ]
        self.draw.line(points, colour)
