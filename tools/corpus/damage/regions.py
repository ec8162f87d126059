"""Where damage strikes. Each gives a mask that broadcasts to the plane."""

import numpy as np

from tools.corpus.chance import Random, chance, log_uniform, pick
from tools.corpus.damage.plane import Mask, Plane, count_between, inner_place, smooth_field


def _bands(rng: Random, length: int, grid: int = 1) -> Mask:
    struck = np.zeros(length // grid + 1, bool)
    count = pick(rng, [1, 1, 1, count_between(rng, 2, 12)])
    for _ in range(count):
        most = len(struck) / (1 + count)
        size = pick(rng, [count_between(rng, 1, most)] * 2 + [1 + int(rng.uniform(0, most))])
        start = inner_place(rng, length) // grid
        struck[max(0, start - size * chance(rng, 0.5)) :][:size] = True
    return struck.repeat(grid)[:length]


def _periodic(rng: Random, length: int, grid: int = 1) -> Mask:
    period = pick(rng, [4, 8, 16, 32, 64, count_between(rng, 2, 80), count_between(rng, 2, 80)])
    size = min(period // 2, pick(rng, [1, 1, 2, count_between(rng, 1, period / 2)]))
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
    wide = count_between(rng, 2, 48) * plane.group
    return (np.arange(plane.rows.shape[1]) < wide)[:: pick(rng, [1, -1, -1])]


def side(rng: Random, plane: Plane) -> Mask:
    """All to one side of a column, as from one of an ISP's pipes."""
    width = plane.rows.shape[1]
    start = inner_place(rng, width // plane.group) * plane.group
    return (np.arange(width) >= start) ^ chance(rng, 0.4)


def column_bands(rng: Random, plane: Plane) -> Mask:
    return _bands(rng, plane.rows.shape[1], pick(rng, [1, plane.group, plane.group, 16]))


def periodic_columns(rng: Random, plane: Plane) -> Mask:
    return _periodic(rng, plane.rows.shape[1], pick(rng, [1, plane.group]))


def row_ends(rng: Random, plane: Plane) -> Mask:
    """Every row, or some rows, from one column on or each from its own."""
    height, width = plane.rows.shape
    lengths = count_between(rng, 4, width / 2 / plane.group) * plane.group
    some = np.ones(height, bool)
    if chance(rng, 0.5):
        lengths = rng.integers(lengths, width, (height, 1)) // plane.group * plane.group
        some = rng.random(height) < log_uniform(rng, 0.02, 1)
    struck = (np.arange(width) >= width - lengths) & some[:, None]
    return struck[:, :: pick(rng, [1, 1, -1])]


def rest(rng: Random, plane: Plane) -> Mask:
    """All that follows some byte, or all before it."""
    height, width = plane.rows.shape
    column = rng.integers(width // plane.group) * plane.group * chance(rng, 0.5)
    start = inner_place(rng, height) * width + column
    return (np.arange(plane.rows.size) >= start).reshape(height, width) ^ chance(rng, 0.2)


def blocks(rng: Random, plane: Plane) -> Mask:
    """Macroblocks or tiles of a grid: here and there, or in a run as in a lost slice."""
    tall = pick(rng, [4, 8, 8, 16, 16, 16, 32, 32, 64])
    wide = pick(rng, [tall * plane.group, tall * plane.group, 16, 32, 64, 128])
    shape = len(plane.rows) // tall + 2, plane.rows.shape[1] // wide + 2
    struck = np.zeros(shape, bool)
    count = count_between(rng, 2, struck.size / 4)
    if chance(rng, 0.25):
        struck.reshape(-1)[rng.integers(struck.size) :][:count] = True
    else:
        struck.reshape(-1)[rng.integers(struck.size, size=count)] = True
    top, left = rng.integers(tall), rng.integers(wide) // plane.group * plane.group
    whole = struck.repeat(tall, 0).repeat(wide, 1)[top:, left:]
    return whole[: len(plane.rows), : plane.rows.shape[1]]


def blobs(rng: Random, plane: Plane) -> Mask:
    """Ragged areas of macroblocks, as when an error spreads by prediction."""
    tall = pick(rng, [4, 8, 16, 16])
    height, width = plane.rows.shape
    field = smooth_field(rng, (height // tall + 1, width // tall // plane.group + 1), 5)
    struck = field > np.quantile(field, rng.uniform(0.5, 0.95))
    return struck.repeat(tall, 0).repeat(tall * plane.group, 1)[:height, :width]


def rectangles(rng: Random, plane: Plane) -> Mask:
    struck = np.zeros(plane.rows.shape, bool)
    height, width = len(struck), struck.shape[1] // plane.group
    for _ in range(count_between(rng, 1, 8)):
        tall, wide = count_between(rng, 6, height / 2), count_between(rng, 6, width / 2)
        top, left = rng.integers(max(1, height - tall)), rng.integers(max(1, width - wide))
        struck[top : top + tall, left * plane.group : (left + wide) * plane.group] = True
    return struck


def corner(rng: Random, plane: Plane) -> Mask:
    """A picture of another size at the buffer's start, or all around it. An inset is smaller."""
    share = pick(rng, [0.5, 2 / 3, 0.75, rng.uniform(0.45, 0.9)])
    height, width = plane.rows.shape
    tall = int(height * pick(rng, [share, share, rng.uniform(0.45, 0.9)]))
    wide = int(width * share) // plane.group * plane.group
    return ((np.arange(height) < tall)[:, None] & (np.arange(width) < wide)) ^ chance(rng, 0.4)


def byte_runs(rng: Random, plane: Plane) -> Mask:
    """Cache lines, bursts, packets and pages."""
    length = pick(
        rng, [16, 32, 64, 64, 64, 128, 256, 512, 1024, 4096, count_between(rng, 20, 3000)]
    )
    struck = np.zeros(plane.rows.size // length + 1, bool)
    count = count_between(rng, max(1, 200 / length), len(struck) / 6)
    struck[rng.integers(len(struck), size=count)] = True
    return struck.repeat(length)[: plane.rows.size].reshape(plane.rows.shape)


def periodic_runs(rng: Random, plane: Plane) -> Mask:
    """The same part of each packet. They lie on a slanting lattice."""
    period = count_between(rng, 100, 8000)
    length = count_between(rng, period / 100 + 1, period / 3)
    return np.resize(np.arange(period) < length, plane.rows.shape)


def speckle(rng: Random, plane: Plane) -> Mask:
    """Far denser than a sensor's defects."""
    size = pick(rng, [1, 1, plane.group, 4, 8])
    struck = rng.random(plane.rows.size // size + 1, np.float32) < log_uniform(rng, 0.008, 0.2)
    struck = struck.repeat(size)[: plane.rows.size].reshape(plane.rows.shape)
    return struck & row_bands(rng, plane) if chance(rng, 0.3) else struck


def everywhere(rng: Random, plane: Plane) -> Mask:
    return np.ones(plane.rows.shape, bool)
