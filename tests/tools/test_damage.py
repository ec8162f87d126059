"""The generator of damage that the net is fitted on, and the kinds that it is measured with."""

import numpy as np
import pytest

from tools.corpus import damage
from tools.corpus.damage import unseen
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


@pytest.mark.parametrize("kind", unseen.KINDS)
def test_an_unseen_kind_spoils_a_plane_in_place_and_spares_its_padding(kind):
    rng = np.random.default_rng(2)
    padded = rng.integers(0, 256, (120, 256), np.uint8)
    before = padded.copy()
    kind(padded[:, :240], 40, rng)
    assert np.count_nonzero(padded != before) > 240
    assert (padded[:, 240:] == before[:, 240:]).all()
