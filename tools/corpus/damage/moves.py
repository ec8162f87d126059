"""Effects that put the picture's own bytes in the wrong places."""

import numpy as np

from tools.corpus.chance import Random, chance, log_uniform, pick
from tools.corpus.damage.plane import Bytes, Mask, Plane, count_between, inner_place


def _sideways(rng: Random, plane: Plane, least: int = 3) -> int:
    groups = count_between(rng, least, plane.rows.shape[1] / plane.group / 2)
    return groups * plane.group * pick(rng, [1, -1])


def shifted(rng: Random, plane: Plane) -> Bytes:
    shift = _sideways(rng, plane)
    return np.roll(plane.rows, shift, pick(rng, [1, None]))


def out_of_phase(rng: Random, plane: Plane) -> Bytes:
    """Shifted by a part of a group, so that the bytes change roles."""
    shift = int(rng.integers(1, max(2, plane.group))) + _sideways(rng, plane) * chance(rng, 0.5)
    return np.roll(plane.rows, shift)


def elsewhere(rng: Random, plane: Plane) -> Bytes:
    """Another part of the picture, or of the frame before in a moving scene."""
    down = count_between(rng, 4, len(plane.rows) / 2) * pick(rng, [1, -1])
    down -= down % 2 * chance(rng, 0.8)
    return np.roll(plane.rows, (down, _sideways(rng, plane) * chance(rng, 0.6)), (0, 1))


def mirrored(rng: Random, plane: Plane) -> Bytes:
    down, across = pick(rng, [(1, -1), (-1, 1), (-1, -1)])
    turned = plane.groups[::down, ::across].reshape(plane.rows.shape)
    return np.roll(turned, int(down < 0), 0)  # a mosaic keeps its phase


def wrapped(rng: Random, plane: Plane) -> Bytes:
    """The picture starts inside the frame, with or without its blanking."""
    groups, blanking = plane.groups.copy(), count_between(rng, 2, 24) * chance(rng, 0.25)
    for axis in pick(rng, [(0,), (1,), (1,), (0, 1)]):
        groups.swapaxes(0, axis)[:blanking] = pick(rng, [0, 16])
        groups = np.roll(groups, inner_place(rng, groups.shape[axis]), axis)
    return groups.reshape(plane.rows.shape)


def _starting_late(plane: Plane, shifts: np.ndarray) -> Bytes:
    """`shifts` has the bytes for each row."""
    height, width = plane.rows.shape
    starts = np.arange(height) * width + shifts.astype(int)
    return plane.rows.take(starts[:, None] + np.arange(width), mode="wrap")


def wrong_stride(rng: Random, plane: Plane) -> Bytes:
    return _starting_late(plane, np.arange(len(plane.rows)) * _sideways(rng, plane, 2))


def sheared(rng: Random, plane: Plane) -> Bytes:
    """Each struck row is a little too long or too short, so the shear begins with no break."""
    slope = pick(rng, [count_between(rng, 1, 16), log_uniform(rng, 0.7, 6)]) * pick(rng, [1, -1])
    slips = (plane.struck.any(1).cumsum() * slope).astype(int)
    return _starting_late(plane, slips * pick(rng, [plane.group] * 4 + [1]))


def wavy(rng: Random, plane: Plane) -> Bytes:
    """The rows' starts swing to and fro, or wander."""
    height, period = len(plane.rows), log_uniform(rng, 6, 80)
    swing = np.sin(np.arange(height) * 2 * np.pi / period) * period * log_uniform(rng, 0.15, 1.5)
    wander = rng.normal(0, log_uniform(rng, 1.5, 6), height).cumsum()
    return _starting_late(plane, np.rint(pick(rng, [swing, swing, wander])) * plane.group)


def jittered(rng: Random, plane: Plane) -> Bytes:
    """Each row, or each few rows, starts early or late."""
    height = len(plane.rows)
    reach = pick(rng, [2, 3, 4, count_between(rng, 4, 40), count_between(rng, 4, 40)])
    together = pick(rng, [1, 1, 1, 2, 4, 8, 16])
    shifts = rng.integers(0, reach + 1, height) * (rng.random(height) < pick(rng, [1, 1, 0.2]))
    shifts = shifts.repeat(together)[:height] * pick(rng, [plane.group] * 4 + [1])
    return _starting_late(plane, shifts)


def _shuffled_order(rng: Random, length: int, size: int) -> np.ndarray:
    """Runs of `size` are reversed, or exchanged with their neighbours."""
    places = np.arange(length)
    order = pick(rng, [places ^ size, places ^ size - 1 if size > 2 else places ^ 2 * size])
    return np.where(order < length, order, places)


