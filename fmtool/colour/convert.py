"""A frame in another format: sample for sample where the two allow it, else through R'G'B'."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fmtool import parallel
from fmtool.colorimetry import DEFAULT, FULL, Colorimetry
from fmtool.colour import bayer, chroma, hsv, ycbcr
from fmtool.colour.channels import alpha_channel, colour_channels, picture_width, unmultiplied
from fmtool.colour.palette import nearest_indices, palette_of
from fmtool.colour.render import lost_rows, render
from fmtool.colour.style import Style
from fmtool.colour.transfer import Floats
from fmtool.errors import FormatError
from fmtool.formats import CHROMA, Component, PixelFormat, lookup
from fmtool.frame import Frame, Samples, frame_of_picture, sample_type

_PLAIN = Style()
_UNSTATED = Colorimetry()


def convert(
    frame: Frame, row: PixelFormat, colour: Colorimetry = _UNSTATED, style: Style = _PLAIN
) -> Frame:
    """`frame` with the components, depths and subsampling of the regular format `row`.

    Where `colour` says nothing, the frame's own encoding and range stay if they still apply.
    For a companded `row` the result holds the plain samples. Lost rows become stripes.
    """
    if row.companding and row.companding != frame.format.companding:
        row = lookup(str(row.decodes_to))
    kept = frame.colour
    if row.model != frame.format.model:
        kept = kept._replace(quantization=DEFAULT, premul_alpha=False)
    colour = colour.over(kept)
    if _same_meaning(frame, row, colour):
        arrays = _relaid(frame, row)
    elif row.model == "rgb" and _is_8bit_full_range(row, colour) and "A" not in frame.components:
        picture = render(replace(frame, lost={}), style._replace(depth=8))
        arrays = {name: picture[:, :, i % picture.shape[2]] for i, name in enumerate("RGB")}
        if any(component.name == "A" for component in row.components):
            opaque = np.broadcast_to(np.uint8(255), picture.shape[:2])
            arrays["A"] = picture[:, :, 3] if picture.shape[2] == 4 else opaque
    else:
        arrays = _through_rgb(frame, row, colour, style)
    first = next(iter(arrays))
    width = frame.width if first in CHROMA or row.companding else arrays[first].shape[1]
    if any(rows.any() for rows in frame.lost.values()):
        arrays = _with_marks(frame, row, colour, arrays)
    return replace(frame, format=row, width=width, components=arrays, colour=colour, lost={})


def _with_marks(
    frame: Frame, row: PixelFormat, colour: Colorimetry, arrays: dict[str, Samples]
) -> dict[str, Samples]:
    """`arrays`, with the rows that the input lacked taken from the picture that marks them."""
    if row.companding:
        return arrays
    marked = convert(frame_of_picture(render(frame)), row, colour).components
    for c in row.components:
        lost = lost_rows(frame, chroma_too=c.name != "Y" or row.model != frame.format.model)
        if marked[c.name].shape == arrays[c.name].shape:
            arrays[c.name] = np.where(lost[:: c.vsub, None], marked[c.name], arrays[c.name])
    return arrays


def _is_8bit_full_range(row: PixelFormat, colour: Colorimetry) -> bool:
    return {c.bits for c in row.components} == {8} and colour.resolved(row).quantization == FULL


def _same_meaning(frame: Frame, row: PixelFormat, colour: Colorimetry) -> bool:
    source = frame.format
    ours, theirs = frame.colour.resolved(source), colour.resolved(row)
    if (source.model, source.cfa, ours.quantization) != (row.model, row.cfa, theirs.quantization):
        return False
    if row.model == "yuv":
        return ours.ycbcr_enc == theirs.ycbcr_enc
    if row.model == "grey":
        return len(source.components) == len(row.components)
    return source.cube == row.cube and ours.hsv_enc == theirs.hsv_enc


def _relaid(frame: Frame, row: PixelFormat) -> dict[str, Samples]:
    sources = {component.name: component for component in frame.format.components}
    if row.model == "grey":  # Y, Z and IR are all just levels
        sources = {c.name: s for c, s in zip(row.components, sources.values(), strict=True)}
    arrays = {}
    for target in row.components:
        if source := sources.get(target.name):
            full_scale = target.name == "A" or (
                row.model == "rgb" and frame.colour.resolved(row).quantization == FULL
            )
            samples = _requantised(frame.components[source.name], source, target, row, full_scale)
            arrays[target.name] = _resampled(frame, samples, source, target)
        else:
            level = 2**target.bits - 1 if target.name == "A" else 2 ** (target.bits - 1)
            shape = target.shape(frame.width, frame.height)
            arrays[target.name] = np.full(shape, level, sample_type(target.bits))
    return arrays


def _requantised(
    samples: Samples, source: Component, target: Component, row: PixelFormat, full_scale: bool
) -> Samples:
    """RGB and alpha keep their white. Y'CbCr shifts and rounds; sensor data just shifts."""
    kind, extra = sample_type(target.bits), target.bits - source.bits
    if not extra:
        return samples
    if full_scale:
        return ycbcr.full_range(target.bits).codes(ycbcr.full_range(source.bits).values(samples))
    if extra > 0:
        return np.left_shift(samples, extra, dtype=kind, out=np.empty(samples.shape, kind))
    if row.model == "yuv":
        half = 1 << -extra - 1
        samples = np.minimum(samples, 2**source.bits - 1 - half) + half
    return (samples >> -extra).astype(kind)


