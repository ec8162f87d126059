"""Driver captures and other tools' output, each against its recorded answer."""

import json

import numpy as np
import pytest

from tests.support import pixels, psnr, recorded, run

CASES = [
    pytest.param(recorded(name), case, id=f"{name}/{case['name']}")
    for name in ("vivid", "writers")
    for case in json.loads((recorded(name) / "cases.json").read_text())
]


def away_from_edges(picture, reach=4):
    """Upsampling filters may differ near a colour edge."""
    inner = picture[reach:-reach, reach:-reach]
    windows = np.lib.stride_tricks.sliding_window_view(picture, inner.shape)[::reach, ::reach, 0]
    return np.pad((windows == inner).all(axis=(0, 1, 4)), reach)


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_case(folder, case, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    result = run(*(arg.replace("{out}", str(tmp_path)) for arg in case["args"]))
    assert result.code == 0, result.err
    # For these two, vivid counts a data offset in sizeimage, which v4l2-ctl does not write.
    assert ("warning" in result.err) == any(name in case["name"] for name in ("NV16M", "NV61M"))
    (rule,) = case["expect"]
    got, want = tmp_path / rule["file"], folder / rule["equals"]
    if "psnr" in rule:
        assert psnr(pixels(got), pixels(want)) >= rule["psnr"]
    elif "flat_within" in rule:
        error = np.abs(pixels(got) - pixels(want))[away_from_edges(pixels(want))]
        assert error.max() <= rule["flat_within"]
    else:
        assert got.read_bytes() == want.read_bytes()
