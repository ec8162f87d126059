"""What the damage net and the screening of streams are given."""

import numpy as np
import pytest

from fmtool.check.damage import net
from fmtool.check.damage.breaks import MEASURES, breaks
from fmtool.check.damage.channels import channels
from fmtool.check.damage.judgement import judge
from fmtool.check.damage.steps import steps_of
from fmtool.formats import all_formats, lookup
from fmtool.frame import Frame, sample_type


def grey(samples):
    (channel,) = channels(Frame(lookup("GREY"), *samples.shape[::-1], {"Y": samples}), True)
    return channel


def test_a_step_of_seven_levels_is_three_bits_in_the_cells_of_its_row():
    samples = np.full((80, 96), 100, np.uint8)
    samples[36:] += 7
    found = breaks(grey(samples))
    assert found[..., 0].tolist() == [[pytest.approx(3 * (row == 2))] * 6 for row in range(5)]
    assert not found[..., MEASURES].any()
    assert np.allclose(breaks(grey(samples.T)), np.roll(found, MEASURES, 2).swapaxes(0, 1))


@pytest.mark.parametrize(("kind", "pitch"), [("u1", 2), ("u1", 3), ("u1", 4), ("u2", 2)])
def test_steps_of_interleaved_samples_are_their_plain_means(kind, pitch):
    stored = np.random.default_rng(0).integers(0, 60, (2200, 128 * pitch)).astype(kind)
    samples = stored[:, pitch - 1 :: pitch]
    rows, _ = steps_of(grey(samples))
    steps = np.abs(np.diff(samples.astype(int), axis=0)).clip(0, 31)
    assert np.allclose(rows.segments, steps.reshape(-1, 4, 32).mean(2).T)


@pytest.mark.parametrize(("first", "second", "score"), [(6, 2, 4), (1, -5, -2), (-1, 9, -1)])
def test_the_second_net_is_asked_where_the_first_leans_to_damage(first, second, score):
    def constant(odds):
        zeros = {name: each * 0 for name, each in net.fitted().nets[0].items()}
        return zeros | {"odds.bias": np.float32([odds])}

    channel = grey(np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8))
    (judged,) = judge([channel], (constant(first), constant(second)))
    assert judged.score == score


def one_format_of_each_sampling():
    def sampling(fmt):
        return fmt.model, len(fmt.cfa or ""), tuple((c.hsub, c.vsub) for c in fmt.components)

    return {sampling(fmt): fmt for fmt in all_formats() if fmt.components}.values()


@pytest.mark.parametrize("fmt", one_format_of_each_sampling(), ids=lambda fmt: fmt.name)
def test_every_channel_has_a_companion_of_half_its_size_and_odds_for_each_cell(fmt):
    width, height = 267, 261
    arrays = {c.name: np.ones(c.shape(width, height), sample_type(c.bits)) for c in fmt.components}
    found = channels(Frame(fmt, width, height, arrays), True)
    assert found
    for channel, odds in zip(found, net.damage_odds(found, net.fitted().nets[0]), strict=True):
        shape = np.array(channel.samples.shape)
        assert np.abs(channel.companion.shape - shape / 2).max() <= 1.5
        assert odds.shape == tuple(np.ceil(shape / 16))
