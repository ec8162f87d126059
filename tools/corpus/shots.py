"""Healthy frames, real or made from pictures, and the same frames with damage."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from fmtool.check.damage.channels import Channel, channels
from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.frame import Bytes, Frame
from fmtool.measure.components import byte_step, site_step
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tools.corpus import scenes
from tools.corpus.case import Case
from tools.corpus.chance import Random, chance, pick
from tools.corpus.damage import Plane, damage
from tools.corpus.devices import device
from tools.corpus.generators import source_pattern
from tools.corpus.lookalikes import as_video, with_lookalikes, with_sensor_marks

_KINDS = {
    "photograph": 70,
    "screen": 13,
    "pattern": 6,
    "graphic": 5,
    "flat field": 2,
    "generator": 6,
}
_FORMATS = {
    "NV12": 16, "YUV420": 6, "YUYV": 12, "UYVY": 3, "YUV422P": 2, "YUV444M": 1, "P010": 2,
    "RGB24": 6, "XBGR32": 4, "RGB565": 5, "RGB565X": 2, "XRGB444": 0.5, "GREY": 8,
}  # fmt: skip
_SENSOR_FORMATS = {
    "SRGGB8": 5, "SGRBG10": 5, "SBGGR12": 3, "SRGGB16": 1, "SBGGR10P": 3, "SRGGB12P": 1,
    "Y10": 2, "Y12": 1, "Y16": 4, "Z16": 3,
}  # fmt: skip
_SIZES = {
    (160, 128): 2, (256, 192): 2, (320, 256): 4, (384, 288): 2, (512, 384): 3,
    (640, 384): 3, (640, 480): 4, (800, 608): 1.5, (1280, 720): 1.5,
}  # fmt: skip
_VISIBLE_LEVELS, _VISIBLE_SAMPLES = 24, 100  # so many samples must change by so much


class Spoilt(NamedTuple):
    frame: Frame
    buffer: Bytes
    region: str
    effect: str


def made_shot(rng: Random, pictures: scenes.Pictures) -> tuple[Frame, bool]:
    """And whether it is from a camera."""
    kind, size = pick(rng, _KINDS), pick(rng, _SIZES)
    if kind == "generator":
        scene = scenes.Scene([source_pattern(rng, size)], "graphic", kind)
    else:
        scene = scenes.scene(rng, pictures, kind, size, 1)
    fmt = lookup(pick(rng, _FORMATS | _SENSOR_FORMATS if scene.from_a_camera else _FORMATS))
    if kind == "pattern" and chance(rng, 0.25):
        fmt = lookup("SRGGB8")
    (picture,) = scene.frames

    def another(size: tuple[int, int]) -> Image.Image:
        return Image.fromarray(scenes.scene(rng, pictures, "photograph", size, 1).frames[0])

    if scene.from_a_camera and (fmt.name in _FORMATS or chance(rng, 0.1)):
        picture = with_lookalikes(rng, picture, another)
    elif not scene.from_a_camera and chance(rng, 0.3):
        picture = as_video(rng, picture)
    arrays = device(rng, fmt, scene)(picture)
    if scene.from_a_camera and fmt.model != "rgb":
        arrays = with_sensor_marks(rng, arrays, fmt)
    return Frame(fmt, *size, arrays), scene.from_a_camera


def real_shots(case: Case, most: int) -> list[Frame]:
    """Frames from all through a healthy dump."""
    if not (case.healthy and case.truths):
        return []
    layout = case.truths[0]
    if layout.format.model == "palette" or layout.format.family == "touch":
        return []
    data = memoryview(case.data)[layout.pix.offset or 0 :]
    count = (len(data) - layout.data_end) // layout.sizeimage + 1
    numbers = np.linspace(0, count - 1, min(most, count)).astype(int)
    return [raw.decode(data[n * layout.sizeimage :][: layout.sizeimage], layout) for n in numbers]


def cropped(frame: Frame, left: int, top: int, width: int, height: int) -> Frame:
    parts = {
        c.name: frame.components[c.name][top // c.vsub :, left // c.hsub :][
            tuple(map(slice, c.shape(width, height)))
        ]
        for c in frame.format.components
    }
    return Frame(frame.format, width, height, parts)


def plain_layout(frame: Frame) -> Layout:
    """Untiled and unpadded."""
    planes = tuple(replace(plane, tile=None) for plane in frame.format.planes)
    fmt = replace(frame.format, planes=planes)
    return Layout.of(DumpSpec(fmt, frame.width, frame.height))


def spoilt(rng: Random, frame: Frame, from_a_camera: bool, without: Collection[str] = ()) -> Spoilt:
    """In `plain_layout`, with damage to one plane. It may be too faint to see."""
    layout = plain_layout(frame)
    buffer = raw.encode(frame, layout).copy()
    place = layout.planes[0] if chance(rng, 0.7) else pick(rng, layout.planes)
    rows = raw.plane_rows(buffer, place)
    words = all(sample.bits > 8 and len(sample.runs) == 1 for sample in place.plane.samples)
    word = 2 if words and place.plane.size == 2 * len(place.plane.samples) else 1
    plane = Plane(rows, byte_step(layout, place), word, site_step(frame.format))
    done = damage(rng, plane, from_a_camera, without)
    rows[...] = done.rows
    return Spoilt(raw.decode(buffer, layout), buffer, done.region, done.effect)


def change_in_levels(clean: Channel, damaged: Channel) -> np.ndarray:
    return np.abs(damaged.samples.astype(np.float32) - clean.samples) / np.float32(damaged.unit)


def is_plain_damage(clean: Channel, damaged: Channel) -> bool:
    """Whether it can be seen, and could not be a border that belongs to the picture."""
    change = change_in_levels(clean, damaged)
    if np.count_nonzero(change > _VISIBLE_LEVELS) < _VISIBLE_SAMPLES:
        return False
    changed, values = change > 0, damaged.samples[change > 0]
    if np.ptp(values) > 0:
        return True
    traits = damaged.traits
    if traits.chroma and not 16 <= values[0] / damaged.unit <= 240:
        return True  # no colour, so no bar
    rows, columns = (np.flatnonzero(changed.any(axis)) for axis in (1, 0))
    spans = [
        (at[0] == 0) + (at[-1] == side - 1) if len(at) == np.ptp(at) + 1 else 0
        for at, side in zip((rows, columns), changed.shape, strict=True)
    ]
    # Nobody puts a bar beside raw data, but rows of zeros above or below it are padding.
    return sum(spans) < 3 or (traits.mosaic and spans[0] == 2)


def shows_damage(clean: Frame, damaged: Frame) -> bool:
    return any(map(is_plain_damage, channels(clean, True), channels(damaged, True)))
