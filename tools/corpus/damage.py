"""Damage to the bytes of a plane. Any effect may strike any region, which gives many kinds."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from tools.corpus.chance import Random, chance, log_uniform, pick

Bytes = Mask = np.ndarray


class Plane(NamedTuple):
    rows: Bytes
    group: int  # bytes from one to the next that means the same
    word: int  # bytes that hold one sample, if it is more than one
    lines: int  # rows from one to the next that means the same


class Damage(NamedTuple):
    region: str
    effect: str
    rows: Bytes
    struck: Mask


def _count(rng: Random, low: float, high: float) -> int:
    return int(log_uniform(rng, low, max(low, high) + 1))


def _bands(rng: Random, length: int, grid: int = 1) -> Mask:
    struck = np.zeros(length // grid + 1, bool)
    count = pick(rng, [1, 1, 1, _count(rng, 2, 12)])
    for _ in range(count):
        size = _count(rng, 1, len(struck) / (1 + count))
        struck[rng.integers(len(struck) - size) :][:size] = True
    return struck.repeat(grid)[:length]


def _periodic(rng: Random, length: int, grid: int = 1) -> Mask:
    period = pick(rng, [4, 8, 16, 32, 64, _count(rng, 2, 80), _count(rng, 2, 80)])
    size = min(period // 2, pick(rng, [1, 1, 2, _count(rng, 1, period / 2)]))
    return (np.arange(length) // grid + rng.integers(period)) % period < size


def row_bands(rng: Random, plane: Plane) -> Mask:
    return _bands(rng, len(plane.rows), pick(rng, [1, 1, 1, 2, 8]))[:, None]


def periodic_rows(rng: Random, plane: Plane) -> Mask:
    return _periodic(rng, len(plane.rows))[:, None]


def one_field(rng: Random, plane: Plane) -> Mask:
    struck = np.arange(len(plane.rows)) // plane.lines % 2 == rng.integers(2)
    return struck[:, None] & (rest(rng, plane) if chance(rng, 0.25) else True)


def side_strip(rng: Random, plane: Plane) -> Mask:
    """The last or the first few columns, as from a receiver that writes only whole groups."""
    wide = _count(rng, 2, 48) * plane.group
    return (np.arange(plane.rows.shape[1]) < wide)[:: pick(rng, [1, -1, -1])]


def column_bands(rng: Random, plane: Plane) -> Mask:
    return _bands(rng, plane.rows.shape[1], pick(rng, [1, plane.group, plane.group, 16]))


def periodic_columns(rng: Random, plane: Plane) -> Mask:
    return _periodic(rng, plane.rows.shape[1], pick(rng, [1, plane.group]))


def row_ends(rng: Random, plane: Plane) -> Mask:
    """Every row, or some rows, from one column on or each from its own."""
    height, width = plane.rows.shape
    lengths = _count(rng, 4, width / 2 / plane.group) * plane.group
    some = np.ones(height, bool)
    if chance(rng, 0.5):
        lengths = rng.integers(lengths, width, (height, 1)) // plane.group * plane.group
        some = rng.random(height) < log_uniform(rng, 0.02, 1)
    struck = (np.arange(width) >= width - lengths) & some[:, None]
    return struck[:, :: pick(rng, [1, 1, -1])]


def rest(rng: Random, plane: Plane) -> Mask:
    """All that follows some byte, or all before it."""
    start = int(plane.rows.size * rng.uniform(0.06, 0.94))
    start -= start % pick(rng, [plane.group, plane.rows.shape[1]])
    return (np.arange(plane.rows.size) >= start).reshape(plane.rows.shape) ^ chance(rng, 0.2)


def blocks(rng: Random, plane: Plane) -> Mask:
    """Macroblocks or tiles of a grid: here and there, or in a run as in a lost slice."""
    tall = pick(rng, [4, 8, 8, 16, 16, 16, 32, 32, 64])
    wide = pick(rng, [tall * plane.group, tall * plane.group, 16, 32, 64, 128])
    shape = len(plane.rows) // tall + 2, plane.rows.shape[1] // wide + 2
    struck = np.zeros(shape, bool)
    count = _count(rng, 2, struck.size / 4)
    if chance(rng, 0.25):
        struck.reshape(-1)[rng.integers(struck.size) :][:count] = True
    else:
        struck.reshape(-1)[rng.integers(struck.size, size=count)] = True
    top, left = rng.integers(tall), rng.integers(wide) // plane.group * plane.group
    whole = struck.repeat(tall, 0).repeat(wide, 1)[top:, left:]
    return whole[: len(plane.rows), : plane.rows.shape[1]]


def rectangles(rng: Random, plane: Plane) -> Mask:
    struck = np.zeros(plane.rows.shape, bool)
    height, width = len(struck), struck.shape[1] // plane.group
    for _ in range(_count(rng, 1, 8)):
        tall, wide = _count(rng, 6, height / 2), _count(rng, 6, width / 2)
        top, left = rng.integers(max(1, height - tall)), rng.integers(max(1, width - wide))
        struck[top : top + tall, left * plane.group : (left + wide) * plane.group] = True
    return struck


def byte_runs(rng: Random, plane: Plane) -> Mask:
    """Cache lines, bursts, packets and pages."""
    length = pick(rng, [16, 32, 64, 64, 64, 128, 256, 512, 1024, 4096, _count(rng, 20, 3000)])
    struck = np.zeros(plane.rows.size // length + 1, bool)
    count = _count(rng, max(1, 200 / length), len(struck) / 6)
    struck[rng.integers(len(struck), size=count)] = True
    return struck.repeat(length)[: plane.rows.size].reshape(plane.rows.shape)


def speckle(rng: Random, plane: Plane) -> Mask:
    """Far denser than a sensor's defects."""
    size = pick(rng, [1, 1, plane.group, 4, 8])
    struck = rng.random(plane.rows.size // size + 1, np.float32) < log_uniform(rng, 0.008, 0.2)
    struck = struck.repeat(size)[: plane.rows.size].reshape(plane.rows.shape)
    return struck & row_bands(rng, plane) if chance(rng, 0.3) else struck


def everywhere(rng: Random, plane: Plane) -> Mask:
    return np.ones(plane.rows.shape, bool)


def random_bytes(rng: Random, plane: Plane) -> Bytes:
    low, high = pick(rng, [(0, 256), (0, 256), (0, 256), (0, 64), (64, 192), (32, 127)])
    return rng.integers(low, high, plane.rows.shape, np.uint8)


def fill(rng: Random, plane: Plane) -> Bytes:
    value = pick(rng, [0, 0, 0, 0, 255, 255, 128, 16, rng.integers(256)])
    return np.full_like(plane.rows, value)


def pattern(rng: Random, plane: Plane) -> Bytes:
    """A poison word, blanking, or a counter."""
    word = rng.integers(0, 256, pick(rng, [2, 4, 4, 8, 16]), np.uint8)
    word = pick(rng, [word, word, np.uint8([128, 16]), np.arange(256, dtype=np.uint8)])
    return np.tile(word, plane.rows.size // len(word) + 1)[: plane.rows.size].reshape(
        plane.rows.shape
    )


def other_memory(rng: Random, plane: Plane) -> Bytes:
    """Records of small numbers, pointers and zeros."""
    size = pick(rng, [8, 16, 24, 40, 64])
    shape = plane.rows.size // size + 1, size
    fixed = rng.integers(0, 256, size, np.uint8) * (rng.random(size) < 0.5)
    records = np.where(rng.random(size) < 0.3, rng.integers(0, 256, shape, np.uint8), fixed)
    return records.reshape(-1)[: plane.rows.size].reshape(plane.rows.shape)


def _sideways(rng: Random, plane: Plane, least: int = 3) -> int:
    groups = _count(rng, least, plane.rows.shape[1] / plane.group / 2)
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
    down = _count(rng, 4, len(plane.rows) / 2) * pick(rng, [1, -1])
    down -= down % 2 * chance(rng, 0.8)
    return np.roll(plane.rows, (down, _sideways(rng, plane) * chance(rng, 0.6)), (0, 1))


def _groups(plane: Plane) -> Bytes:
    return plane.rows.reshape(len(plane.rows), -1, plane.group)


def mirrored(rng: Random, plane: Plane) -> Bytes:
    down, across = pick(rng, [(1, -1), (-1, 1), (-1, -1)])
    turned = _groups(plane)[::down, ::across].reshape(plane.rows.shape)
    return np.roll(turned, int(down < 0), 0)  # a mosaic keeps its phase


def wrong_stride(rng: Random, plane: Plane) -> Bytes:
    height, width = plane.rows.shape
    stride = width + _sideways(rng, plane, 2)
    return plane.rows.take(np.arange(height)[:, None] * stride + np.arange(width), mode="wrap")


def jittered(rng: Random, plane: Plane) -> Bytes:
    """Each row, or each few rows, starts early or late."""
    height, width = plane.rows.shape
    reach, together = (
        pick(rng, [2, 3, 4, _count(rng, 4, 40), _count(rng, 4, 40)]),
        pick(rng, [1, 1, 1, 2, 4, 8, 16]),
    )
    shifts = rng.integers(0, reach + 1, height) * (rng.random(height) < pick(rng, [1, 1, 0.2]))
    shifts = shifts.repeat(together)[:height] * pick(rng, [plane.group] * 4 + [1])
    return plane.rows.take(
        (np.arange(height) * width + shifts)[:, None] + np.arange(width), mode="wrap"
    )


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
    groups = _groups(plane)
    order = _shuffled_order(rng, groups.shape[1], pick(rng, [2, 4, 8, 16, 32]))
    return groups[:, order].reshape(plane.rows.shape)


def swapped_bytes(rng: Random, plane: Plane) -> Bytes:
    places = np.arange(plane.rows.shape[1])
    return plane.rows[:, np.minimum(places ^ pick(rng, [1, 1, 2, 3, 7]), places[-1])]


def wrong_bits(rng: Random, plane: Plane) -> Bytes:
    bit, by = np.uint8(1 << rng.integers(5, 8)), np.uint8(rng.integers(1, 5))
    rows = plane.rows
    return pick(
        rng,
        [
            lambda: rows ^ bit,
            lambda: rows | bit,
            lambda: rows & ~bit,
            lambda: ~rows,
            lambda: rows << by,
            lambda: rows >> by,
            lambda: rows << by | rows >> 8 - by,
            lambda: rows & np.uint8(0xC0),
            lambda: rows + np.uint8(rng.integers(30, 226)),
        ],
    )()


def folded(rng: Random, plane: Plane) -> Bytes:
    """A high bit is stuck or inverted, or the values overflow, which draws contours."""
    bit, rows = np.uint8(1 << rng.integers(5, 8)), plane.rows
    return pick(rng, [rows | bit, rows & ~bit, rows | bit, rows & ~bit, rows ^ bit, rows << 1])


def transposed(rng: Random, plane: Plane) -> Bytes:
    """Within each tile."""
    groups, side = _groups(plane), pick(rng, [4, 8, 16, 32, 64])
    y, x = np.ogrid[: len(groups), : groups.shape[1]]
    rows, columns = y - y % side + x % side, x - x % side + y % side
    return groups[rows % len(groups), columns % groups.shape[1]].reshape(plane.rows.shape)


def flat_blocks(rng: Random, plane: Plane) -> Bytes:
    """Each block keeps one value, as when a decoder has lost all but its mean."""
    groups, side = _groups(plane), pick(rng, [16, 16, 32, 64])
    y, x = np.ogrid[: len(groups), : groups.shape[1]]
    return groups[y - y % side + y % plane.lines, x - x % side].reshape(plane.rows.shape)


def _as_samples(plane: Plane, change: Callable[[np.ndarray, float], np.ndarray]) -> Bytes:
    samples = np.ascontiguousarray(plane.rows).view(f"<u{plane.word}")
    top = 255 if plane.word == 1 else 2 ** max(8, int(samples.max()).bit_length()) - 1
    changed = change(samples.astype(np.float32), top / 255)
    return changed.clip(0, top).astype(samples.dtype).view(np.uint8)


def wrong_level(rng: Random, plane: Plane) -> Bytes:
    gain = log_uniform(rng, 1.3, 3) ** pick(rng, [1, -1])
    offset = log_uniform(rng, 20, 110) * pick(rng, [1, -1])
    gain, offset = pick(rng, [(gain, 0), (1, offset)])
    return _as_samples(plane, lambda samples, unit: samples * gain + offset * unit)


def added_noise(rng: Random, plane: Plane) -> Bytes:
    """In each sample, or an offset for each row."""
    strength, by_row = log_uniform(rng, 20, 80), chance(rng, 0.3)

    def noisy(samples: np.ndarray, unit: float) -> np.ndarray:
        shape = (len(samples), 1) if by_row else samples.shape
        return samples + rng.standard_normal(shape, np.float32) * strength * unit

    return _as_samples(plane, noisy)


def wrong_coefficients(rng: Random, plane: Plane) -> Bytes:
    """Each block of a transform codec gets one strong cosine."""
    size = pick(rng, [8, 8, 16])

    def rippled(samples: np.ndarray, unit: float) -> np.ndarray:
        y, x = np.ogrid[: len(samples), : samples.shape[1]]
        x = x * plane.word // plane.group
        down, across, gain = rng.random((3, y.max() // size + 1, x.max() // size + 1), np.float32)[
            :, y // size, x // size
        ]
        waves = [
            np.cos(np.floor(order**2 * 8) * np.float32(np.pi * (at % size + 0.5) / size))
            for order, at in ((down, y), (across, x))
        ]
        return samples + waves[0] * waves[1] * (gain - 0.5) * 240 * unit

    return _as_samples(plane, rippled)


def decimated(rng: Random, plane: Plane) -> Bytes:
    """Every second sample is lost, or each comes several times."""
    groups, rate = _groups(plane), pick(rng, [2, 2, 0.5, 0.25])
    order = (np.arange(groups.shape[1]) * rate).astype(int) % groups.shape[1]
    return groups[:, order].reshape(plane.rows.shape)


def _held(values: np.ndarray, struck: Mask, back: int) -> np.ndarray:
    """Along the first axis, each struck value is the last one that was not."""
    held = values.copy()
    for at in range(back, len(held)):
        np.copyto(held[at], held[at - back], where=struck[at])
    return held


def held_rows(rng: Random, plane: Plane, struck: Mask) -> Bytes:
    return _held(plane.rows, struck, pick(rng, [1, 2, 2, 8]))


def held_samples(rng: Random, plane: Plane, struck: Mask) -> Bytes:
    groups = _groups(plane).swapaxes(0, 1)
    held = _held(groups, struck.reshape(len(struck), -1, plane.group).swapaxes(0, 1), 1)
    return held.swapaxes(0, 1).reshape(plane.rows.shape)


REGIONS = {
    row_bands: 10, periodic_rows: 2, column_bands: 4, periodic_columns: 2, row_ends: 2, rest: 5,
    blocks: 7, rectangles: 3, byte_runs: 4, speckle: 1.5, everywhere: 5, one_field: 2,
    side_strip: 3,
}  # fmt: skip
EFFECTS = {
    random_bytes: 2, fill: 6, pattern: 1, other_memory: 1, shifted: 5, out_of_phase: 2,
    elsewhere: 8, mirrored: 3, wrong_stride: 1, jittered: 2, reordered_rows: 1,
    reordered_columns: 1, swapped_bytes: 1.5, wrong_bits: 3, wrong_level: 5, added_noise: 1,
    wrong_coefficients: 1, decimated: 1, held_rows: 4, held_samples: 1.5, transposed: 1,
    flat_blocks: 1,
}  # fmt: skip
_EFFECTS_IN = {
    # Any other effect on a whole plane leaves a sound picture, or is a fault of the options.
    everywhere: {jittered: 4, reordered_rows: 1, reordered_columns: 1, folded: 2, transposed: 0.7},
    # A small shift between the fields is only motion.
    one_field: {elsewhere: 3, mirrored: 3, fill: 1, wrong_bits: 1, wrong_level: 1, out_of_phase: 1},
    side_strip: {fill: 6, random_bytes: 0.5, elsewhere: 0.5},
}
# A screen may hold any arrangement of flat or pictured rectangles.
_ON_GRAPHICS = {random_bytes: 3, other_memory: 1, added_noise: 0.5, wrong_coefficients: 1}
NAMES = [each.__name__ for each in (*REGIONS, *EFFECTS, folded)]


def damage(rng: Random, plane: Plane, photographic: bool, without: Collection[str] = ()) -> Damage:
    """`without` names regions and effects that are not drawn."""
    while True:
        region = pick(rng, REGIONS)
        effect = pick(rng, _EFFECTS_IN.get(region, EFFECTS) if photographic else _ON_GRAPHICS)
        allowed = region.__name__ not in without and effect.__name__ not in without
        if allowed and (photographic or region not in (everywhere, rectangles)):
            break
    whole = plane._replace(rows=plane.rows[:, : plane.rows.shape[1] // plane.group * plane.group])
    struck, rows = np.zeros(plane.rows.shape, bool), plane.rows.copy()
    inside = struck[:, : whole.rows.shape[1]]
    inside |= region(rng, whole)
    holds = effect in (held_rows, held_samples)
    wrong = effect(rng, whole, inside) if holds else effect(rng, whole)
    np.copyto(rows[:, : inside.shape[1]], wrong, where=inside)
    return Damage(region.__name__, effect.__name__, rows, struck)
