"""Predicting samples from their neighbours, and the bits that the errors would take.

Arrays hold one small block for each anchor: its last lines are predicted, from the lines above
and a margin on each side.
"""

from __future__ import annotations

from math import log2

import numpy as np

from fmtool.frame import Samples
from fmtool.inference.data import Floats

SEGMENT = 16  # neighbouring anchors that share one choice of predictor
_SIDEWAYS = 0.25  # under vertical bars the line above foretells any bytes, so the left counts too


def plain_bits(
    values: Floats, lines: int, margin: int, before: Floats | None, dithered: bool
) -> tuple[Floats, Floats]:
    """Bits a sample for each anchor, and the errors, which are `before` for the next lane."""
    every = _errors(values, lines, margin, 1)
    if dithered:
        every = np.concatenate([every, _errors(values, lines, margin, 2)[::2]])
    best = _best(every)
    errors = every[best]
    if before is not None and before.shape == every.shape:
        errors = _lessened(errors, before[best])
    return np.maximum(_entropy(errors), _sideways(values, 1, dithered)), every


def mosaic_bits(values: Floats, margin: int) -> Floats:
    """From neighbours of the same colour, corrected by the errors of the other colours."""
    every = _errors(values, 2, margin - 1, 2)
    above, errors = np.split(every[_best(every)], 2, 1)
    errors = _lessened(errors[..., 1:-1], errors[..., :-2] + above[..., 1:-1])
    errors = _lessened(errors, above[..., :-2] + above[..., 2:])
    # One colour may be clipped while the other is noisy.
    both = (_entropy(errors[..., 0::2]) + _entropy(errors[..., 1::2])) / 2
    bits: Floats = np.maximum(both, _sideways(values, 2))
    return bits


def _errors(values: Floats, lines: int, margin: int, step: int) -> Floats:
    """Those of three predictors: for drawn, for smooth and for noisy pictures."""
    height, width = values.shape[1:]

    def near(up: int, left: int) -> Floats:
        part = values[:, height - lines - up : height - up, margin - left : width - margin - left]
        return np.ascontiguousarray(part)

    left, up = near(0, step), near(step, 0)
    up_left, up_right = near(step, step), near(step, -step)
    sides = left + up
    guesses = np.empty((3, *left.shape), np.float32)
    lower = np.maximum(sides - up_left, np.minimum(left, up))
    np.minimum(lower, np.maximum(left, up), out=guesses[0])
    np.rint(0.65 * sides - 0.4 * up_left + 0.1 * up_right, out=guesses[1])
    np.rint(0.3 * sides + 0.2 * (up_left + up_right), out=guesses[2])
    errors: Floats = np.subtract(near(0, 0), guesses, out=guesses)
    return errors


