import fcntl
import os
import pty
import re
import shlex
import struct
import termios

import pytest

from fmtool.cli import console
from tests.support import photo, run, spawn

SHAPE = ("-f", "RGB24", "-s", "64x48")
NUMBER = re.compile(r"\d[\d,.x]*\d|\d")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    picture = photo(64, 48)
    (tmp_path / "a").write_bytes(picture.tobytes())
    (tmp_path / "b").write_bytes((255 - picture).tobytes())
    (tmp_path / "cut").write_bytes(picture.tobytes()[:5000])


@pytest.mark.parametrize(
    ("args", "code"),
    [
        (("diff", "a", "b", *SHAPE), 1),
        (("diff", "a", "b", *SHAPE, "--json"), 1),
        (("diff", "a", "b", *SHAPE, "-o", "/dev/stdout"), 1),
        (("check", "cut", *SHAPE), 1),
        (("convert", "cut", *SHAPE, "--to", "GREY", "-o", "-"), 1),
        (("decode", "cut", *SHAPE, "-o", "-"), 1),
        (("decode", "cut", *SHAPE, "--show"), 1),
        (("identify", "a", "gone", *SHAPE), 2),
    ],
)
def test_a_verdict_survives_when_nobody_reads_stdout_or_stderr(args, code):
    reader, writer = os.pipe()
    os.close(reader)
    done = spawn(*args, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == code


@pytest.mark.parametrize("columns", [24, 40, 56])
@pytest.mark.parametrize(
    "args",
    [
        ("info", "-f", "YUV420", "-s", "12000x9000", "--stride", 12288),
        ("diff", "a", "b", *SHAPE),
        ("check", "a", *SHAPE),
        ("formats", "p010"),
    ],
)
def test_a_narrow_screen_shows_the_same_numbers(monkeypatch, args, columns):
    def numbers(width):
        monkeypatch.setenv("COLUMNS", str(width))
        return sorted(NUMBER.findall(run(*args).out))

    assert numbers(columns) == numbers(200)


def test_a_terminals_edge_cuts_no_number_and_spoils_no_command(monkeypatch):
    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 40, 0, 0))
    with open(device, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", terminal)
        for length in range(1, 20):
            words = ["x" * length, "decode", "it's take 12.raw", "-s", "1920x1080", "3,110,400"]
            console.print_line(shlex.join(words))
            line = os.read(screen, 200).decode()
            while not line.endswith("\n"):
                line += os.read(screen, 200).decode()
            assert shlex.split(line) == words
            shown = "\n".join(line[at : at + 40] for at in range(0, len(line), 40))
            assert NUMBER.findall(shown) == ["12", "1920x1080", "3,110,400"]
    os.close(screen)
