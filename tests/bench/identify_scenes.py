"""What a camera might be looking at: photographs under hard conditions, and test patterns."""

import subprocess

import numpy as np
from PIL import Image, ImageFilter

CONDITIONS = {
    "plain": 30, "noisy": 12, "dark": 12, "flat": 8, "clipped": 8, "defocused": 8,
    "colourless": 2, "letterbox": 2, "pattern": 10,
}  # fmt: skip
PATTERNS = ("testsrc", "testsrc2", "smptebars", "smptehdbars", "mandelbrot", "pal75bars")
MOTIONS = ("still", "pan", "pan", "cuts")


def pick(rng, options):
    """One of `options`: evenly from a sequence, by weight from a dict."""
    names = list(options)
    weights = np.array(list(options.values()) if isinstance(options, dict) else [1] * len(names))
    return names[rng.choice(len(names), p=weights / weights.sum())]


def film(rng, photos, condition, width, height, count):
    """`count` pictures as float RGB from 0 to 1, and the sensor noise that suits them."""
    if condition == "pattern":
        return _pattern(pick(rng, PATTERNS), width, height, count), 0.0
    motion = pick(rng, MOTIONS)
    photo, zoom = pick(rng, photos), rng.uniform(0.6, 0.92)
    place, step = rng.random(2), rng.uniform(-0.04, 0.04, 2) * (motion == "pan")
    level, blur = rng.random(), rng.uniform(2, 10) * width / 640
    pictures = []
    for index in range(count):
        if motion == "cuts" and index:
            photo, place = pick(rng, photos), rng.random(2)
        picture = _crop(photo, width, height, zoom, np.clip(place + index * step, 0, 1))
        if condition == "defocused":
            picture = picture.filter(ImageFilter.GaussianBlur(blur))
        pictures.append(_expose(np.asarray(picture, np.float32) / 255, condition, level))
    most = {"noisy": 0.04, "dark": 0.01, "flat": 0.008}.get(condition, 0.008)
    clean = condition not in ("noisy", "dark", "flat") and rng.random() < 0.5
    return pictures, 0.0 if clean else most * rng.uniform(0.25, 1)


def _crop(photo, width, height, zoom, place):
    scale = zoom * min(photo.width / width, photo.height / height)
    left = place[0] * (photo.width - scale * width)
    top = place[1] * (photo.height - scale * height)
    box = (left, top, left + scale * width, top + scale * height)
    return photo.resize((width, height), Image.Resampling.BICUBIC, box)


def _expose(rgb, condition, level):
    if condition == "dark":
        return rgb * (0.02 + 0.08 * level)
    if condition == "flat":
        mean = rgb.mean((0, 1))
        return mean + (rgb - mean) * (0.03 + 0.1 * level)
    if condition == "clipped":
        return rgb * (1 + level) / max(0.05, np.quantile(rgb[::8, ::8], 0.4))
    if condition == "colourless":
        return np.repeat(rgb.mean(2, keepdims=True), 3, 2)
    if condition == "letterbox":
        rgb[: len(rgb) // 8] = rgb[-(len(rgb) // 8) :] = 0
    return rgb


def _pattern(name, width, height, count):
    source = f"{name}=size={width + width % 2}x{height + height % 2}"
    command = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, "-frames:v", str(count)]
    command += ["-pix_fmt", "rgb24", "-f", "rawvideo", "-"]
    data = subprocess.run(command, capture_output=True, check=True).stdout
    frames = np.frombuffer(data, np.uint8).reshape(count, height + height % 2, -1, 3)
    return [frame[:height, :width].astype(np.float32) / 255 for frame in frames]


def add_noise(rng, values, sigma):
    if sigma:
        values = values + sigma * rng.standard_normal(values.shape, np.float32)
    return np.clip(values, 0, 1)


def mosaic(rgb, order, sensor):
    """Bayer samples. `sensor` is None, or a real one's red and blue gains and black level."""
    if sensor:
        red, blue, black = sensor
        rgb = black + (1 - black) * rgb**1.8 * np.array([red, 1, blue], np.float32)
    samples = np.empty(rgb.shape[:2], np.float32)
    for site, colour in enumerate(order):
        y, x = divmod(site, 2)
        samples[y::2, x::2] = rgb[y::2, x::2, "RGB".index(colour)]
    return samples


def ycbcr(rgb, full_range):
    """BT.601, as fractions of the largest code."""
    luma = rgb @ np.array([0.299, 0.587, 0.114], np.float32)
    span, swing, black = (1, 1, 0) if full_range else (219 / 255, 224 / 255, 16 / 255)
    return {
        "Y": black + span * luma,
        "Cb": 128 / 255 + swing * (rgb[..., 2] - luma) / 1.772,
        "Cr": 128 / 255 + swing * (rgb[..., 0] - luma) / 1.402,
    }


def shrink(values, across, down):
    padded = np.pad(values, ((0, -len(values) % down), (0, -values.shape[1] % across)), "edge")
    return padded.reshape(len(padded) // down, down, -1, across).mean((1, 3))
