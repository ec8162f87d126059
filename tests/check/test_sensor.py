"""What sensor engineers read from raw frames."""

import numpy as np
import pytest

from fmtool.check import check
from fmtool.formats import lookup
from fmtool.input.source import MemorySource
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import faults, findings, only
from tests.support import photo, run

BLACK = 64
RGGB = DumpSpec(lookup("SRGGB10"), 256, 160)


def noisy(levels):
    return np.random.default_rng(0).normal(levels, 2).round().clip(0, 1023).astype("<u2")


def mosaic(height=160, gain=3):
    """Ten bits in RGGB order, on a pedestal, with Gr 4% above Gb."""
    rgb, levels = photo(256, height, "chelsea.png") * float(gain), np.empty((height, 256))
    for y, x, channel, weight in ((0, 0, 0, 0.5), (0, 1, 1, 1.04), (1, 0, 1, 1), (1, 1, 2, 0.6)):
        levels[y::2, x::2] = rgb[y::2, x::2, channel] * weight
    return noisy(BLACK + levels)


def report(samples, spec=RGGB):
    return check(MemorySource(samples.tobytes()), spec).to_json()


def test_each_colour_has_its_figures():
    samples = mosaic(gain=7)
    records = report(samples)["components"]
    assert [record["name"] for record in records] == ["raw", "R", "Gr", "Gb", "B"]
    sites = samples, *(samples[y::2, x::2] for y in (0, 1) for x in (0, 1))
    for record, site in zip(records, sites, strict=True):
        figures = site.min(), site.max(), site.mean(), site.std()
        names = "min", "max", "mean", "deviation"
        assert [record[name] for name in names] == pytest.approx(figures, abs=0.001)
    assert records[2]["clipped"] == pytest.approx(np.mean(sites[2] == 1023), abs=1e-6) != 0


@pytest.mark.parametrize(("metadata", "black"), [(2, 0), (2, 12), (1, 12), (0, 8)])
def test_embedded_rows_are_left_out_and_the_advice_skips_them(metadata, black):
    top = metadata + black
    picture = mosaic(160 - top)
    samples = np.vstack([noisy(np.full((top, 256), BLACK)), picture])
    samples[:metadata] = 0
    samples[:metadata, :60] = np.random.default_rng(1).integers(0, 1024, (metadata, 60))
    found = only("embedded-rows", samples.tobytes(), RGGB)
    assert (found.severity, found.rows) == ("note", (0, top - 1))
    assert (found.fix.format, found.fix.height, found.fix.offset) == (
        RGGB.format,
        160 - top,
        512 * top,
    )
    assert faults(samples.tobytes(), RGGB) == faults(samples.tobytes(), found.fix) == []
    result = report(samples)
    assert result["components"][0]["mean"] == pytest.approx(picture.mean(), abs=0.001)
    if black:
        assert result["sensor"]["black_level"] == pytest.approx(BLACK, abs=0.3)
        assert result["sensor"]["green_imbalance"] == pytest.approx(0.04, abs=0.005)


def test_a_frame_with_no_black_in_it_shows_no_black_level():
    assert report(mosaic())["sensor"]["black_level"] is None


def test_the_black_level_of_a_deep_shadow():
    samples = mosaic()
    samples[64:112, 96:160] = noisy(np.full((48, 64), BLACK))
    assert report(samples)["sensor"]["black_level"] == pytest.approx(BLACK, abs=0.5)


def test_a_dark_frame_shows_its_black_level_and_hot_pixels():
    samples = noisy(np.full((160, 256), BLACK))
    samples[40, 31], samples[101, 200] = 130, 400
    assert only("hot-pixels", samples.tobytes(), RGGB).details["pixels"] == [[31, 40], [200, 101]]
    expected = {"black_level": BLACK, "black_level_from": "dark frame", "green_imbalance": None}
    assert report(samples)["sensor"] == pytest.approx(expected, abs=0.1)


def test_a_dot_on_a_desktop_is_no_hot_pixel():
    screen = np.full((160, 256), 230, np.uint8)
    screen[20:60:4, 10:200:3] = screen[100, 100] = 0
    assert findings(screen.tobytes(), DumpSpec(lookup("GREY"), 256, 160)) == []


def test_a_quad_mosaic_has_the_same_four_colours():
    samples = mosaic()[:80, :128].repeat(2, 0).repeat(2, 1)
    records = report(samples, DumpSpec(RGGB.format, 256, 160, cfa="quad"))["components"]
    assert [record["name"] for record in records] == ["raw", "R", "Gr", "Gb", "B"]
    assert records[4]["mean"] == pytest.approx(samples[2::4, 2::4].mean(), abs=0.001)


def test_figures_of_24_bit_samples_are_exact():
    samples = (mosaic().astype("<u4") << 14) + np.arange(256, dtype="<u4")
    stored = samples.view(np.uint8).reshape(160, 256, 4)
    fmt = lookup("Y24")
    data = np.ascontiguousarray(stored[..., : fmt.planes[0].size])
    (record,) = report(data, DumpSpec(fmt, 256, 160))["components"]
    assert (record["bits"], record["min"], record["max"]) == (24, samples.min(), samples.max())
    assert record["mean"] == pytest.approx(samples.mean(), abs=0.01)
    assert record["histogram"] == np.histogram(samples, 16, (0, 1 << 24))[0].tolist()


def test_the_table_of_colours(tmp_path):
    mosaic().tofile(tmp_path / "dump")
    lines = run("check", tmp_path / "dump", "-f", "SRGGB10", "-s", "256x160").out.splitlines()
    assert {"raw", "R", "Gr", "Gb", "B", "Gr/Gb"} <= {line.split()[0] for line in lines if line}
    assert max(map(len, lines[1:])) <= 80
