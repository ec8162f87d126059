"""The generator of damage that the net is fitted on."""

import numpy as np

from tools.corpus import damage
from tools.corpus.damage.plane import Plane

ROWS = np.random.default_rng(0).integers(0, 256, (70, 200), np.uint8)


def drawn(count):
    rng = np.random.default_rng(1)
    plane = Plane(ROWS.copy(), 4, 1, 1)
    return plane, [damage.damage(rng, plane, True) for _ in range(count)]


def test_every_kind_is_drawn_and_changes_only_the_bytes_that_it_marks():
    plane, found = drawn(2500)
    tables = damage.REGIONS, damage.EFFECTS, *damage.EFFECTS_IN.values()
    listed = {each.__name__ for table in tables for each in table}
    assert {name for each in found for name in (each.region, each.effect)} == listed
    assert all((each.rows == ROWS)[~each.struck].all() for each in found)
    assert (plane.rows == ROWS).all()
