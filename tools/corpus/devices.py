"""The samples that a device stores of a scene: an ISP, a bare sensor, a thermal or depth camera."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from fmtool.formats import PixelFormat, mosaic
from fmtool.frame import sample_type
from tools.corpus.chance import Random, chance, log_uniform, noise, pick
from tools.corpus.scenes import Scene

Arrays = dict[str, np.ndarray]
Device = Callable[[np.ndarray], Arrays]

_DITHER = np.float32([[-0.375, 0.125], [0.375, -0.125]])


def device(rng: Random, fmt: PixelFormat, scene: Scene) -> Device:
    """Its settings are drawn once, and hold for every frame."""
    deep_grey = fmt.model == "grey" and fmt.bits > 8 and len(fmt.components) == 1
    if fmt.family == "depth" and fmt.bits == 16 and deep_grey:
        return _depth_camera(rng, fmt)
    if deep_grey and fmt.bits == 16 and scene.from_a_camera and chance(rng, 0.55):
        return _thermal_camera(rng, fmt)
    if (fmt.cfa or deep_grey) and scene.from_a_camera and chance(rng, 0.8):
        return _sensor(rng, fmt)
    return _processed(rng, fmt, scene)


def _stored(values: np.ndarray, bits: int) -> np.ndarray:
    return np.clip(values + np.float32(0.5), 0, 2**bits - 1).astype(sample_type(bits))


def _mosaicked(planes: dict[str, np.ndarray], cfa: str) -> np.ndarray:
    side, raw = mosaic.side(cfa), np.empty_like(planes["G"])
    for site, colour in enumerate(cfa):
        y, x = divmod(site, side)
        raw[y::side, x::side] = planes[colour][y::side, x::side]
    return raw


def _grey(picture: np.ndarray) -> np.ndarray:
    return np.asarray(Image.fromarray(picture).convert("L"), np.float32)


def _sensor(rng: Random, fmt: PixelFormat) -> Device:
    """Linear light through broad filters, on a pedestal, with shot noise."""
    name, bits = fmt.components[0][:2]
    real = pick(rng, [bits] * 6 + [max(8, bits - 2), min(bits, 10), min(bits, 12)])
    pedestal = pick(rng, [0, 0, 1 / 16, 1 / 16, 1 / 16, 1 / 64, 1 / 20])
    exposure = pick(
        rng, [1.3, 1, rng.uniform(0.3, 1), rng.uniform(0.3, 1), log_uniform(rng, 0.01, 0.3)]
    )
    gains = np.float32([rng.uniform(0.35, 1.1), 1, rng.uniform(0.3, 0.85)]) ** chance(rng, 0.88)
    mixing = rng.uniform(0.1, 0.5)
    filters = ((1 - mixing) * np.eye(3) + mixing * np.float32([0.3, 0.5, 0.2])) * gains[:, None]
    weights = dict(zip("RGB", filters.astype(np.float32), strict=True))
    weights["I"] = np.full(3, rng.uniform(0.02, 0.15), np.float32)
    curve = ((np.arange(256) / 255) ** pick(rng, [2.2, 2.2, 1.6]) * exposure).astype(np.float32)
    shot, read = log_uniform(rng, 0.003, 0.04), log_uniform(rng, 0.0003, 0.005)
    cfa = fmt.cfa or "G"
    # Phase-detection planes alternate between left and right pixels.
    banding = np.float32(
        pick(rng, [[1]] * 9 + [[1, 0.8], [1, 0.8, 0.8, 1]]) if not fmt.cfa else [1]
    )
    shift = pick(rng, [0, bits - real])

    def capture(picture: np.ndarray) -> Arrays:
        side, light = mosaic.side(cfa), np.empty(picture.shape[:2], np.float32)
        for site, colour in enumerate(cfa):
            y, x = divmod(site, side)
            light[y::side, x::side] = curve[picture[y::side, x::side]] @ weights[colour]
        light *= np.resize(banding, len(light))[:, None]
        light += noise(rng, light.shape) * (np.sqrt(light) * np.float32(shot) + np.float32(read))
        codes = _stored((light + np.float32(pedestal)) * np.float32(2**real), real)
        return {name: codes.astype(sample_type(bits)) << shift}

    return capture


def _thermal_camera(rng: Random, fmt: PixelFormat) -> Device:
    """A narrow band of values, far from zero, with a pattern in its columns."""
    name, bits = fmt.components[0][:2]
    level = pick(rng, [3000, 8000, 19000, 29500, log_uniform(rng, 1500, 50000)])
    level *= rng.uniform(0.9, 1.1)
    span, step = level * log_uniform(rng, 0.015, 0.4), pick(rng, [1, 1, 1, 4])
    grain = span * log_uniform(rng, 0.003, 0.05)
    columns = noise(rng, (8192,)) * np.float32(grain * chance(rng, 0.4))

    def capture(picture: np.ndarray) -> Arrays:
        heat = _grey(picture) * np.float32(span / 255) + columns[: picture.shape[1]]
        heat += noise(rng, heat.shape) * np.float32(grain) + np.float32(level)
        return {name: _stored(heat, bits) // step * step}

    return capture


def _depth_camera(rng: Random, fmt: PixelFormat) -> Device:
    """Millimetres from a stepped disparity, with holes of zeros."""
    near, holes, steps = (
        log_uniform(rng, 200, 2000),
        rng.uniform(0, 0.4),
        log_uniform(rng, 60, 3000),
    )
    reach, margin, grain = rng.uniform(1, 8), pick(rng, [0, 0, 20, 40]), pick(rng, [0, 0.3, 2])

    def capture(picture: np.ndarray) -> Arrays:
        image = Image.fromarray(picture).convert("L").convert("F")
        smooth = np.asarray(image.reduce(8).resize(image.size, Image.Resampling.BILINEAR)) / 256
        layers = np.floor(smooth * 4) / 4 + smooth / 4
        disparity = np.rint(steps / (1 + reach * layers) + noise(rng, smooth.shape) * grain)
        millimetres = _stored(near * steps / np.maximum(disparity, 1), 16)
        edges = np.abs(np.asarray(image.reduce(2).resize(image.size)) / 256 - smooth)
        millimetres[edges > np.quantile(edges[::8, ::8], 1 - holes)] = 0
        millimetres[:, :margin] = 0
        return {fmt.components[0].name: millimetres}

    return capture


def _planes(fmt: PixelFormat, picture: np.ndarray, limited: bool) -> Arrays:
    """By component, on a scale of 256 and at full resolution."""
    image = Image.fromarray(picture)
    if fmt.model in ("yuv", "grey", "palette"):
        luma, blue, red = (np.asarray(band, np.float32) for band in image.convert("YCbCr").split())
        if limited:
            luma = luma * np.float32(219 / 255) + 16
            blue, red = ((c - 128) * np.float32(224 / 255) + 128 for c in (blue, red))
        named = {c.name: luma for c in fmt.components}
        return named | {"Cb": blue, "Cr": red, "right": np.roll(luma, -3 - len(luma) % 29, 1)}
    names = "HSV" if fmt.model == "hsv" else "RGB"
    bands = image.convert(names).split()
    planes = {name: np.asarray(band, np.float32) for name, band in zip(names, bands, strict=True)}
    return {"raw": _mosaicked(planes | {"I": planes["G"] / 4}, fmt.cfa)} if fmt.cfa else planes


def _subsampled(values: np.ndarray, across: int, down: int, averaged: bool) -> np.ndarray:
    if averaged and across * down > 1:
        return np.asarray(Image.fromarray(values).reduce((across, down)))
    return values[::down, ::across]


def _processed(rng: Random, fmt: PixelFormat, scene: Scene) -> Device:
    limited = chance(
        rng, {"yuv": 0.9 if scene.kind == "pattern" else 0.6, "grey": 0.25}.get(fmt.model, 0)
    )
    grain = pick(rng, [0, 0, *(log_uniform(rng, 0.4, 7) for _ in "123")]) * scene.from_a_camera
    colour_grain, averaged = rng.uniform(0, 0.9), scene.kind != "pattern" and chance(rng, 0.75)
    widening = pick(rng, {"finer": 6 * scene.from_a_camera + 1, "shifted": 2, "repeated": 2})
    dithered = chance(rng, 0.15) and scene.kind != "pattern"
    alpha = pick(rng, {"opaque": 16, "zero": 3, "mask": 1.5})
    idle = pick(rng, [0] * 30 + [1, 2, 2, 3]) * scene.from_a_camera  # data pins left open

    def capture(picture: np.ndarray) -> Arrays:
        planes, arrays = _planes(fmt, picture, limited), {}
        shared = noise(rng, picture.shape[:2]) * np.float32(grain)
        for name, bits, across, down in fmt.components:
            if name == "A":
                shown = (
                    picture[..., 1] > 40
                    if alpha == "mask"
                    else np.full(shared.shape, alpha == "opaque")
                )
                arrays[name] = (shown * (2**bits - 1)).astype(sample_type(bits))
                continue
            values = _subsampled(planes[name], across, down, averaged)
            if name not in ("Cb", "Cr"):
                values = values + shared
            if name in ("Cb", "Cr", "R", "B") and grain:
                values = values + noise(rng, values.shape) * np.float32(grain * colour_grain)
            if bits > 8 and widening == "finer" and scene.from_a_camera:
                values = values + noise(rng, values.shape) * np.float32(0.3)
            arrays[name] = _at_depth(values, bits, widening, dithered)
            arrays[name] = arrays[name] >> idle << idle if bits == 8 and idle else arrays[name]
        return arrays

    return capture


def _at_depth(values: np.ndarray, bits: int, widening: str, dithered: bool) -> np.ndarray:
    if bits < 8:
        height, width = values.shape
        dither = np.tile(_DITHER, (height // 2 + 1, width // 2 + 1))[:height, :width] * dithered
        return _stored(values * np.float32(2.0 ** (bits - 8)) - np.float32(0.49) + dither, bits)
    if bits == 8 or widening == "finer":
        return _stored(values * np.float32(2 ** (bits - 8)), bits)
    codes = _stored(values, 8).astype(sample_type(bits))
    return codes << bits - 8 | (codes >> 16 - bits if widening == "repeated" and bits <= 16 else 0)
