import numpy as np
import pytest

from fmtool import read_frames
from fmtool.codecs.companding import SCHEMES
from tests.support import DATA, photo, run


@pytest.mark.parametrize("mode", [1, 2])
def test_pisp_agrees_with_rpicam_apps(mode):
    vectors = np.load(DATA / "pisp.npz")
    (frame,) = read_frames(vectors["codes"].tobytes(), f"PISP_COMP{mode}_RGGB", (251, 16))
    assert frame.format.name == "SRGGB16"
    assert (frame.components["raw"] == vectors[f"mode{mode}"][:, :251]).all()


def test_dpcm_follows_the_10_8_10_rules():
    codes = [100, 10, 0x05, 0x23, 0x42, 0x51, 0x63, 0x7F, 0xFF, 0x80 + 40, 0x81]
    want = [402, 42, 407, 39, 443, 5, 520, 0, 1019, 323, 12]
    (frame,) = read_frames(bytes(codes), "SGRBG10DPCM8", (len(codes), 1))
    assert frame.components["raw"].tolist() == [want]


def test_alaw_is_straight_in_the_dark_and_logarithmic_above():
    (frame,) = read_frames(bytes(range(256)), "SRGGB10ALAW8", (256, 1))
    levels = frame.components["raw"][0].astype(int)
    assert levels[:64].tolist() == list(range(64)) and levels[255] == 1023
    assert np.ptp(levels[150:] / levels[100:206]) < 0.02


@pytest.mark.parametrize(
    ("scheme", "low", "high", "tolerance"),
    [
        ("alaw", 0, 1023, 8),
        ("dpcm", 8, 1023, 4),
        ("pisp1", 2048, 65535, 256),
        ("pisp2", 2048, 65535, 256),
    ],
)
def test_encoding_loses_at_most_half_the_coarsest_step(scheme, low, high, tolerance):
    rng = np.random.default_rng(0)
    spread = np.geomspace(1, high, 64)[:, None]
    samples = rng.integers(low, high, (64, 1)) + rng.normal(0, 1, (64, 203)) * spread
    samples = samples.clip(low, high).astype(np.uint16)
    back = SCHEMES[scheme].expand(SCHEMES[scheme].compress(samples))[:, :203]
    assert np.abs(back.astype(int) - samples).max() <= tolerance


def test_restriding_does_not_code_twice(tmp_path):
    data = photo(64, 8)[..., 1].tobytes()
    (tmp_path / "in").write_bytes(data)
    run(
        "convert",
        tmp_path / "in",
        "-f",
        "PC1R",
        "-s",
        "64x8",
        "--to",
        "PC1R",
        "--to-stride",
        96,
        "-o",
        tmp_path / "o",
    )
    assert np.fromfile(tmp_path / "o", "u1").reshape(8, 96)[:, :64].tobytes() == data
