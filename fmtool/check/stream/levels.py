"""What the histograms of the sound frames say: range, clipping, and a nearly black picture."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmtool.check.finding import NOTE, WARNING, Finding
from fmtool.check.measures import colours, main_component, patches
from fmtool.check.statistics import Histogram, Histograms
from fmtool.formats import PixelFormat
from fmtool.frame import Frame
from fmtool.v4l2.colorimetry import FULL, LIMITED
from fmtool.v4l2.spec import DumpSpec

_BLACK, _WHITE = 16, 235
_CLIPPED_SHARE = 0.02


def noise_of(frame: Frame) -> float:
    """The standard deviation of the noise, on a scale of 256, from the calmer places."""
    component = main_component(frame.format)
    here, right, below, diagonal = patches(frame, component.name)
    if not here.size:
        return 0.0
    # For Gaussian noise, three in ten of these sums lie within 0.77 standard deviations.
    calm = np.quantile(np.abs(here - right - below + diagonal), 0.3)
    return float(calm) / 0.77 * 256 / (1 << component.bits)


def range_mismatch(
    totals: Histograms, fmt: PixelFormat, pix: DumpSpec, noise: float
) -> Iterator[Finding]:
    """Never an error: limited-range video may overshoot, and a dull scene fills no range."""
    component = main_component(fmt)
    luma = totals.get(component.name)
    if luma is None or luma.bits < 8 or fmt.model not in ("yuv", "rgb") or luma.name == "Cb":
        return
    unit, slack = 1 << luma.bits - 8, 2 + round(2.5 * min(noise, 4))
    black, white = _BLACK * unit, _WHITE * unit
    outside = luma.share(0, black - slack * unit) + luma.share(white + (slack + 1) * unit)
    span = f"{luma.name} runs from {luma.levels[0]} to {luma.levels[-1]}"
    if pix.colour.resolved(fmt).quantization == LIMITED:
        if outside > 0.0002:
            beyond = luma.share(0, black) + luma.share(white + unit)
            yield Finding(
                "range-mismatch",
                WARNING if outside > 0.001 and not _piles_up(luma, black, white, unit) else NOTE,
                f"{span}, and {beyond:.1%} of it lies outside the limited range of {black} to "
                f"{white}. Shadows and highlights will be cut off.",
                "The source is probably full range, and the driver leaves quantization at its "
                "default.",
                component=luma.name,
                fix=replace(pix, quantization=FULL),
            )
    elif outside < 0.0002:
        gaps = (luma.quantile(0.0005) - black) / unit, (white - luma.quantile(0.9995)) / unit
        touches = min(gaps) <= 3 and max(gaps) < 40
        clipped = _piles_up(luma, black, white, unit)
        if touches or max(gaps) < 24 or clipped:
            yield Finding(
                "range-mismatch",
                WARNING if fmt.model == "yuv" or (clipped and max(gaps) <= 3) else NOTE,
                f"{span}, which is the limited range of {black} to {white}, but it is declared "
                "full range. The picture will look washed out.",
                "The source is probably limited range, and the driver's quantization or "
                "colorspace says otherwise.",
                component=luma.name,
                fix=replace(pix, quantization=LIMITED),
            )


def _piles_up(luma: Histogram, black: int, white: int, unit: int) -> bool:
    """Whether it is clipped at limited range's black or white."""
    ends = ((black, black + 8 * unit), (white, white - 8 * unit))
    return any(
        luma.share(end - unit, end + 2 * unit)
        > 2 * luma.share(near - unit, near + 2 * unit) + 0.002
        for end, near in ends
    )


def clipping(totals: Histograms, fmt: PixelFormat, limited: bool) -> Iterator[Finding]:
    names = [c.name for c in colours(fmt)] if fmt.model == "rgb" else [main_component(fmt).name]
    for end, cause in (
        ("white", "The exposure or the gain is too high, or the scene has bright lights."),
        ("black", "The black level is set too high, or the scene has black areas."),
    ):
        shares = {n: _clipped(totals[n], end == "white", limited) for n in names if n in totals}
        if shares and (share := max(shares.values())) >= _CLIPPED_SHARE:
            name = max(shares, key=shares.__getitem__)
            yield Finding(
                "clipping",
                NOTE,
                f"{share:.1%} of {name} is clipped at {end}.",
                cause,
                component=name,
                details={"end": end, "share": share},
            )


def _clipped(histogram: Histogram, at_white: bool, limited: bool) -> float:
    unit = 1 << max(0, histogram.bits - 8)
    limited = limited and histogram.bits >= 8
    if not at_white:
        return histogram.share(0, _BLACK * unit + 1 if limited else 1)
    return histogram.share(_WHITE * unit if limited else len(histogram.counts) - unit)


def unused_top_bits(totals: Histograms, fmt: PixelFormat) -> Iterator[Finding]:
    """A deep format that holds shallower samples, or a sensor in the dark."""
    histogram = totals.get(main_component(fmt).name)
    if histogram is None or fmt.family not in ("grey", "bayer", "rgb", "yuv") or fmt.bits <= 8:
        return
    used = int(histogram.levels[-1]).bit_length()
    if used <= histogram.bits - (2 if used == 8 else 3):
        yield Finding(
            "bit-alignment",
            WARNING if histogram.levels[-1] > 0.9 * 2**used and used >= 8 else NOTE,
            f"{histogram.name} reaches only {histogram.levels[-1]} of {2**histogram.bits - 1}, so "
            "the picture is nearly black. 'fmtool decode --auto' brightens it.",
            f"The samples have {used} bits and sit in the bottom of the word, or the sensor gets "
            "too little light.",
            component=histogram.name,
            details={"bits_used": used},
        )