def reordered_rows(rng: Random, plane: Plane) -> Bytes:
    height = len(plane.rows)
    if chance(rng, 0.3):
        return plane.rows[rng.permutation(height)]
    return plane.rows[_shuffled_order(rng, height, pick(rng, [2, 4, 8, 16, 32]))]


def reordered_columns(rng: Random, plane: Plane) -> Bytes:
    groups = plane.groups
    order = _shuffled_order(rng, groups.shape[1], pick(rng, [2, 4, 8, 16, 32]))
    return groups[:, order].reshape(plane.rows.shape)


def swapped_bytes(rng: Random, plane: Plane) -> Bytes:
    places = np.arange(plane.rows.shape[1])
    return plane.rows[:, np.minimum(places ^ pick(rng, [1, 1, 2, 3, 7]), places[-1])]


def transposed(rng: Random, plane: Plane) -> Bytes:
    """Within each tile."""
    groups, side = plane.groups, pick(rng, [4, 8, 16, 32, 64])
    y, x = np.ogrid[: len(groups), : groups.shape[1]]
    rows, columns = y - y % side + x % side, x - x % side + y % side
    return groups[rows % len(groups), columns % groups.shape[1]].reshape(plane.rows.shape)


def tiled(rng: Random, plane: Plane) -> Bytes:
    """Tiles are stored where lines should be, or lines where tiles should be."""
    tall, wide = pick(rng, [4, 8, 16, 32]), pick(rng, [4, 16, 32, 64, 128])
    rows = plane.rows.copy()
    whole = rows[: len(rows) // tall * tall, : rows.shape[1] // wide * wide]
    across = whole.shape[1] // wide
    inner = pick(rng, [(tall, across), (across, tall)])
    whole[...] = whole.reshape(len(whole) // tall, *inner, wide).swapaxes(1, 2).reshape(whole.shape)
    return rows


def wrong_address(rng: Random, plane: Plane) -> Bytes:
    """An address line is stuck or inverted, or two are exchanged."""
    places = np.arange(plane.rows.size, dtype=np.int32)
    one, other = (1 << int(bit) for bit in rng.integers(3, plane.rows.size.bit_length() - 1, 2))
    differ = (places & one > 0) != (places & other > 0)
    order = pick(rng, [places & ~one, places ^ one, places ^ differ * (one | other)])
    return plane.rows.take(order, mode="wrap").reshape(plane.rows.shape)


def flat_blocks(rng: Random, plane: Plane) -> Bytes:
    """Each block keeps one value, as when a decoder has lost all but its mean."""
    groups, side = plane.groups, pick(rng, [16, 16, 32, 64])
    y, x = np.ogrid[: len(groups), : groups.shape[1]]
    return groups[y - y % side + y % plane.lines, x - x % side].reshape(plane.rows.shape)


def rescaled(rng: Random, plane: Plane) -> Bytes:
    """Samples or lines are lost, or each comes several times."""
    groups, rate = plane.groups, pick(rng, [2, 2, 3, 0.5, 0.25, 0.125])
    down, across = pick(rng, [(1, rate), (rate, 1), (rate, rate)])
    y, x = np.arange(len(groups)), np.arange(groups.shape[1])
    y = (y // plane.lines * down).astype(int) * plane.lines + y % plane.lines
    x = (x * across).astype(int)
    if down > 1 and across > 1 and chance(rng, 0.5):  # the small picture keeps its own pitch
        return np.resize(groups[y[y < len(y)]][:, x[x < len(x)]], plane.rows.shape)
    return groups[y % len(y)][:, x % len(x)].reshape(plane.rows.shape)


def _held(values: np.ndarray, struck: Mask, back: int, drift: int = 0) -> np.ndarray:
    """Along the first axis, each struck value is the last one that was not."""
    held, source = values.copy(), (np.arange(values.shape[1]) - drift) % values.shape[1]
    for at in range(back, len(held)):
        np.copyto(held[at], held[at - back][source] if drift else held[at - back], where=struck[at])
    return held


def held_rows(rng: Random, plane: Plane) -> Bytes:
    """Straight down, or at a slant as in intra prediction."""
    drift = pick(rng, [0] * 5 + [1, -1]) * plane.group
    return _held(plane.rows, plane.struck, pick(rng, [1, 1, 2, 2, 8]), drift)


def held_samples(rng: Random, plane: Plane) -> Bytes:
    groups = plane.groups
    held = _held(groups.swapaxes(0, 1), plane.struck.reshape(groups.shape).swapaxes(0, 1), 1)
    return held.swapaxes(0, 1).reshape(plane.rows.shape)
