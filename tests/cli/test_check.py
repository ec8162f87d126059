import gzip
import io
import json
import signal
import subprocess

import pytest
from PIL import Image

from tests.check.broken import joined, shot
from tests.support import ENVIRONMENT, FMTOOL, ROOT, noise, photo, run, spawn, vivid

YUYV = ("-f", "YUYV", "-s", "256x160")


@pytest.fixture
def dump(tmp_path):
    def write(data, name="dump.raw"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def healthy():
    return joined(shot().buffers(shot().pix("YUYV")))


def codes(result, severity="error"):
    return [found["code"] for found in result.json["findings"] if found["severity"] == severity]


def test_a_healthy_dump(dump, healthy):
    result = run("check", dump(healthy), *YUYV)
    assert result.code == 0
    assert "YUYV 256x160, 3 frames" in result.out
    assert [line.split()[0] for line in result.out.splitlines() if "8 of 8" in line] == [
        "Y",
        "Cb",
        "Cr",
    ]


def test_the_corrected_options_can_be_pasted(dump, healthy):
    path = dump(healthy)
    wrong = run("check", path, "-f", "UYVY", "-s", "256x160", "--json")
    found = wrong.json["findings"][0]
    assert (wrong.code, found["code"], found["args"]) == (1, "format-mismatch", list(YUYV))
    assert {"code", "severity", "frame", "message", "rows", "bit", "frames"} <= found.keys()
    assert run("check", path, *found["args"]).code == 0


def test_the_report_fits_80_columns_and_names_stay_text(dump, healthy):
    path = dump(healthy[:-30_000], "[red]a\x1b.raw")
    done = spawn("check", path.name, "-f", "UYVY", "-s", "256x160", cwd=path.parent)
    lines = done.stdout.decode().splitlines()
    assert lines[0].startswith("[red]a\\x1b.raw: UYVY")
    assert "  Try: -f YUYV -s 256x160" in lines
    assert max(map(len, lines)) <= 80


def test_its_json_describes_the_format(dump, healthy):
    path = dump(healthy)
    saved = dump(run("check", path, *YUYV, "--json").out.encode(), "saved.json")
    assert run("info", path, "--fmt-from", saved, "--json").json["frames"] == 3


def test_with_no_options_it_checks_what_identify_finds(dump, healthy):
    result = run("check", dump(healthy), "--json")
    assert (result.code, result.json["width"], result.json["height"]) == (0, 256, 160)


@pytest.mark.parametrize("fill", [b"\0", b"\x10\x80"])
def test_a_blank_file_needs_no_format(dump, fill):
    result = run("check", dump(fill * 100_003), "--json")
    assert (result.code, codes(result)) == (1, ["blank-frame"])
    assert result.json["findings"][0]["details"]["fill"] == fill.hex()


def test_noise_with_no_format_is_refused(dump):
    result = run("check", dump(noise(100_003)))
    assert result.code == 2
    assert "cannot tell what" in result.err


def test_frames_picks_what_is_checked(dump, healthy):
    path = dump(healthy + bytes(len(healthy) // 3))
    assert run("check", path, *YUYV, "--frames", "0-2").code == 0
    assert run("check", path, *YUYV, "--frames", "3").code == 1


def test_a_cut_gzip_file(dump, healthy):
    assert "truncated" in codes(run("check", dump(gzip.compress(healthy)[:-5000]), *YUYV, "--json"))


def test_jpeg_damage_is_on_its_frame(dump):
    frames = []
    for quality in (80, 81, 82):
        Image.fromarray(photo(160, 120)).save(file := io.BytesIO(), "JPEG", quality=quality)
        frames.append(file.getvalue())
    assert run("check", dump(b"".join(frames)), "-f", "MJPG").code == 0
    frames[1] = frames[1][:3000]
    found = run("check", dump(b"".join(frames)), "-f", "MJPG", "--json").json["findings"]
    assert {(f["code"], f["frame"]) for f in found if f["severity"] == "error"} == {
        ("jpeg-damage", 1)
    }


def test_s5c_damage(dump):
    frame = (ROOT / "samples" / "s5c-frame.bin").read_bytes()
    assert run("check", dump(frame), "-f", "S5CI").code == 0
    table = int.from_bytes(frame[-12:-8], "big")
    broken = frame[: table + 40] + b"\x7f\xff\xff\xff" + frame[table + 44 :]
    assert set(codes(run("check", dump(broken), "-f", "S5CI", "--json"))) == {"s5c-damage"}


def test_radio_samples(dump):
    result = run("check", vivid() / "stream" / "sdr-CU08.raw", "-f", "CU08", "--json")
    assert (result.code, [part["name"] for part in result.json["components"]]) == (0, ["I", "Q"])
    assert codes(run("check", dump(noise(1001)), "-f", "CU08", "--json")) == ["truncated"]


def test_a_live_pipe_tells_of_an_error_at_once_and_reports_on_ctrl_c(healthy):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [*FMTOOL, "check", "-", *YUYV, "--json"], env=ENVIRONMENT, **pipes
    ) as live:
        live.stdin.write(healthy + bytes(len(healthy) // 3))
        live.stdin.flush()
        assert live.stderr.readline() == b"damage: frame 3: blank-frame\n"
        live.send_signal(signal.SIGINT)
        assert json.loads(live.stdout.read())["frames"] == 4