def _resampled(frame: Frame, samples: Samples, source: Component, target: Component) -> Samples:
    if (source.hsub, source.vsub) == (target.hsub, target.vsub):
        return samples
    holder = replace(frame, components={"Cb": samples})
    full = chroma.upsample(holder, "Cb", 0, frame.height).astype(np.float32)
    mean = chroma.downsample(full, target.hsub, target.vsub, frame.interlaced)
    return (mean + 0.5).astype(samples.dtype)


def _through_rgb(
    frame: Frame, row: PixelFormat, colour: Colorimetry, style: Style
) -> dict[str, Samples]:
    if row.model == "grey" and len(row.components) > 1:
        return _side_by_side(frame, row, colour, style)
    colour, width = colour.resolved(row), picture_width(frame)
    arrays = {
        c.name: np.empty(c.shape(width, frame.height), sample_type(c.bits)) for c in row.components
    }

    def fill(band: tuple[int, int]) -> None:
        channels = colour_channels(frame, *band, style)
        alpha = alpha_channel(frame, *band, style)
        if alpha is not None and frame.colour.premul_alpha and not colour.premul_alpha:
            channels = unmultiplied(channels, alpha)
        channels = [channel.clip(0, 1) for channel in channels]
        values = _values(channels * (3 // len(channels)), row, colour, style)
        values["A"] = np.ones_like(channels[0]) if alpha is None else alpha
        for c in row.components:
            level = chroma.downsample(values[c.name], c.hsub, c.vsub, frame.interlaced)
            codes = ycbcr.range_of(c.name, c.bits, colour).codes(level)
            arrays[c.name][band[0] // c.vsub :][: len(codes)] = codes

    parallel.for_each(fill, parallel.bands(0, frame.height, width))
    return arrays


def _values(
    rgb: list[Floats], row: PixelFormat, colour: Colorimetry, style: Style
) -> dict[str, Floats]:
    if row.model == "yuv":
        return dict(zip(("Y", *CHROMA), ycbcr.from_rgb(rgb, colour.ycbcr_enc), strict=True))
    if row.model == "rgb":
        return dict(zip("RGB", rgb, strict=True))
    if row.model == "hsv":
        hue, saturation, value = hsv.from_rgb(rgb)
        steps = hsv.hue_steps(colour)
        return {"H": np.rint(hue * steps) % steps / 255, "S": saturation, "V": value}
    if row.cfa:
        return {"raw": bayer.mosaic(rgb, row.cfa)}
    if row.model == "palette" and (table := palette_of(row, style.palette)) is not None:
        return {"index": ycbcr.full_range(8).values(nearest_indices(rgb, row, table))}
    return {row.components[0].name: ycbcr.luma(rgb, colour.ycbcr_enc)}


def _side_by_side(
    frame: Frame, row: PixelFormat, colour: Colorimetry, style: Style
) -> dict[str, Samples]:
    """The two halves of a picture as a stereo pair: the inverse of how one is shown."""
    whole = convert(frame, lookup("Y16"), colour, style)
    if whole.width % 2:
        raise FormatError(f"{row.name} takes two pictures side by side; {whole.width} is odd")
    pairs = zip(row.components, np.hsplit(whole.components["Y"], 2), strict=True)
    return {c.name: (half >> 16 - c.bits).astype(sample_type(c.bits)) for c, half in pairs}
