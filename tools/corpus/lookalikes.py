"""What healthy pictures hold that looks like damage: overlays, mosaics, bars and sensor marks."""

import io
import string
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import av
import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageFilter, ImageFont

from fmtool.formats import PixelFormat
from tools.corpus import graphics
from tools.corpus.chance import Random, chance, log_uniform, noise, pick
from tools.corpus.damage.plane import smooth_field
from tools.corpus.devices import Arrays
from tools.corpus.graphics import Size

Another = Callable[[Size], Image.Image]  # gives another photograph

_MOSAICS = {(2, 1): 5, (1, 2): 2, (2, 2): 2, (3, 1): 1, (4, 1): 2, (3, 3): 1, (3, 2): 1, (4, 4): 1}

_font = cache(ImageFont.load_default)


def _ink(rng: Random) -> tuple[int, ...]:
    inks = [
        graphics.BARS[0],
        graphics.BARS[0],
        graphics.BARS[rng.integers(8)],
        rng.integers(256, size=3),
    ]
    return tuple(pick(rng, inks).tolist())


def _words(rng: Random) -> str:
    alphabet = pick(
        rng, [string.digits * 2 + "-:: /", string.ascii_letters + string.digits + " " * 9]
    )
    return "".join(rng.choice(list(alphabet), rng.integers(4, 30))).strip() or "CAM 1"


def _write(rng: Random, image: Image.Image, at: tuple[int, int]) -> None:
    """Smooth or in large dots; plain, outlined, or on a box that may let the picture through."""
    dots = pick(rng, [1, 1, 1, 1, 1, 2, 2, 3])
    font = _font(int(log_uniform(rng, 9, 44 if dots == 1 else 16)))
    text = "\n".join(_words(rng) for _ in range(pick(rng, [1, 1, 1, 2, 4])))
    style, margin = pick(rng, ["plain", "plain", "outline", "box", "box"]), int(rng.integers(1, 8))
    _, _, right, bottom = ImageDraw.Draw(image).textbbox((margin, margin), text, font)
    ink = _ink(rng)
    ground = pick(rng, [(0, 0, 0) if sum(ink) > 200 else (255, 255, 255)] * 3 + [_ink(rng)])
    opacity = pick(rng, [255, 255, int(rng.integers(80, 220))]) * (style == "box")
    label = Image.new("RGBA", (int(right) + margin, int(bottom) + margin), (*ground, opacity))
    pen = ImageDraw.Draw(label)
    pen.fontmode = "1" if dots > 1 or chance(rng, 0.4) else "L"
    pen.text((margin, margin), text, ink, font, stroke_width=style == "outline", stroke_fill=ground)
    label = label.resize((label.width * dots, label.height * dots), Image.Resampling.NEAREST)
    image.paste(label, at, label)


def _place(rng: Random, image: Image.Image) -> tuple[int, int]:
    x, y = (int(side * pick(rng, [0, 0.02, rng.uniform(0, 0.9), 0.85])) for side in image.size)
    return x, y


