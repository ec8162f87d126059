"""What the damage net learns from: channels of whole frames, with the damaged cells marked.

Most of the frames are small, which makes them cheap. A scene is cropped before anything is laid
over it, so that a break right across a frame is never a part of a healthy inset or banner.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmtool.check.damage.bars import without_bars
from fmtool.check.damage.channels import CELL, Channel, channels
from fmtool.check.damage.inputs import Piece
from fmtool.frame import Frame
from fmtool.measure.grain import is_photographic
from tools.corpus import shots
from tools.corpus.chance import Random, chance, pick
from tools.corpus.damage import SMOOTH_EFFECTS

SOUND, NEAR, TOUCHED, EVIDENT = range(4)  # what is known of a cell

_SIZES = {
    (64, 64): 0.05, (160, 96): 0.2, (160, 128): 1, (256, 192): 6, (384, 128): 1.5, (192, 256): 0.7,
    (320, 256): 2.5, (512, 256): 1.5, (512, 384): 0.7, (640, 480): 0.7, (1280, 704): 0.3,
}  # fmt: skip
_DAMAGED_SHARE, _SOUND_TOO = 0.8, 0.4  # of the frames, and of those that are damaged
_GRAPHICS_SKIPPED = 0.45  # only noise is sought in them, which is soon learnt
_TRIES = 4
_SHAPE_GRID = 2  # cells; so that many examples have the same shape, and fill a batch


class Example(NamedTuple):
    piece: Piece
    cells: np.ndarray


def window(rng: Random, width: int, height: int, step: int) -> tuple[int, int, int, int] | None:
    """Its left, top, width and height, in a picture whose colours repeat every `step` pixels."""
    sizes = {
        (wide * step, tall * step): weight
        for (wide, tall), weight in _SIZES.items()
        if wide * step <= width and tall * step <= height
    }
    if not sizes:
        return None
    # Most frames end inside a cell.
    wide, tall = (side - pick(rng, [0, 0, 0, 4, 8, 12]) for side in pick(rng, sizes))
    # A picture's own edges are where it is oddest.
    left, top = (
        int(np.clip(rng.uniform(-0.2, 1.2), 0, 1) * spare) // 4 * 4
        for spare in (width - wide, height - tall)
    )
    return left, top, wide, tall


def examples(rng: Random, frame: Frame, from_a_camera: bool) -> Iterator[Example]:
    """Of a healthy frame: with damage, as it is, or both."""
    photographic = is_photographic(frame)
    if not photographic and chance(rng, _GRAPHICS_SKIPPED):
        return
    sound, any_kind = channels(frame, photographic), photographic and from_a_camera
    damaged = _damaged(rng, frame, sound, any_kind) if chance(rng, _DAMAGED_SHARE) else []
    if damaged:
        yield _example(rng, *min(damaged, key=lambda pair: _turn(rng, pair[0])))
    if not damaged or chance(rng, _SOUND_TOO):
        for channel in sorted(sound, key=lambda each: _turn(rng, each))[: 1 + chance(rng, 0.15)]:
            yield _example(rng, channel, None)


def sound_parts(rng: Random, frame: Frame, count: int) -> Iterator[Example]:
    """Cut from the whole frame's channels, whose scale and traits a cropped frame may not have."""
    whole = channels(frame, is_photographic(frame))
    for _ in range(count if whole else 0):
        channel = min(whole, key=lambda each: _turn(rng, each))
        if box := window(rng, *channel.samples.shape[::-1], 1):
            left, top, wide, tall = box
            yield _example(rng, channel.cut(top, top + tall, left, left + wide), None)


def _turn(rng: Random, channel: Channel) -> float:
    return rng.random() + channel.traits.chroma * 0.35


def _example(rng: Random, channel: Channel, cells: np.ndarray | None) -> Example:
    piece = Piece.of(without_bars(channel))
    if cells is None:
        cells = np.full(piece.cells, SOUND, np.uint8)
    # Of the four corners, the one whose part keeps most of the damage.
    tall, wide = (count - count % _SHAPE_GRID for count in piece.cells)
    corners = [(y, x) for y in (0, len(cells) - tall) for x in (0, cells.shape[1] - wide)]
    y, x = max(corners, key=lambda at: cells[at[0] :, at[1] :][:tall, :wide].sum() + rng.random())
    return Example(piece.cut(y, y + tall, x, x + wide), cells[y : y + tall, x : x + wide])


def _damaged(
    rng: Random, frame: Frame, sound: list[Channel], any_kind: bool
) -> list[tuple[Channel, np.ndarray]]:
    for _ in range(_TRIES):
        spoilt = shots.spoilt(rng, frame, any_kind)
        pairs = zip(sound, channels(spoilt.frame, is_photographic(spoilt.frame)), strict=True)
        found = [
            (damaged, cells)
            for clean, damaged in pairs
            if shots.is_visible(clean, damaged, beyond_bars=True)
            and (cells := _marked(clean, damaged, spoilt.effect)).max() == EVIDENT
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


def _marked(clean: Channel, damaged: Channel, effect: str) -> np.ndarray:
    """A cell is evident where the damage adds steps, or takes many away.

    The inside of a misplaced piece of picture is only touched, since nothing there shows it.
    """
    inside = shots.inside_bars(damaged)
    pair = [each.samples[inside] * np.float32(1 / damaged.unit) for each in (clean, damaged)]
    pair = [np.pad(each, [(0, -side % CELL) for side in each.shape], "edge") for each in pair]
    touched = _cell_means(pair[0] != pair[1]) > 0
    evident = (_cell_means(np.abs(pair[0] - pair[1])) > 20) & (effect in SMOOTH_EFFECTS)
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
