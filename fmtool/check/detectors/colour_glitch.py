"""`colour-glitch`: the colours of a scene turn grey, or are exchanged, for some frames.

Each frame is compared with the one before on a coarse grid. Its brightness must stay as it was,
which it does not in a cut or a fade.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, WARNING, Finding, FrameSet
from fmtool.check.view import View
from fmtool.frame import Frame, Samples
from fmtool.measure import Floats
from fmtool.measure.correlation import correlation

_GRID = 24  # points across and down, each the mean of 2x2 samples
_SAME_SCENE = 0.6  # correlation of the brightness of two frames
_MOST_GAIN = 1.3  # between the contrasts of two frames; more is a fade
_LEAST_COLOUR = 3.0  # root mean square of what changes, on a scale of 256
_GREY = 0.15  # of the colour may be left in a grey frame
_EXCHANGED = 0.3  # of the squared difference may be left once the exchange is undone
_SHORT = 15  # frames; grey for longer is a camera's night mode


class _Look(NamedTuple):
    """On a scale of 256."""

    brightness: Floats
    colour: Floats  # two rows: Cb and Cr, or blue and red less green
    pair: str


class _Change(Enum):
    NONE = auto()
    CUT = auto()
    GREYED = auto()
    COLOURED = auto()
    EXCHANGED = auto()


class ColourGlitch(Detector):
    def __init__(self) -> None:
        self._last: _Look | None = None
        # The scene's frames in the order of colours that it began with, and in the other order.
        self._orders, self._order = [FrameSet(), FrameSet()], 0
        self._grey: FrameSet | None = None  # since the colours went
        self._coloured = 0  # frames of the scene before that

    def add(self, view: View) -> Iterator[Finding]:
        look = _look_of(view.picture) if view.photographic else None
        if look is None:
            return
        change = _change(self._last, look) if self._last else _Change.CUT
        if change is _Change.CUT:
            yield from self.end()
        elif change is _Change.EXCHANGED:
            self._order ^= 1
        elif change is _Change.GREYED:
            self._grey, self._coloured = FrameSet(), sum(each.count for each in self._orders)
        elif change is _Change.COLOURED:
            yield from self._colours_came()
        self._last = look
        (self._grey or self._orders[self._order]).add(view.number)
        if self._orders[self._order].count > 2 * self._orders[1 - self._order].count:
            yield from self._exchanged(1 - self._order)

    def end(self) -> Iterator[Finding]:
        """Of the scene."""
        if self._grey and self._grey.count <= min(_SHORT, self._coloured):
            yield self._grey.placed(_grey(sure=False))
        yield from self._exchanged(int(self._orders[1].count <= self._orders[0].count))
        self._orders, self._order, self._grey = [FrameSet(), FrameSet()], 0, None

    def _colours_came(self) -> Iterator[Finding]:
        grey = self._grey or self._orders[self._order]  # the scene may have begun grey
        if grey.count <= _SHORT:
            yield grey.placed(_grey(sure=self._grey is not None))
        if self._grey is None:
            self._orders[self._order] = FrameSet()
        self._grey = None

    def _exchanged(self, rarer: int) -> Iterator[Finding]:
        frames, self._orders[rarer] = self._orders[rarer], FrameSet()
        if frames.count and self._last:
            yield frames.placed(
                Finding(
                    Kind.COLOUR_GLITCH,
                    ERROR,
                    f"{self._last.pair} are exchanged against other frames of the same scene.",
                    "The order of the samples or planes changes in mid-stream, as when a receiver "
                    "starts a frame out of phase.",
                    details={"change": "exchanged"},
                )
            )


def _grey(sure: bool) -> Finding:
    return Finding(
        Kind.COLOUR_GLITCH,
        ERROR if sure else WARNING,
        f"The picture is grey, while the same scene has colour before {'and' if sure else 'or'} "
        "after it.",
        "The colours were not written, or were lost on the way."
        + " A camera that switches its night mode does the same." * (not sure),
        details={"change": "grey"},
    )


def _look_of(frame: Frame) -> _Look | None:
    fmt, arrays = frame.format, frame.components
    if frame.lost or min(frame.width, frame.height) < 2 * _GRID:
        return None
    if fmt.model == "yuv" and {"Y", "Cb", "Cr"} <= set(arrays):
        luma, *chroma = (_points(arrays[n], fmt.component(n).bits) for n in ("Y", "Cb", "Cr"))
        return _Look(luma, np.array(chroma) - 128, "Cb and Cr")
    if fmt.model == "rgb" and set("RGB") <= set(arrays):
        red, green, blue = (_points(arrays[name], fmt.component(name).bits) for name in "RGB")
    elif fmt.cfa and sorted(fmt.cfa) == list("BGGR"):
        sites = (divmod(fmt.cfa.index(name), 2) for name in "RGB")
        red, green, blue = (_points(arrays["raw"][y::2, x::2], fmt.bits) for y, x in sites)
    else:
        return None
    return _Look((red + 2 * green + blue) / 4, np.array([blue, red]) - green, "Red and blue")


def _points(samples: Samples, bits: int) -> Floats:
    picked = samples[_grid(samples.shape)]
    points: Floats = picked.sum(0, np.float32) * (64 / 2**bits)
    return points


@lru_cache(maxsize=8)
def _grid(shape: tuple[int, ...]) -> tuple[Samples, Samples]:
    """Rows and columns of the four samples of each point. In small planes, points repeat."""
    rows, columns = np.meshgrid(*(np.linspace(0, n - 2, _GRID).astype(np.intp) for n in shape))
    return np.add.outer((0, 0, 1, 1), rows.ravel()), np.add.outer((0, 1, 0, 1), columns.ravel())


def _change(before: _Look, now: _Look) -> _Change:
    if correlation(before.brightness, now.brightness) < _SAME_SCENE:
        return _Change.CUT
    old, new = before.colour, now.colour
    moved = _power(new - old)
    if moved < _LEAST_COLOUR**2:
        return _Change.NONE
    low, high = sorted(float(look.brightness.std()) for look in (before, now))
    if high > _MOST_GAIN * low:
        return _Change.CUT
    if _is_grey(new, old):
        return _Change.GREYED
    if _is_grey(old, new):
        return _Change.COLOURED
    return _Change.EXCHANGED if _power(new - old[::-1]) < _EXCHANGED * moved else _Change.NONE


def _is_grey(faint: Floats, full: Floats) -> bool:
    """Noise may be left, but hardly anything of the scene's own colours."""
    power = _power(full)
    return abs(float((faint * full).mean())) < _GREY * power and _power(faint) < power / 4


def _power(values: Floats) -> float:
    return float(np.vdot(values, values)) / values.size