def lettered(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    for _ in range(rng.integers(1, 5)):
        _write(rng, image, _place(rng, image))
    return image


def bannered(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """A status bar or a ticker along the top or the bottom."""
    tall = int(image.height * rng.uniform(0.04, 0.16))
    top = pick(rng, [0, image.height - tall])
    colour = (*pick(rng, [(0, 0, 0), _ink(rng)]), pick(rng, [255, 255, 160]))
    ImageDraw.Draw(image, "RGBA").rectangle((0, top, image.width, top + tall), colour)
    for left in range(4, image.width, 220):
        _write(rng, image, (left, top + 2))
    return image


def annotated(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """A detector's boxes, or a viewfinder's cross."""
    pen, thick = ImageDraw.Draw(image), int(rng.integers(1, 5))
    if chance(rng, 0.2):
        x, y, reach = image.width // 2, image.height // 2, pick(rng, [12, 12, 20, 30, 40, 9999])
        ink = _ink(rng)
        pen.line((x - reach, y, x + reach, y), ink, thick)
        pen.line((x, y - reach, x, y + reach), ink, thick)
        return image
    for _ in range(rng.integers(1, 6)):
        corner = rng.uniform(0, 0.8, 2) * image.size
        far = corner + 16 + rng.uniform(0, 0.3, 2) * image.size
        ink = tuple(graphics.BARS[rng.integers(7)].tolist())
        pen.rectangle((*corner.tolist(), *far.tolist()), None, ink, thick)
        if chance(rng, 0.5):
            _write(rng, image, (int(corner[0]), int(corner[1]) - 14))
    return image


def mosaicked(rng: Random, image: Image.Image, another: Another) -> Image.Image:
    """Several cameras, or a stereo pair, side by side."""
    across, down = pick(rng, _MOSAICS)
    gap, stereo = pick(rng, [0, 0, 0, 0, 1, 2]), across * down == 2 and chance(rng, 0.35)
    whole, views = Image.new("RGB", image.size, _ink(rng)), [image]
    for index in range(across * down):
        y, x = divmod(index, across)
        left, right = (n * image.width // across for n in (x, x + 1))
        top, bottom = (n * image.height // down for n in (y, y + 1))
        size = right - left - 2 * gap, bottom - top - 2 * gap
        if index and len(views) < 4 and not stereo:
            views.append(another(size))
        view = views[index % len(views)]
        shift = int(view.width * 0.03 * index * stereo)
        tile = view.resize(size, box=(shift, 0, view.width, view.height))
        unplugged = across * down > 2 and chance(rng, 0.08)
        whole.paste(Image.new("RGB", size) if unplugged else tile, (left + gap, top + gap))
    return whole


def inset(rng: Random, image: Image.Image, another: Another) -> Image.Image:
    """A second camera or a logo in a corner."""
    share, margin = rng.uniform(0.2, 0.4), pick(rng, [0, 8, 16])
    size = int(image.width * share), int(image.height * share)
    logo = Image.fromarray(graphics.graphic(rng, size, 1)[0]) if chance(rng, 0.4) else None
    x, y = (pick(rng, [margin, a - b - margin]) for a, b in zip(image.size, size, strict=True))
    image.paste(logo or another(size), (x, y))
    return image


def squarely_seen(rng: Random, image: Image.Image, another: Another) -> Image.Image:
    """Doors, shelves and monitors that face the camera: straight, but softened by the lens."""
    other = another(image.size)
    for _ in range(rng.integers(1, 7)):
        size = [int(log_uniform(rng, 3, 2 * side)) for side in image.size]
        left, top = (int(rng.integers(-b // 2, a)) for a, b in zip(image.size, size, strict=True))
        box = left, top, left + size[0], top + size[1]
        image.paste(other.crop(box) if chance(rng, 0.5) else _ink(rng), box)
    tilt = log_uniform(rng, 0.25, 2) * pick(rng, [1, -1])
    turned = image.rotate(tilt, Image.Resampling.BILINEAR)
    margin = int(max(image.size) * abs(tilt) / 100) + 2
    inside = margin, margin, image.width - margin, image.height - margin
    return turned.resize(image.size, box=inside).filter(
        ImageFilter.GaussianBlur(rng.uniform(0.4, 1))
    )


def _grating(rng: Random, size: Size) -> Image.Image:
    """Bursts of lines, each finer than the last, or one sweep."""
    along = np.arange(size[0]) / size[0]
    bursts = pick(rng, [1, 3, 5, 6, size[0]])
    rates = rng.uniform(0.02, 0.12) * (1 + np.floor(along * bursts) / bursts * 3)
    wave = (np.sin(2 * np.pi * rates.cumsum()) * pick(rng, [1, 1, 4])).clip(-1, 1)
    line = np.uint8(128 + wave * rng.uniform(60, 127))
    return Image.fromarray(np.tile(line, (size[1], 1))).convert("RGB")


def charted(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """A resolution chart in the scene, or a test card that came through a scaler."""
    if chance(rng, 0.5):
        image = Image.fromarray(graphics.graphic(rng, image.size, 1)[0])
        pen, pitch = ImageDraw.Draw(image), int(rng.integers(24, 70))
        for at in range(0, max(image.size) * chance(rng, 0.5), pitch):
            pen.line((at, 0, at, image.height), "white", 3)
            pen.line((0, at, image.width, at), "white", 3)
    for _burst in range(rng.integers(1, 4)):
        size = int(image.width * rng.uniform(0.2, 0.8)), int(image.height * rng.uniform(0.1, 0.4))
        lines = _grating(rng, size).rotate(pick(rng, [0, 0, 90]), expand=True)
        image.paste(lines, tuple(int(side * rng.uniform(0, 0.5)) for side in image.size))
    part = np.multiply(image.size, rng.uniform(0.6, 0.95)).tolist()
    return image.resize(image.size, Image.Resampling.BICUBIC, (0, 0, *part))


def perforated(rng: Random, image: Image.Image, another: Another) -> Image.Image:
    """A ceiling tile, a grille or a mesh, seen at a slant: holes whose pitch changes with depth."""
    plain = image.filter(ImageFilter.BoxBlur(pick(rng, [0, 3, 12, 40])))
    plain = ImageEnhance.Color(plain).enhance(pick(rng, [1, 0.3, 0.1]))
    y, x = np.indices((image.height, image.width), np.float32)
    lean = rng.normal(0, 0.25, 2).clip(-0.4, 0.4) / max(*image.size, 600)
    depth = (1 + x * float(lean[0]) + y * float(lean[1])) * 2 * np.pi / log_uniform(rng, 4, 15)
    turn, between = rng.uniform(0, np.pi), pick(rng, [np.pi / 2, np.pi / 3])
    waves = sum(
        np.cos((x * float(np.cos(angle)) + y * float(np.sin(angle))) * depth)
        for angle in (turn, turn + between)
    )
    holes = ((waves - rng.triangular(0.2, 1.4, 1.6)) * 2).clip(0, 1) * rng.uniform(0.3, 0.9)
    if chance(rng, 0.4):
        holes *= smooth_field(rng, holes.shape, 3) > 0
    picture = np.asarray(plain) * (1 - holes[..., None])
    picture += noise(rng, (*holes.shape, 1)) * rng.uniform(0.5, 4)
    image = Image.fromarray(picture.clip(0, 255).astype(np.uint8))
    return band_limited(rng, image, another) if chance(rng, 0.5) else image


def band_limited(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """An analogue link softens each row and makes it ring, and leaves the rows sharp."""
    picture = np.asarray(image) + noise(rng, (image.height, image.width, 1)) * rng.uniform(1, 6)
    sharp = Image.fromarray(picture.clip(0, 255).astype(np.uint8))
    narrow = int(image.width / rng.uniform(1.2, 2.4)), image.height
    soft = sharp.resize(narrow, Image.Resampling.LANCZOS).resize(
        image.size, Image.Resampling.LANCZOS
    )
    peak = rng.uniform(0, 0.4)
    taps = [0] * 10 + [-peak, 0, 1 + 2 * peak, 0, -peak] + [0] * 10
    return soft.filter(ImageFilter.Kernel((5, 5), taps, 1))


def at_high_gain(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """Heavy grain all over, perhaps with many hot and dead pixels."""
    shape = image.height, image.width, pick(rng, [1, 3, 3])
    picture = np.asarray(image) + noise(rng, shape) * np.float32(rng.uniform(8, 28))
    share = log_uniform(rng, 0.002, 0.04) * chance(rng, 0.5)
    defects = rng.random((*shape[:2], pick(rng, [1, 3])), np.float32) - np.float32(0.5)
    picture = np.where(2 * np.abs(defects) < share, 255 * (defects > 0), picture)
    return Image.fromarray(picture.clip(0, 255).astype(np.uint8))


def interlaced(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """Something moved between the two fields, or one field is shown twice."""
    picture = np.array(image)
    moved = np.roll(picture, int(rng.integers(1, 9)), 1)
    picture[1::2] = moved[1::2] if chance(rng, 0.6) else picture[:-1:2]
    return Image.fromarray(picture)


def enlarged(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    factor = pick(rng, [2, 2, 3, 4, rng.uniform(1.05, 3)])
    small = image.resize((int(image.width / factor), int(image.height / factor)))
    return small.resize(image.size, Image.Resampling.NEAREST)


def sharpened(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    return image.filter(ImageFilter.UnsharpMask(rng.uniform(0.7, 2), int(rng.integers(60, 250)), 0))


def _through_a_codec(rng: Random, image: Image.Image, best: int) -> Image.Image:
    stored = io.BytesIO()
    image.save(stored, pick(rng, ["JPEG", "WEBP"]), quality=int(rng.integers(10, best)), method=0)
    return Image.open(stored).convert("RGB")


def coded(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    return _through_a_codec(rng, image, 85)


def starved(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """The last frame of a short zoom, from a video codec with too few bits and no deblocking."""
    name, quantiser = pick(rng, ["mpeg4", "mpeg2video"]), int(rng.integers(8, 32))
    encoder, decoder = (av.CodecContext.create(name, mode) for mode in "wr")
    encoder.width, encoder.height, encoder.pix_fmt = *image.size, "yuv420p"
    encoder.time_base, encoder.qmin, encoder.qmax = Fraction(1, 25), quantiser, quantiser
    encoder.thread_count = decoder.thread_count = 1
    speed, packets = rng.uniform(0, 4, 2), []
    for left in reversed(range(pick(rng, [1, 2, 4]))):
        view = image.resize(image.size, box=(*(speed * left).tolist(), *image.size))
        packets += encoder.encode(av.VideoFrame.from_image(view))
    packets += encoder.encode()
    frames = [frame for packet in (*packets, None) for frame in decoder.decode(packet)]
    return frames[-1].to_image()


def digitised(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """Analogue video: lines that start a pixel or so off, under blanking and a grainy bar."""
    picture = np.array(image)
    starts = rng.normal(0, rng.uniform(0.15, 0.5) * chance(rng, 0.6), (image.height, 1, 1))
    places = np.rint(np.arange(image.width)[:, None] + starts).clip(0, image.width - 1)
    picture = np.take_along_axis(picture, places.astype(int), 1).astype(np.float32)
    for side in (picture, picture[::-1])[: rng.integers(3)]:
        depth = int(image.height * rng.uniform(0.03, 0.14))
        side[:depth], side[: rng.integers(depth)] = rng.uniform(4, 24), 0
    picture += noise(rng, (*picture.shape[:2], 1)) * np.float32(rng.uniform(0.5, 8))
    return Image.fromarray(picture.clip(0, 255).astype(np.uint8))


def dithered(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    palette = image.quantize(pick(rng, [16, 64, 256]), Image.Quantize.FASTOCTREE)
    return image.quantize(palette=palette).convert("RGB")


def bordered(rng: Random, image: Image.Image, _: Another) -> Image.Image:
    """Blanking, a mount's shadow, or the last line stretched to the aligned size."""
    picture, level = np.array(image), pick(rng, [0, 0, 0, 16, 128, 255, None])
    for turn in rng.choice(4, rng.integers(1, 5), replace=False):
        side, depth = np.rot90(picture, turn), int(log_uniform(rng, 1, 24))
        side[:depth] = side[depth] if level is None else level
    return Image.fromarray(picture)


_LOOKALIKES = {
    perforated: 0.04, squarely_seen: 0.08, charted: 0.04, dithered: 0.015, mosaicked: 0.08,
    inset: 0.025, interlaced: 0.025, enlarged: 0.03, sharpened: 0.15, lettered: 0.15,
    bannered: 0.025, annotated: 0.03, bordered: 0.08, digitised: 0.04, coded: 0.15, starved: 0.08,
    at_high_gain: 0.03, band_limited: 0.04,
}  # fmt: skip


def with_lookalikes(rng: Random, picture: np.ndarray, another: Another) -> np.ndarray:
    image = Image.fromarray(picture)
    for add, probability in _LOOKALIKES.items():
        image = add(rng, image, another) if chance(rng, probability) else image
    return np.asarray(image)


def as_video(rng: Random, picture: np.ndarray) -> np.ndarray:
    """Graphics that were scaled and compressed, which can give them something like grain."""
    image = Image.fromarray(picture)
    if chance(rng, 0.6):
        part = np.multiply(image.size, rng.uniform(0.4, 1)).tolist()
        image = image.resize(image.size, Image.Resampling.BICUBIC, (0, 0, *part))
    return np.asarray(_through_a_codec(rng, image, 95))


def with_luma_overlay(rng: Random, arrays: Arrays, fmt: PixelFormat) -> Arrays:
    """Many cameras and detectors draw their clock and their boxes in the luma alone."""
    luma, shift = arrays["Y"], fmt.components[0].bits - 8
    plain = (luma >> shift).astype(np.uint8)
    draw = pick(rng, [lettered, lettered, annotated])
    drawn = np.asarray(draw(rng, Image.fromarray(plain).convert("RGB"), None).convert("L"))
    return arrays | {"Y": np.where(drawn == plain, luma, drawn.astype(luma.dtype) << shift)}


def with_rims(rng: Random, arrays: Arrays, fmt: PixelFormat) -> Arrays:
    """A scaler, a filter or an analogue line blends the outermost lines with what lies beyond."""
    arrays = {name: samples.copy() for name, samples in arrays.items()}
    for turn in rng.choice(4, rng.integers(1, 4), replace=False):
        depth = pick(rng, [1, 1, 1, 2, 3, 5])
        for name, bits, _, _ in fmt.components:
            side = np.rot90(arrays[name], turn)
            dark, bright = np.quantile(side[::7, ::7], (0.01, 0.99))
            beyond = pick(rng, [dark, bright, side[-1], min(2 * bright - dark, 2**bits - 1), 0])
            shares = np.linspace(log_uniform(rng, 0.08, 0.8), 0, depth, endpoint=False)[:, None]
            side[:depth] = side[:depth] * (1 - shares) + beyond * shares
    return arrays


def with_dropouts(rng: Random, arrays: Arrays, picture: np.ndarray) -> Arrays:
    """A range camera gives zero for each pixel that it doubts, here those in the texture."""
    grey = Image.fromarray(picture).convert("L")
    smooth = np.asarray(grey.filter(ImageFilter.BoxBlur(rng.uniform(1, 6))), np.float32)
    doubt = np.abs(np.asarray(grey) - smooth + noise(rng, smooth.shape) * rng.uniform(0.3, 3))
    sure = doubt < np.quantile(doubt[::5, ::5], rng.uniform(0.6, 0.98))
    return {name: samples * sure for name, samples in arrays.items()}


def with_sensor_marks(rng: Random, arrays: Arrays, fmt: PixelFormat) -> Arrays:
    """Fixed patterns, defects, focus pixels, shielded margins, and a line of metadata."""
    name, bits = fmt.components[0][:2]
    samples = arrays[name].astype(np.float32)
    height, width = samples.shape
    dark, bright = np.quantile(samples[::7, ::7], (0.01, 0.99))
    unit, is_raw = max(bright - dark, 16) / 200, fmt.family in ("bayer", "grey")
    if fmt.cfa:  # a sensor has noise in bars and shadows too
        samples += 2 + noise(rng, samples.shape) * np.float32(0.6)
    for shape in ((height, 1), (1, width)):
        if chance(rng, 0.15 if is_raw else 0.04):
            samples += noise(rng, shape) * np.float32(unit * log_uniform(rng, 0.3, 3))
    if chance(rng, 0.3 if is_raw else 0.03):
        count = int(samples.size * log_uniform(rng, 1e-5, 1.5e-3)) + 1
        samples.reshape(-1)[rng.integers(samples.size, size=count)] = rng.random(count) * 2 * bright
    if fmt.family == "grey" and chance(rng, 0.05):  # left and right focus pixels, of two colours
        gap, colour = rng.uniform(5, 50) * pick(rng, [1, -1]), rng.uniform(3, 20)
        levels = np.roll([0, gap, colour, gap + colour], rng.integers(4))
        samples = samples / 2 + np.resize(levels - levels.min(), height)[:, None] * unit
    if fmt.cfa and chance(rng, 0.08):
        down, across = pick(rng, [(8, 16), (16, 16), (16, 8), (32, 16), (8, 8)])
        samples[rng.integers(down) :: down, rng.integers(across) :: across] *= rng.uniform(0.5, 1.5)
    if fmt.cfa and chance(rng, 0.08):
        margin = np.rot90(samples, rng.integers(4))[: rng.integers(2, 40)]
        margin[...] = max(dark, 4) + noise(rng, margin.shape) * np.float32(max(1, unit))
    if chance(rng, 0.06 if is_raw else 0.015):
        line = samples[:: pick(rng, [1, -1])][
            : rng.integers(1, 3), : int(log_uniform(rng, 8, 2 * width))
        ]
        line[...] = rng.integers(2**bits, size=line.shape) * (rng.random(line.shape) < rng.random())
    return arrays | {name: np.rint(samples).clip(0, 2**bits - 1).astype(arrays[name].dtype)}
