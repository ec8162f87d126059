"""How the terminal on stdout can draw. Only the terminal itself knows that, over SSH."""

from __future__ import annotations

import fcntl
import os
import re
import select
import struct
import sys
import termios
import time
import tty
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

_SECONDS_TO_ANSWER = 0.5
# A kitty image query; the size of a cell; sixel's colours and size; then the device attributes,
# which every terminal answers. The end wipes out whatever a terminal printed instead.
_QUESTIONS = (
    b"\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\\x1b[16t\x1b[?1;1;0S\x1b[?2;1;0S\x1b[c\r\x1b[K"
)
_ATTRIBUTES = re.compile(rb"\x1b\[\?([\d;]*)c")
_HAS_SIXEL = b"4"
_SMALL_CELL = (8, 16)


class Drawing(Enum):
    TEXT = auto()
    INDEXED_COLOUR = auto()  # half blocks
    TRUE_COLOUR = auto()  # half blocks
    SIXEL = auto()
    KITTY = auto()


class Terminal(NamedTuple):
    drawing: Drawing
    unicode: bool = True
    cell: tuple[int, int] = (1, 2)  # dots in a character, across and down
    sixel_colours: int = 256
    sixel_size: tuple[int, int] = (4096, 4096)

    @property
    def has_pixels(self) -> bool:
        return self.drawing in (Drawing.SIXEL, Drawing.KITTY)


def find_terminal() -> Terminal:
    env, name = os.environ, os.environ.get("TERM", "")
    if env.get("NO_COLOR") or name == "dumb":
        return Terminal(Drawing.TEXT)
    true_colour = env.get("COLORTERM") in ("truecolor", "24bit")
    unicode = "utf" in (sys.stdout.encoding or "").lower()
    blocks = Terminal(Drawing.TRUE_COLOUR if true_colour else Drawing.INDEXED_COLOUR, unicode)
    # A multiplexer may answer for a terminal that it then does not pass pictures to.
    no_pixels = env.get("TMUX") or name.startswith(("tmux", "screen", "linux"))
    if no_pixels or env.get("FMTOOL_HALF_BLOCKS") or not sys.stdout.isatty():
        return blocks
    return from_answers(_answers(), _cell_size()) or blocks


def from_answers(answers: bytes, cell: tuple[int, int] | None) -> Terminal | None:
    """None if the terminal has no real pixels."""

    def numbers(pattern: bytes) -> list[int]:
        match = re.search(rb"\x1b\[" + pattern.replace(b"N", rb"([1-9]\d{0,4})"), answers)
        return [int(number) for number in match.groups()] if match else []

    height, width = numbers(b"6;N;Nt") or (_SMALL_CELL[::-1])
    if b"\x1b_Gi=31;OK" in answers:
        return Terminal(Drawing.KITTY, cell=cell or (width, height))
    attributes = _ATTRIBUTES.search(answers)
    if not attributes or _HAS_SIXEL not in attributes[1].split(b";")[1:]:
        return None
    terminal = Terminal(Drawing.SIXEL, cell=cell or (width, height))
    if colours := numbers(rb"\?1;0;NS"):
        terminal = terminal._replace(sixel_colours=max(2, min(colours[0], 256)))
    if size := numbers(rb"\?2;0;N;NS"):
        terminal = terminal._replace(sixel_size=(size[0], size[1]))
    return terminal


def open_terminal() -> int:
    """A descriptor that reads from the terminal on stdout, since stdin may be a dump."""
    try:
        return os.open(os.ttyname(1), os.O_RDWR | os.O_NOCTTY)
    except OSError:  # after su, the device belongs to another user
        return os.open("/dev/tty", os.O_RDWR)


def _cell_size() -> tuple[int, int] | None:
    lines, columns, width, height = struct.unpack(
        "4H", fcntl.ioctl(1, termios.TIOCGWINSZ, bytes(8))
    )
    return (
        (width // columns, height // lines) if 0 < columns < width and 0 < lines < height else None
    )


@cache
def _answers() -> bytes:
    with suppress(OSError):
        if os.tcgetpgrp(1) != os.getpgrp():  # a background job that asks is stopped
            return b""
    with suppress(OSError, termios.error), open(open_terminal(), "r+b", buffering=0) as device:
        before = termios.tcgetattr(device)
        try:
            tty.setcbreak(device.fileno(), termios.TCSANOW)
            if select.select([device], [], [], 0)[0]:  # what was typed ahead must not be eaten
                return b""
            device.write(_QUESTIONS)
            answers, deadline = b"", time.monotonic() + _SECONDS_TO_ANSWER
            while not _ATTRIBUTES.search(answers) and (left := deadline - time.monotonic()) > 0:
                if select.select([device], [], [], left)[0]:
                    answers += device.read(1)
            return answers
        finally:
            termios.tcsetattr(device, termios.TCSANOW, before)
    return b""