def _best(every: Floats) -> tuple[Floats, Floats]:
    """An index into `every`. Planes differ in which predictor suits them."""
    sizes = np.sqrt(np.abs(every)).reshape(len(every), every.shape[1] // SEGMENT, -1).sum(2)
    return sizes.argmin(0).repeat(SEGMENT), np.arange(every.shape[1])


def _lessened(errors: Floats, hint: Floats) -> Floats:
    """`errors` less the part that follows `hint`. Each anchor has one vote on how much."""
    own, other, shared = (
        np.einsum("aij,aij->a", a, b) for a, b in ((errors, errors), (hint, hint), (errors, hint))
    )
    weight = 1 / (own + other + 1)
    share = float(weight @ shared / (weight @ other + 1e-6))
    if abs(share) < 0.1:
        return errors
    rest: Floats = errors - np.rint(np.float32(share) * hint)
    return rest if np.sqrt(np.abs(rest)).sum() < np.sqrt(np.abs(errors)).sum() else errors


def _mean(values: Floats) -> Floats:
    """For each anchor. A product is much quicker than a reduction over short rows."""
    flat = values.reshape(len(values), -1)
    means: Floats = flat @ np.full(flat.shape[1], 1 / flat.shape[1], np.float32)
    return means


def _sideways(values: Floats, step: int, dithered: bool = False) -> Floats:
    gaps = np.abs(values[:, -1, step:] - values[:, -1, :-step])
    return _SIDEWAYS * _mean(np.log2(np.maximum(gaps, 1) if dithered else gaps + 1))


def _entropy(errors: Floats) -> Floats:
    """A fit to the entropy of Laplacian errors of this mean length in bits.

    Isolated errors are charged their length alone. Charging for their places would favour wide
    samples, which meet an edge once where narrow ones meet it several times.
    """
    gaps = np.abs(errors)
    length = _mean(np.log2(gaps + 1))
    crowding = np.minimum(2.5 * _mean(np.minimum(gaps, 1)), 1)
    overhead = 3.25 - 2 * np.exp(length * -2.5) - 1.25 * np.exp(length / -3.5)
    bits: Floats = length + crowding * overhead
    return bits


def without_idle_bits(blocks: Samples, bits: int) -> tuple[Floats, float, Floats | float]:
    """Samples in steps of their quantum; their depth then; and the bits that this lost in each."""
    values, step = blocks.astype(np.float32), quantum(blocks, bits)
    if step == 1:
        return _without_jitter(values, bits)
    values *= np.float32(1 / step)
    if step == int(step):
        steps = np.floor(values + np.float32(1e-3))
        lines, above = _line_pairs(blocks)
        stray = lines % int(step) != above % int(step)
    else:
        steps = np.rint(values)
        stray = np.abs(values[:, -1] - steps[:, -1]) > 0.3
    share = _mean(stray.astype(np.float32))
    lost = np.minimum(share * 2.5, 1) * np.minimum(log2(step), 2 + 2 * share * log2(step))
    return steps, bits - log2(step), lost


def _without_jitter(values: Floats, bits: int) -> tuple[Floats, float, Floats | float]:
    """Eight-bit pictures that went through 16-bit arithmetic stay close to multiples of 256."""
    if bits < 16:
        return values, bits, 0
    some = values[::4, -1]
    moved = some[:, 2:][np.abs(some[:, 2:] - some[:, :-2]) > 128]
    near = np.abs(moved - 256 * np.rint(moved / 256)) < 24
    if len(moved) < some.size / 5 or near.mean() < 0.85:
        return values, bits, 0
    steps = np.rint(values / 256)
    return steps, 8, np.minimum(_entropy(values[:, -1] - 256 * steps[:, -1]), 8)


def _line_pairs(blocks: Samples) -> tuple[Samples, Samples]:
    """The last line of each block, and one above: of the same colours, if there is room."""
    return blocks[:, -1], blocks[:, max(0, blocks.shape[1] - 3)]


def quantum(blocks: Samples, bits: int) -> float:
    """The step between the values of deep samples that were widened from fewer bits.

    Shifting or repeating bits gives a whole step; scaling, as by 1023/255, an uneven one.
    """
    if bits <= 8:
        return 1
    lines, above = _line_pairs(blocks[:: len(blocks) // 96 + 1])
    gaps = np.abs(lines.astype(np.int32) - above).ravel()
    moved = np.sort(gaps[gaps > 0])
    if not len(moved) or moved[len(moved) // 100] == 1:
        return 1
    most = 1 << bits - 8
    # Rubbish in the padding has any value, so only the smaller gaps are asked to comply.
    small = moved[: len(moved) // 2 + 1 : len(moved) // 256 + 1]
    steps = np.array([most + 1, *(most >> n for n in range(bits - 7))])
    whole = int(steps[((small[:, None] % steps == 0).mean(0) > 0.98).argmax()])
    least = int(moved[len(moved) // 100])
    at_least, near_least = np.searchsorted(moved, [least + whole, least * 1.8], "right")
    common = at_least > len(moved) / 25 and len(gaps) - len(moved) > at_least / 4
    drawn = len(moved) < len(gaps) / 10  # too few levels to show a step
    if common and not drawn and near_least < at_least * 1.1 and 4 * whole <= least <= most:
        return least + (least - whole) / 255
    return whole
