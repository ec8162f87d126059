"""A band of any frame as floating-point channels from 0 to 1: one grey, or R', G' and B'."""

from __future__ import annotations

import numpy as np

from fmtool.colour import bayer, chroma, hsv, ycbcr
from fmtool.colour.palette import palette_of
from fmtool.colour.style import Style
from fmtool.colour.transfer import Floats
from fmtool.frame import Frame, Samples


def colour_channels(frame: Frame, top: int, bottom: int, style: Style) -> list[Floats]:
    """Not clipped. Several grey components, such as a stereo pair, lie side by side."""
    fmt, colour = frame.format, frame.colour.resolved(frame.format)
    palette = style.palette or frame.palette

    def values(name: str, codes: Samples | None = None) -> Floats:
        codes = frame.components[name][top:bottom] if codes is None else codes
        return ycbcr.range_of(name, fmt.component(name).bits, colour).values(codes)

    if fmt.model == "yuv":
        cb, cr = (
            values(n, chroma.upsample(frame, n, top, bottom, style.chroma)) for n in ("Cb", "Cr")
        )
        y = values("Y") if "Y" in frame.components else np.full_like(cb, 0.5)
        return ycbcr.to_rgb(y, cb, cr, colour.ycbcr_enc)
    if fmt.model == "rgb":
        return [values(name) for name in "RGB"]
    if fmt.model == "hsv":
        hue = frame.components["H"][top:bottom].astype(np.float32) / hsv.hue_steps(colour)
        return hsv.to_rgb(hue, values("S"), values("V"))
    if fmt.cfa and style.demosaic != "none":
        rgb = bayer.demosaic(frame.components["raw"], fmt.cfa, top, bottom, style.demosaic)
        return [values("raw", channel) for channel in rgb]
    if fmt.model == "palette" and (table := palette_of(fmt, palette)) is not None:
        entries = table[frame.components["index"][top:bottom]]
        return [ycbcr.full_range(8).values(entries[..., index]) for index in range(3)]
    return [np.hstack([values(name) for name in frame.components])]


def alpha_channel(frame: Frame, top: int, bottom: int, style: Style) -> Floats | None:
    if "A" in frame.components:
        bits = frame.format.component("A").bits
        return ycbcr.full_range(bits).values(frame.components["A"][top:bottom])
    palette = style.palette or frame.palette
    if frame.format.model == "palette" and palette and min(palette[3::4]) < 255:
        opacity = np.frombuffer(palette, np.uint8)[3::4]
        return ycbcr.full_range(8).values(opacity[frame.components["index"][top:bottom]])
    return None


def unmultiplied(channels: list[Floats], alpha: Floats) -> list[Floats]:
    divisor = np.where(alpha > 0, alpha, np.float32(1))
    return [channel / divisor for channel in channels]


def picture_width(frame: Frame) -> int:
    return frame.width * (len(frame.components) if frame.format.model == "grey" else 1)
