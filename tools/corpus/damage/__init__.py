"""Damage to the bytes of a plane. Any effect may strike any region, which gives many kinds."""

from typing import NamedTuple

import numpy as np

from tools.corpus.chance import Random, chance, pick
from tools.corpus.damage import moves, regions, values
from tools.corpus.damage.plane import Bytes, Mask, Plane

REGIONS = {
    regions.row_bands: 10, regions.periodic_rows: 2, regions.column_bands: 5,
    regions.periodic_columns: 2, regions.row_ends: 2, regions.rest: 7, regions.blocks: 8,
    regions.rectangles: 4, regions.byte_runs: 3.5, regions.speckle: 1.5, regions.everywhere: 11,
    regions.one_field: 2, regions.side_strip: 1.5, regions.side: 2.5, regions.blobs: 1.5,
    regions.periodic_runs: 1, regions.corner: 2,
}  # fmt: skip
EFFECTS = {
    values.random_bytes: 4.5, values.fill: 9, values.pattern: 1, values.other_memory: 1,
    values.wrong_bits: 3, values.wrong_level: 5, values.added_noise: 1.5, values.mixed: 1,
    values.wrong_coefficients: 1, values.interference: 0.7,
    moves.shifted: 5, moves.out_of_phase: 2, moves.elsewhere: 8, moves.mirrored: 3,
    moves.wrong_stride: 0.7, moves.sheared: 2.5, moves.wavy: 0.5, moves.jittered: 1.5,
    moves.reordered_rows: 0.7, moves.reordered_columns: 0.7, moves.swapped_bytes: 1,
    moves.rescaled: 2, moves.held_rows: 5, moves.held_samples: 1.5, moves.transposed: 0.7,
    moves.flat_blocks: 1, moves.tiled: 0.5,
}  # fmt: skip
EFFECTS_IN = {
    # Any other effect on a whole plane leaves a sound picture, or is a fault of the options.
    regions.everywhere: {
        moves.jittered: 3, moves.reordered_rows: 1, moves.reordered_columns: 1, moves.wavy: 1.5,
        moves.transposed: 0.5, moves.wrapped: 3, moves.wrong_address: 1.5, moves.sheared: 0.5,
        values.folded: 4, values.wrong_table: 1.5, values.interference: 4,
        values.added_noise: 1.5, values.snow: 0.3,
    },
    # A small shift between the fields is only motion.
    regions.one_field: {
        moves.elsewhere: 3, moves.mirrored: 3, moves.out_of_phase: 1, values.fill: 1,
        values.wrong_bits: 1, values.wrong_level: 1,
    },
    regions.side_strip: {values.fill: 6, values.random_bytes: 1, moves.elsewhere: 1},
    regions.corner: {moves.rescaled: 4, moves.elsewhere: 2, values.fill: 1, values.random_bytes: 1},
    # Small patches look like lettering, foliage and a codec's blocks, and need more examples.
    regions.rectangles: EFFECTS | {values.random_bytes: 20},
    regions.blocks: EFFECTS | {values.random_bytes: 10, moves.elsewhere: 16},
}  # fmt: skip
# A screen may hold any arrangement of flat or pictured rectangles.
_ON_GRAPHICS = {
    values.random_bytes: 3, values.other_memory: 1, values.added_noise: 0.5,
    values.wrong_coefficients: 1,
}  # fmt: skip
_LIMITS = [regions.row_bands, regions.rest, regions.side]  # each may cut a scattered region short
_SCATTERED = {
    regions.periodic_rows, regions.periodic_columns, regions.column_bands, regions.row_ends,
    regions.byte_runs, regions.periodic_runs, regions.blocks,
}  # fmt: skip
SMOOTH_EFFECTS = {each.__name__ for each in (values.interference, moves.sheared)}


class Damage(NamedTuple):
    region: str
    effect: str
    rows: Bytes
    struck: Mask


def damage(rng: Random, plane: Plane, photographic: bool) -> Damage:
    barred = () if photographic else (regions.everywhere, regions.rectangles)
    region = pick(rng, {each: weight for each, weight in REGIONS.items() if each not in barred})
    effect = pick(rng, EFFECTS_IN.get(region, EFFECTS) if photographic else _ON_GRAPHICS)
    whole = plane._replace(rows=plane.rows[:, : plane.rows.shape[1] // plane.group * plane.group])
    struck, rows = np.zeros(plane.rows.shape, bool), plane.rows.copy()
    inside = struck[:, : whole.rows.shape[1]]
    inside |= region(rng, whole)
    if region in _SCATTERED and chance(rng, 0.25):
        inside &= pick(rng, _LIMITS)(rng, whole)
    np.copyto(rows[:, : inside.shape[1]], effect(rng, whole._replace(struck=inside)), where=inside)
    return Damage(region.__name__, effect.__name__, rows, struck)
