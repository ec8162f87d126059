import json
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from tests.codecs.coded import jpeg_of, photo, psnr
from tests.codecs.s5c_frames import planes, uyvy_of

UYVY, JPEG = uyvy_of(photo(96, 64)), jpeg_of(photo(240, 160))
PLANE, META = planes(UYVY, 64, JPEG)
SAMPLE = Path(__file__).parents[2] / "samples" / "s5c-frame.bin"


@pytest.fixture
def split(tmp_path):
    def run(data, *args, name="f.bin"):
        (tmp_path / name).write_bytes(data)
        command = [sys.executable, "-m", "fmtool", "split-s5c", *args, "--", name]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_sample_needs_no_options(split, tmp_path):
    done = split(SAMPLE.read_bytes(), "-o", "out/deep")
    out = tmp_path / "out" / "deep"
    assert (done.returncode, done.stderr, names(out)) == (0, "", ["f.jpg", "f.png", "f.uyvy"])
    assert psnr(Image.open(out / "f.png"), photo(320, 240)) > 33
    assert psnr(Image.open(out / "f.jpg"), photo(640, 480)) > 33
    assert "240 line offsets" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_two_files_and_json(split, tmp_path):
    (tmp_path / "meta").write_bytes(META)
    told = json.loads(split(PLANE, "--meta", "meta", "-o", "out", "--json", name="[red]%d").stdout)
    assert [(tmp_path / path).read_bytes() for path in told["outputs"][:2]] == [JPEG, UYVY]
    assert (told["width"], told["table_from"], told["damage"]) == (96, "plane 1", [])


def test_cut_frame_exits_1_and_the_rest_is_saved(split, tmp_path):
    done = split(PLANE + META + PLANE[:5000], "-o", "out")
    assert (done.returncode, "frame 1" in done.stderr) == (1, True)
    assert names(tmp_path / "out") == ["f-0000.jpg", "f-0000.png", "f-0000.uyvy"]


def test_preview_has_no_jpeg(split, tmp_path):
    assert split(UYVY + bytes(4096), "-s", "96x64", "-o", "out").returncode == 0
    assert names(tmp_path / "out") == ["f.png", "f.uyvy"]


def test_other_file_leaves_nothing(split, tmp_path):
    done = split(UYVY, "-o", "out")
    assert (done.returncode, "no S5CI frame" in done.stderr) == (2, True)
    assert names(tmp_path) == ["f.bin"]


def test_files_are_replaced_only_by_force_and_the_input_never(split, tmp_path):
    (tmp_path / "f.png").write_bytes(b"mine")
    assert split(PLANE + META).returncode == 2
    assert names(tmp_path) == ["f.bin", "f.png"]
    assert split(PLANE + META, "--force").returncode == 0
    assert "is an input" in split(PLANE + META, "--force", name="g.jpg").stderr
    assert (tmp_path / "g.jpg").read_bytes() == PLANE + META
