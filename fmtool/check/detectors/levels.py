"""`range-mismatch`, `clipping` and unused top bits: what the intact frames' histograms say."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import NOTE, WARNING, Finding
from fmtool.check.intact import IntactFrames
from fmtool.check.view import View
from fmtool.formats import PixelFormat
from fmtool.frame import Frame
from fmtool.measure.components import colours, main_component
from fmtool.measure.histograms import Histogram, Histograms, accumulate
from fmtool.measure.runs import leading, spread
from fmtool.v4l2.colorimetry import FULL, LIMITED
from fmtool.v4l2.spec import DumpSpec

_BLACK, _WHITE = 16, 235  # of limited range, in 8-bit codes
_CLIPPED_SHARE = 0.02  # of the samples
# BT.656 marks the start and end of each line with ff 00 00 and a status byte.
_TIMING_CODES, _TIMING_BYTES = (0x00, 0xEC, 0xF1, 0xFF), 8


class _Scene(NamedTuple):
    """What the first frame shows that a histogram does not."""

    format: PixelFormat
    width: int
    limited: bool  # as declared
    lossy: bool
    noise: float  # its standard deviation, on a scale of 256
    black_bars: float  # their share of the frame

    @classmethod
    def of(cls, view: View) -> _Scene:
        frame = view.picture
        limited = frame.colour.resolved(frame.format).quantization == LIMITED
        bars = _black_bars(frame, limited)
        return cls(frame.format, frame.width, limited, view.layout is None, view.noise, bars)


class Levels(Detector):
    def __init__(self, spec: DumpSpec) -> None:
        self._spec, self._frames = spec, IntactFrames()
        self._totals: Histograms = {}
        self._scene: _Scene | None = None
        self._photographic = False

    def add(self, view: View) -> Iterable[Finding]:
        if self._frames.admit(view):
            self._scene = self._scene or _Scene.of(view)
            self._photographic |= view.photographic
            accumulate(self._totals, view.histograms)
        return ()

    def end(self) -> Iterable[Finding]:
        return map(self._frames.placed, self._findings(self._scene)) if self._scene else ()

    def _findings(self, scene: _Scene) -> Iterator[Finding]:
        if not scene.lossy:
            yield from _unused_top_bits(self._totals, scene.format)
        yield from _range_mismatch(self._totals, scene.format, self._spec, scene)
        if self._photographic:
            yield from _clipping(self._totals, scene.format, scene)


def _black_bars(frame: Frame, limited: bool) -> float:
    component = main_component(frame.format)
    samples = frame.components[component.name]
    dark = (_BLACK * limited + 4) * 2**component.bits / 256
    inside = 1.0
    for lines in (samples, samples.T):
        is_bar = (lines[:, spread(lines.shape[1], 64)] <= dark).mean(1) > 0.9
        inside *= max(0, 1 - (leading(is_bar) + leading(is_bar[::-1])) / len(lines))
    return 1 - inside


def _range_mismatch(
    totals: Histograms, fmt: PixelFormat, spec: DumpSpec, scene: _Scene
) -> Iterator[Finding]:
    """Never an error: limited-range video may overshoot, and a dull scene fills no range."""
    luma = totals.get(main_component(fmt).name)
    if luma is None or luma.bits < 8 or fmt.model not in ("yuv", "rgb") or luma.name == "Cb":
        return
    unit = 1 << luma.bits - 8
    # A lossy codec rings at edges, by more than the noise that it leaves.
    slack = 2 + round(2.5 * min(scene.noise, 4)) + 6 * scene.lossy
    outside = luma.share(0, (_BLACK - slack) * unit) + luma.share((_WHITE + slack + 1) * unit)
    codes = sum(luma.share(code * unit, (code + 1) * unit) for code in _TIMING_CODES)
    if codes <= _TIMING_BYTES / scene.width and outside - codes < 0.0002:
        outside = 0
    if scene.limited:
        yield from _wider_than_declared(luma, spec, outside)
    elif outside < 0.0002:
        yield from _narrower_than_declared(luma, fmt, spec, scene)


def _wider_than_declared(luma: Histogram, spec: DumpSpec, outside: float) -> Iterator[Finding]:
    unit = 1 << luma.bits - 8
    black, white = _BLACK * unit, _WHITE * unit
    if outside > 0.0002:
        beyond = luma.share(0, black) + luma.share(white + unit)
        yield Finding(
            Kind.RANGE_MISMATCH,
            WARNING if outside > 0.001 and not _piles_up(luma, black, white, unit) else NOTE,
            f"{luma.name} runs from {luma.summary.least} to {luma.summary.most}, and {beyond:.1%} "
            f"of it lies outside the limited range of {black} to {white}. Shadows and highlights "
            "will be cut off.",
            "The source is probably full range, and the driver leaves quantization at its default.",
            component=luma.name,
            fix=replace(spec, quantization=FULL),
        )


def _narrower_than_declared(
    luma: Histogram, fmt: PixelFormat, spec: DumpSpec, scene: _Scene
) -> Iterator[Finding]:
    unit = 1 << luma.bits - 8
    black, white = _BLACK * unit, _WHITE * unit
    low, high = luma.quantile(0.0005), luma.quantile(0.9995)
    gaps = (low - black) / unit, (white - high) / unit
    clipped = _piles_up(luma, black, white, unit)
    if fmt.model == "yuv" and not scene.lossy:
        likely = possible = clipped or max(gaps) < (40 if min(gaps) <= 3 else 24)
    else:  # R'G'B' and JPEG are seldom limited, so they need more proof
        likely = max(map(abs, gaps)) <= (6 if scene.lossy else 3) and (clipped or scene.lossy)
        possible = max(map(abs, gaps)) <= 12
    if possible:
        yield Finding(
            Kind.RANGE_MISMATCH,
            WARNING if likely else NOTE,
            f"{luma.name} keeps to {low} to {high}, much like the limited range of {black} to "
            f"{white}, but it is declared full range. The picture will look washed out.",
            f"The source {'is probably' if likely else 'may be'} limited range, and the driver's "
            "quantization or colorspace says otherwise.",
            component=luma.name,
            fix=replace(spec, quantization=LIMITED),
        )


def _piles_up(luma: Histogram, black: int, white: int, unit: int) -> bool:
    """Whether it is clipped at limited range's black or white."""
    ends = ((black, black + 8 * unit), (white, white - 8 * unit))
    return any(
        luma.share(end - unit, end + 2 * unit)
        > 2 * luma.share(near - unit, near + 2 * unit) + 0.002
        for end, near in ends
    )


