"""Effects that change or replace the values, and move nothing."""

from collections.abc import Callable

import numpy as np

from tools.corpus.chance import Random, chance, log_uniform, noise, pick
from tools.corpus.damage.plane import Bytes, Plane, count_between


def random_bytes(rng: Random, plane: Plane) -> Bytes:
    low, high = pick(rng, [(0, 256), (0, 256), (0, 256), (0, 64), (64, 192), (32, 127)])
    return rng.integers(low, high, plane.rows.shape, np.uint8)


def fill(rng: Random, plane: Plane) -> Bytes:
    value = pick(rng, [0, 0, 0, 0, 255, 255, 128, 16, *rng.integers(256, size=2)])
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
            lambda: rows << by | np.roll(rows, -1) >> 8 - by,
            lambda: rows & np.uint8(0xC0),
            lambda: rows + np.uint8(rng.integers(30, 226)),
        ],
    )()


def folded(rng: Random, plane: Plane) -> Bytes:
    """A high bit is stuck or inverted, or the values overflow, which draws contours."""
    bit, rows = np.uint8(1 << rng.integers(5, 8)), plane.rows
    return pick(rng, [rows | bit, rows & ~bit, rows ^ bit, rows << 1, rows << 1, rows << 2])


def wrong_table(rng: Random, plane: Plane) -> Bytes:
    """Some ranges of a tone table give other values."""
    table = np.arange(256)
    for start in rng.choice(plane.rows[::7, ::7].ravel(), rng.integers(1, 8)):
        part = table[start:][: count_between(rng, 3, 64)]
        part[...] = pick(rng, [part, 0, rng.integers(256, size=len(part))]) + rng.integers(256)
    return table.astype(np.uint8)[plane.rows]


def _as_samples(plane: Plane, change: Callable[[np.ndarray, float], np.ndarray]) -> Bytes:
    samples = np.ascontiguousarray(plane.rows).view(f"<u{plane.word}")
    top = 255 if plane.word == 1 else 2 ** max(8, int(samples.max()).bit_length()) - 1
    changed = change(samples.astype(np.float32), top / 255)
    return changed.clip(0, top).astype(samples.dtype, "C").view(np.uint8)


def wrong_level(rng: Random, plane: Plane) -> Bytes:
    gain = log_uniform(rng, 1.3, 3) ** pick(rng, [1, -1])
    offset = log_uniform(rng, 20, 110) * pick(rng, [1, -1])
    gain, offset = pick(rng, [(gain, 0), (1, offset)])
    return _as_samples(plane, lambda samples, unit: samples * gain + offset * unit)


def added_noise(rng: Random, plane: Plane) -> Bytes:
    """In each sample, or an offset for each row, column or block."""
    side = pick(rng, [8, 16])
    tall, wide = pick(rng, {(1, 1): 3, (1, 9999): 2, (9999, 1): 2, (side, side * plane.group): 1})
    least_grain = 45 if plane.struck.all() else 20  # less, all over, is a sensor at high gain
    strength = log_uniform(rng, least_grain if tall * wide == 1 else 12, 80)

    def noisy(samples: np.ndarray, unit: float) -> np.ndarray:
        y, x = np.arange(len(samples)) // tall, np.arange(samples.shape[1]) // wide
        return samples + noise(rng, (y[-1] + 1, x[-1] + 1))[y][:, x] * np.float32(strength * unit)

    return _as_samples(plane, noisy)


def snow(rng: Random, plane: Plane) -> Bytes:
    """More and more of the bytes are random, from one row on."""
    height = len(plane.rows)
    share = (np.arange(height) / height - rng.uniform(0, 0.7)) * rng.uniform(1, 4)
    lost = rng.random(plane.rows.shape, np.float32) < share[:, None]
    return np.where(lost, random_bytes(rng, plane), plane.rows)


def interference(rng: Random, plane: Plane) -> Bytes:
    """A wave is added to the signal, or scales it: hum bars, jail bars or herringbone."""
    period = log_uniform(rng, 2.5, len(plane.rows) / 4)
    angle = pick(rng, [0, 0, rng.normal(0, 0.2), rng.uniform(0, np.pi), np.pi / 2])
    strength, scales = rng.uniform(28, 90), chance(rng, 0.3)

    def waved(samples: np.ndarray, unit: float) -> np.ndarray:
        y, x = (np.arange(side, dtype=np.float32) for side in samples.shape)
        x = x // pick(rng, [1, max(1, plane.group // plane.word)])
        drift = rng.normal(0, 0.3, len(y)).cumsum() * chance(rng, 0.25)
        down, across = (
            (phase * 2 * np.pi / period).astype(np.float32)
            for phase in (y * np.cos(angle) + drift, x * np.sin(angle))
        )
        wave = np.sin(down[:, None] + across) * np.float32(strength)
        return samples + wave * (samples / 110 if scales else np.float32(unit))

    return _as_samples(plane, waved)


def mixed(rng: Random, plane: Plane) -> Bytes:
    """With a displaced copy: their mean, or their difference as when a reference is lost."""
    down = count_between(rng, 1, len(plane.rows) / 4) * plane.lines
    across = count_between(rng, 1, 60) * (plane.group // plane.word)

    def mix(samples: np.ndarray, unit: float) -> np.ndarray:
        other = np.roll(samples, (down, across), (0, 1))
        return (samples + other) / 2 if chance(rng, 0.4) else samples - other + 128 * unit

    return _as_samples(plane, mix)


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
