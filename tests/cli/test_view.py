"""The viewer as a process on a pseudo-terminal."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import termios

import pytest

from tests.support import ENVIRONMENT, FMTOOL, ROOT, run

DUMP = "samples/vivid-YUYV-60pct-filled.raw"
OPTIONS = ("-f", "YUYV", "-s", "320x192")
LEAVES_FULL_SCREEN = b"\x1b[?1049l"


class Session:
    def __init__(self, *args, answers=b"\x1b[?62c", stdin=None):
        self.screen, self.device = pty.openpty()
        fcntl.ioctl(self.device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.modes, self.seen = termios.tcgetattr(self.device), b""
        env = ENVIRONMENT | {"TERM": "xterm", "TMUX": "", "NO_COLOR": "", "PYTHONUTF8": "1"}
        streams = {"stdin": stdin or self.device, "stdout": self.device, "stderr": self.device}
        self.process = subprocess.Popen([*FMTOOL, *args], cwd=ROOT, env=env, **streams)
        self.wait_for(b"\x1b[c")
        os.write(self.screen, answers)

    def wait_for(self, text, keys=b""):
        os.write(self.screen, keys)
        while text not in self.seen:
            assert select.select([self.screen], [], [], 60)[0], self.seen[-2000:]
            self.seen += os.read(self.screen, 1 << 16)
        self.seen = self.seen.partition(text)[2]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        os.close(self.screen)
        os.close(self.device)

    def end(self):
        code = self.process.wait(60)
        assert termios.tcgetattr(self.device) == self.modes
        return code


def test_without_a_terminal_it_points_to_decode():
    done = run("view", ROOT / DUMP)
    assert done.code == 2 and "fmtool decode" in done.err and not done.out


def test_keys_findings_errors_and_the_decode_line():
    with Session("view", DUMP, *OPTIONS) as session:
        session.wait_for("▀".encode())
        session.wait_for(b"colour twin", b"?")
        session.wait_for(b"check: frame 0", b"c")
        session.wait_for(b"160,115", b"\r")
        session.wait_for(b"is too small", b"S")
        session.wait_for(b"has no parts", b"]")
        session.wait_for(b"No such option", b"s:--nonsense\r")
        session.wait_for(LEAVES_FULL_SCREEN, b"fuyvyx\x7f\rtH:--offset 2\raq")
        session.wait_for(f"fmtool decode {DUMP} -f VYUY -s 320x191 --offset 2 --auto\r\n".encode())
        assert session.end() == 0


def test_a_pipe_in_sixels_and_a_signal():
    with (
        subprocess.Popen(["cat", ROOT / DUMP], stdout=subprocess.PIPE) as cat,
        Session("view", "-", *OPTIONS, answers=b"\x1b[?62;4c", stdin=cat.stdout) as session,
    ):
        session.wait_for(b"\x1bP0;1q")
        session.wait_for(b"YVYU", b"t")
        session.process.terminate()
        session.wait_for(LEAVES_FULL_SCREEN)
        assert session.end() == -signal.SIGTERM


@pytest.mark.parametrize(
    ("answers", "drawing"), [(b"\x1b_Gi=31;OK\x1b\\\x1b[?62c", "\x1b_Ga=T"), (b"", "▀")]
)
def test_show_asks_the_terminal_and_does_not_wait_for_a_silent_one(answers, drawing):
    with Session("decode", DUMP, *OPTIONS, "--show", answers=answers) as session:
        session.wait_for(drawing.encode())
        assert termios.tcgetattr(session.device) == session.modes
