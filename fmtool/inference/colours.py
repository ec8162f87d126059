"""How plausible the colours are. This is all that tells NV12 from NV21, or RGB from BGR."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fmtool.formats import PixelFormat
from fmtool.frame import Samples
from fmtool.inference.data import Floats

Levels = Mapping[str, tuple[Samples, int]]  # blocks of each component, and its depth

BAND = 24  # blocks come in bands of about one height, each from left to right

_OBJECTS = 7.0  # independent colours that one picture is worth
_NO_COLOUR = 5.5  # what a reading without colours pays, so that it gains nothing by silence
_OUT_OF_GAMUT = 40.0
_SKY = 3.0
_FOLDED_GREY = 6.0
_MOST = 45.0
_LUMA = (0.299, 0.587, 0.114)

# Bits of surprise by hue in degrees: skin, wood, soil and leaves are everywhere, sky is common,
# and little in the world is sea green or purple.
_HUES = (0, 20, 45, 70, 100, 130, 165, 190, 210, 230, 255, 300, 335, 360)
_USUAL_HUE_BITS = 0.9
_HUE_BITS = (1.2, 0.1, 0.0, 0.5, 1.4, 2.8, 3.2, 2.1, 0.9, 1.6, 3.4, 4.0, 2.6, 1.2)


def surprise(row: PixelFormat, levels: Levels) -> float:
    """Bits against the picture that `row` makes of these blocks."""
    if row.model == "yuv" and "Y" in levels:
        bits = _ycbcr(levels)
    elif row.model == "rgb":
        rgb = np.stack([_level(levels, name) for name in "RGB"])
        textures = [_texture(levels, name) for name in "RGB"]
        unlike = max(0.0, float(np.log2(max(textures) / min(textures))) - 0.8)
        bits = _rgb(rgb, _is_drawn(levels, "G")) + 8 * unlike
        bits += _FOLDED_GREY * _is_folded_grey(levels)
    elif row.cfa:
        blocks, depth = levels[row.components[0].name]
        bits = 2 + _bayer(row.cfa, blocks, depth) + _unlike_greens(row.cfa, blocks)
    elif row.model == "hsv" and _is_drawn(levels, "V"):
        saturation = _level(levels, "S")
        bits = 3.5 + 20 * float(np.mean((saturation > 0.02) & (saturation < 0.98)))
    elif row.model != "grey":
        bits = 2 * _NO_COLOUR
    else:
        bits = _NO_COLOUR + max(_unexposed(*level) for level in levels.values())
    return min(bits, _MOST)


def _level(levels: Levels, name: str) -> Floats:
    """One value for each block, from 0 to 1. A few pixels are averaged, as noise has no hue."""
    blocks, depth = levels[name]
    values: Floats = blocks[:, ::2, :4].mean((1, 2), np.float32) / np.float32((1 << depth) - 1)
    return values


def _texture(levels: Levels, name: str) -> float:
    """How much a component varies inside the blocks, plus what rounding alone would give."""
    blocks, depth = levels[name]
    gaps = np.abs(blocks[:, 0, :4].astype(np.float32) - blocks[:, 0, 4:])
    return float(gaps.mean()) / (1 << depth) + 0.5 / (1 << min(depth, 8))


def _is_folded_grey(levels: Levels) -> bool:
    """Whether R, G and B differ just as three grey pixels in a row would.

    Then the step from one pixel's last sample to the next one's first is no different.
    """
    red, green, blue = (levels[name][0].astype(np.float32) for name in "RGB")
    inside = [np.abs(green - other).mean() for other in (red, blue)]
    between = min(np.abs(a[..., :-1] - b[..., 1:]).mean() for a, b in ((red, blue), (blue, red)))
    steps = [*inside, between]
    along = np.abs(np.diff(green)).mean()
    return bool(max(steps) < 1.15 * min(min(steps), along))


def _is_drawn(levels: Levels, name: str) -> bool:
    return _flat(levels[name][0])


def _flat(blocks: Samples) -> bool:
    return bool(np.mean(blocks[:, 0, 0] == blocks[:, 2, 4]) > 0.6)


def _unexposed(blocks: Samples, depth: int) -> float:
    """Deep samples that all have the same high byte are more likely two bytes."""
    high = blocks >> max(0, depth - 8)
    if depth < 16:
        return 0
    if high.min() == high.max() != 0:
        return 12
    # Drawn greys are mostly widened from 8 bits, while packed colours have two unrelated bytes.
    low = blocks & 255
    return 5 * float(np.mean((low != 0) & (low != high))) * _flat(blocks)


def _ycbcr(levels: Levels) -> float:
    luma, blue, red = (_level(levels, name) for name in ("Y", "Cb", "Cr"))
    blue, red = blue - 0.502, red - 0.502
    drawn = _is_drawn(levels, "Y")
    choices = []
    for black, span, swing in ((16 / 255, 219 / 255, 224 / 255), (0, 1, 1)):
        for kr, kb in ((0.299, 0.114), (0.2126, 0.0722)):
            y = (luma - black) / span
            r, b = y + 2 * (1 - kr) * red / swing, y + 2 * (1 - kb) * blue / swing
            rgb = np.stack([r, (y - kr * r - kb * b) / (1 - kr - kb), b])
            outside = np.maximum(rgb.max(0) - 1, -rgb.min(0))
            choices.append((float(np.clip((outside - 0.02) / 0.15, 0, 1).mean()), rgb))
    outside, rgb = min(choices, key=lambda choice: choice[0])
    chroma = max(_texture(levels, "Cb"), _texture(levels, "Cr"))
    busier = float(np.log2(chroma / _texture(levels, "Y"))) + 0.3
    busier = max(0.0, busier - 0.8) if drawn else busier
    # Chroma is calmer than luma, which three grey frames would only be by chance.
    texture = 8 * busier if busier > 0 else max(-4.0, 2.5 * busier)
    return _OUT_OF_GAMUT * outside + _rgb(np.clip(rgb, 0, 1), drawn) + texture


def _hue(rgb: Floats) -> tuple[Floats, Floats]:
    red, green, blue = rgb
    hue = np.degrees(np.arctan2(np.sqrt(3) * (green - blue), 2 * red - green - blue)) % 360
    return hue, rgb.max(0) - rgb.min(0)


def _rgb(rgb: Floats, drawn: bool) -> float:
    hue, chroma = _hue(rgb)
    vivid = chroma / (chroma + 0.01 + 0.06 * float(rgb.mean()))
    odd = np.interp(hue, _HUES, _HUE_BITS) - _USUAL_HUE_BITS + 1.2 * chroma
    natural = max(-2.0, 2.5 + _OBJECTS * float((vivid * odd).mean()))
    if not drawn:
        # Sky is above and bright; a picture that is warm there and blue below is rare.
        blueness = (rgb[2] - rgb[0]) / (chroma + 0.03 + 0.1 * float(rgb.mean()))
        third = len(blueness) // 3
        above = float(blueness[:third].mean() - blueness[-third:].mean())
        return natural - float(np.clip(_SKY * above, -_SKY, _SKY))
    # Test patterns are made of primaries and their mixtures.
    between = np.minimum(np.abs((hue + 30) % 60 - 30) / 8, 1)
    impure = np.minimum(rgb.min(0) / (rgb.max(0) + 0.01) * 3, 1)
    pattern = 1 + 5 * float((vivid * (3 * between + impure)).mean())
    # Colour bars are ordered by brightness.
    steps = np.diff(rgb.reshape(3, -1, BAND))
    zigzag = np.abs(np.tensordot(_LUMA, steps, 1)).sum() / (np.abs(steps).mean(0).sum() + 1e-3)
    return min(natural, pattern + 2) + 10 * float(np.clip(zigzag - 0.4, -0.2, 0.3))


def _unlike_greens(order: str, blocks: Samples) -> float:
    """The two greens of a mosaic see the same light, so they differ no more than the picture."""
    column = order.index("G")
    first, second = (blocks[:, y::2, (column + y) % 2 :: 2].astype(np.float32) for y in (0, 1))
    apart = np.abs((first - second).mean((1, 2)))
    spread = first.std((1, 2)) + second.std((1, 2)) + 0.05 * first.mean((1, 2)) + 1
    return 60 * max(0.0, float(np.mean(apart > spread)) - 0.05)


def _bayer(order: str, blocks: Samples, depth: int) -> float:
    """A sensor's colours have its own green cast and black level, so they are balanced first."""
    sites = blocks.reshape(len(blocks), 2, 2, 4, 2).mean((1, 3), np.float32).reshape(-1, 4)
    rgb = np.stack([sites[:, [c == name for c in order]].mean(1) for name in "RGB"])
    black = min(float(rgb.min()), (1 << depth) / 15)
    rgb = (rgb - black) / (float(np.quantile(rgb, 0.99)) - black + 1)
    means = rgb.mean(1, keepdims=True) + 1e-3
    # Red and blue get the same gain, as sensors differ in which of them is the weaker.
    gain = max(1.0, float(means[1, 0] / np.sqrt(means[0, 0] * means[2, 0])))
    evened = rgb * np.array([[gain], [1], [gain]])
    balanced = rgb * means.mean() / means
    drawn = _flat(blocks)
    cast, neutral = (_rgb(np.clip(view, 0, 1) ** 0.7, drawn) for view in (evened, balanced))
    # The greener the picture, the more its cast is the sensor's and not the scene's.
    trust = float(np.interp(gain, (1.15, 1.4), (0.8, 0.3)))
    return min(10.0, 0.8 * (trust * cast + (1 - trust) * neutral) - 0.5)
