"""The generator of damage that the net is fitted on."""

import numpy as np

from tools.corpus import damage

ROWS = np.random.default_rng(0).integers(0, 256, (70, 200), np.uint8)


def drawn(count, without=()):
    rng = np.random.default_rng(1)
    plane = damage.Plane(ROWS.copy(), 4, 1, 1)
    return plane, [damage.damage(rng, plane, True, without) for _ in range(count)]


def test_every_kind_is_drawn_and_changes_only_the_bytes_that_it_marks():
    plane, found = drawn(1200)
    assert {name for each in found for name in (each.region, each.effect)} == set(damage.NAMES)
    assert all((each.rows == ROWS)[~each.struck].all() for each in found)
    assert (plane.rows == ROWS).all()


def test_kinds_that_are_left_out_are_never_drawn():
    _, found = drawn(200, ["row_bands", "fill"])
    assert not [each for each in found if each.region == "row_bands" or each.effect == "fill"]
