"""What the damage net learns from: windows of channels, with the damaged cells marked."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fmtool.check.damage.channels import Channel, Traits, channels
from fmtool.check.damage.net import CELL, divisions, with_margin
from fmtool.frame import Frame
from fmtool.measure.components import site_step
from fmtool.measure.grain import is_photographic
from tools.corpus import shots
from tools.corpus.chance import Random, chance, pick

SOUND, NEAR, TOUCHED, EVIDENT = range(4)  # what is known of a cell

_WINDOWS = {
    (64, 64): 0.05,
    (128, 128): 1,
    (160, 112): 0.5,
    (256, 192): 6,
    (384, 128): 2,
    (128, 256): 1,
    (320, 256): 1.5,
    (512, 256): 1,
}
_DAMAGED_SHARE = 0.6
_TRIES = 4


class Example(NamedTuple):
    samples: np.ndarray
    unit: float
    traits: Traits
    rows: np.ndarray  # divisions of the whole frame
    columns: np.ndarray
    cells: np.ndarray


def examples(
    rng: Random, frame: Frame, from_a_camera: bool, count: int, without: Collection[str]
) -> Iterator[Example]:
    """From `count` windows of a healthy frame."""
    step, photographic = site_step(frame.format), is_photographic(frame)
    sizes = {
        (width * step, height * step): weight
        for (width, height), weight in _WINDOWS.items()
        if width * step <= frame.width and height * step <= frame.height
    }
    for _ in range(count if sizes else 0):
        # Most frames end inside a cell.
        width, height = (side - pick(rng, [0, 0, 0, 4, 8, 12]) for side in pick(rng, sizes))
        # The frame's own edges are where healthy pictures are oddest.
        left, top = (
            int(np.clip(rng.uniform(-0.2, 1.2), 0, 1) * spare) // 4 * 4
            for spare in (frame.width - width, frame.height - height)
        )
        window = shots.cropped(frame, left, top, width, height)
        # Some windows stand for whole frames, whose damage may hide their grain or pass for it.
        grain = is_photographic if chance(rng, 0.2) else lambda _: photographic
        spoil = partial(shots.spoilt, rng, window, from_a_camera, without)
        found = _damaged(window, spoil, grain) if chance(rng, _DAMAGED_SHARE) else []
        found = found or [(channel, None) for channel in channels(window, grain(window))]
        order = sorted(found, key=lambda pair: rng.random() + pair[0].traits.chroma * 0.6)
        for channel, cells in order[: 1 + chance(rng, 0.4) * (len(found) < 4)]:
            tall, wide = channel.samples.shape
            samples = _in_whole_cells(channel)
            yield Example(
                samples,
                channel.unit,
                channel.traits,
                _divisions_in(frame.height, top, height, tall),
                _divisions_in(frame.width, left, width, wide),
                np.zeros_like(samples[::CELL, ::CELL], np.uint8) if cells is None else cells,
            )


def _in_whole_cells(channel: Channel) -> np.ndarray:
    return with_margin(channel.samples)[2:-2, 2:-2]


def _divisions_in(whole: int, start: int, pixels: int, samples: int) -> np.ndarray:
    scale = pixels // samples
    marks = np.pad(divisions(-(-whole // scale)), (0, CELL))
    return marks[start // scale :][: samples + -samples % CELL + 1]


def _damaged(
    window: Frame, spoil: Callable[[], shots.Spoilt], grain: Callable[[Frame], bool]
) -> list[tuple[Channel, np.ndarray | None]]:
    for _ in range(_TRIES):
        spoilt = spoil().frame
        pairs = zip(channels(window, True), channels(spoilt, grain(spoilt)), strict=True)
        found = [
            (damaged, cells)
            for clean, damaged in pairs
            if shots.is_plain_damage(clean, damaged)
            and (cells := _marked(clean, damaged)).max() == EVIDENT
        ]
        if found:
            return found
    return []


def _cell_means(values: np.ndarray) -> np.ndarray:
    rows = values.reshape(-1, CELL, values.shape[1]).sum(1, np.float32)
    return rows.reshape(len(rows), -1, CELL).sum(2) / CELL**2


def _grown(cells: np.ndarray) -> np.ndarray:
    padded = np.pad(cells, 1)
    tall = padded[:-2] | padded[1:-1] | padded[2:]
    return tall[:, :-2] | tall[:, 1:-1] | tall[:, 2:]


def _marked(clean: Channel, damaged: Channel) -> np.ndarray:
    """A cell is evident where the damage adds steps, or takes many away.

    The inside of a misplaced piece of picture is only touched, since nothing there shows it.
    """
    pair = [_in_whole_cells(each) * np.float32(1 / damaged.unit) for each in (clean, damaged)]
    touched = _cell_means(pair[0] != pair[1]) > 0
    evident = np.zeros_like(touched)
    for axis in (0, 1):
        before, after = (
            np.log1p(np.abs(np.diff(levels, axis=axis, prepend=levels.take([0], axis))))
            for levels in pair
        )
        gained = after - before
        lines = np.moveaxis(gained, axis, 0)
        lines = lines.reshape(-1, CELL, lines.shape[1] // CELL, CELL) @ np.full(
            CELL, 1 / CELL, "f4"
        )
        evident |= np.moveaxis(lines.max(1), 0, axis) > 1.1
        overall = _cell_means(gained)
        evident |= (overall > 0.4) | (overall < -0.7)
    near = _grown(touched)
    return np.select([evident & near, near, _grown(near)], [EVIDENT, TOUCHED, NEAR]).astype(
        np.uint8
    )
