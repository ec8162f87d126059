import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from fmtool.codecs.sdr.measures import spectra
from fmtool.output import spectrum
from tests.codecs.test_sdr import tone, write


@pytest.fixture
def run(tmp_path):
    def fmtool(line, data):
        command = [sys.executable, "-m", "fmtool", *line.split()]
        return subprocess.run(command, cwd=tmp_path, input=data, capture_output=True)

    return fmtool


def test_tone_is_drawn_at_its_frequency(run, tmp_path):
    done = run("decode - -f CU8 --sample-rate 2M --center-freq 100M", write(tone(0.25), "CU8"))
    waterfall = Image.open(tmp_path / "stdin.png").convert("L").crop(spectrum.WATERFALL)
    assert done.returncode == 0
    assert np.asarray(waterfall).mean(axis=0).argmax() == waterfall.width * 3 // 4


def test_axes_are_labelled_in_round_numbers():
    measured = spectra([tone(count=20_480)])
    across = spectrum.frequency_axis(measured, 2e6, 1090e6)
    ticks = {label: share for share, label in across.ticks(4)}
    assert across.title == "frequency (MHz)"
    assert ticks == {"1089.0": 0, "1089.5": 0.25, "1090.0": 0.5, "1090.5": 0.75, "1091.0": 1}
    assert spectrum.time_axis(measured, 2e6) == ("time (ms)", 0, pytest.approx(10.24))


@pytest.mark.parametrize("signal", [np.zeros((16, 2), np.float32), np.ones((3000, 1), np.float32)])
def test_silence_and_pure_dc_are_drawn(signal):
    picture = spectrum.plot(spectra([signal]), "title", None, 1e6)
    assert picture.shape == (*spectrum.SIZE[::-1], 3)


def test_convert_reports_a_broken_last_sample(run):
    done = run("convert - -f CU8 --to cf32 -o -", bytes([255, 0, 0, 255, 7]))
    assert np.frombuffer(done.stdout, np.complex64).tolist() == [1 - 1j, -1 + 1j]
    assert (done.returncode, b"1 byte" in done.stderr) == (1, True)


def test_convert_says_what_it_loses(run):
    done = run("convert - -f cf32 --to RU12LE -o -", np.complex64([2 + 0j, -1 + 0j]).tobytes())
    assert done.stdout == bytes.fromhex("ff0f 0000")
    assert b"Q was dropped" in done.stderr
    assert b"clipped 1 sample" in done.stderr


@pytest.mark.parametrize(("option", "size"), [("--sample-rate 0", 999), ("", 9)])
def test_refusals_leave_no_file(option, size, run, tmp_path):
    done = run(f"decode - -f CU8 {option}", bytes(size))
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
