import numpy as np
import pytest

from fmtool.colour.exposure import exposure_hint
from fmtool.formats import lookup
from fmtool.frame import Frame
from tests.support import photo

SCENE = photo(96, 64)[..., 1] / 255


@pytest.mark.parametrize(
    ("name", "levels", "word"),
    [
        ("SRGGB10", 64 + 220 * SCENE**2.2, "dim"),  # linear, on a pedestal
        ("SRGGB12", 256 + 3800 * SCENE**4, "dim"),  # only the highlights are bright
        ("SRGGB10", 64 + 50 * SCENE, "nearly black"),
        ("Y16", 29000 + 900 * SCENE, "nearly flat"),  # a thermal camera
        ("Z16", 3000 * SCENE, "nearly black"),
        ("SRGGB10", 1023 * SCENE, None),
        ("Y16", 65535 * SCENE, None),
    ],
)
def test_the_hint_comes_where_auto_helps_even_with_a_hot_pixel(name, levels, word):
    fmt, samples = lookup(name), levels.astype(np.uint16)
    samples[0, 0] = 2**fmt.bits - 1
    hint = exposure_hint(Frame(fmt, 96, 64, {fmt.components[0].name: samples}))
    assert (word in hint and "--auto" in hint) if word else hint is None