def _clipping(totals: Histograms, fmt: PixelFormat, scene: _Scene) -> Iterator[Finding]:
    names = [c.name for c in colours(fmt)] if fmt.model == "rgb" else [main_component(fmt).name]
    for end, cause in (
        ("white", "The exposure or the gain is too high, or the scene has bright lights."),
        ("black", "The black level is set too high, or the scene has black areas."),
    ):
        shares = {n: _clipped(totals[n], end == "white", scene) for n in names if n in totals}
        if shares and (share := max(shares.values())) >= _CLIPPED_SHARE:
            name = max(shares, key=shares.__getitem__)
            yield Finding(
                Kind.CLIPPING,
                NOTE,
                f"{share:.1%} of {name} is clipped at {end}.",
                cause,
                component=name,
                details={"end": end, "share": share},
            )


def _clipped(histogram: Histogram, at_white: bool, scene: _Scene) -> float:
    """A scene runs up to the level at which it is clipped. Bars and holes in depth stand apart."""
    unit, whole = 1 << max(0, histogram.bits - 8), 1 << histogram.bits
    limited, near = scene.limited and histogram.bits >= 8, max(2, whole // 16)
    if at_white:
        white = _WHITE * unit if limited else whole - unit
        return histogram.share(white) if histogram.share(white - near, white) else 0
    black = _BLACK * unit + 1 if limited else 1
    near = min(near, max(2, histogram.quantile(0.99) // 32))
    share = histogram.share(0, black) - scene.black_bars
    return share if histogram.share(black, black + near) > share / 200 else 0


def _unused_top_bits(totals: Histograms, fmt: PixelFormat) -> Iterator[Finding]:
    """A deep format that holds shallower samples, or a sensor in the dark."""
    histogram = totals.get(main_component(fmt).name)
    if histogram is None or fmt.family not in ("grey", "bayer", "rgb", "yuv") or fmt.bits <= 8:
        return
    most = histogram.summary.most
    used = most.bit_length()
    if used <= histogram.bits - (2 if used == 8 else 3):
        fills_them = most > 0.9 * 2**used and histogram.quantile(0.01) < 2**used / 2
        yield Finding(
            Kind.UNUSED_TOP_BITS,
            WARNING if fills_them and used >= 8 else NOTE,
            f"{histogram.name} reaches only {most} of {2**histogram.bits - 1}, so "
            "the picture is nearly black. 'fmtool decode --auto' brightens it.",
            f"The samples have {used} bits and sit in the bottom of the word, or the sensor gets "
            "too little light.",
            component=histogram.name,
            details={"bits_used": used},
        )
