"""Printing. Results go to stdout and remarks to stderr; text from outside stays text."""

from __future__ import annotations

import io
import itertools
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

    from fmtool.frame import Samples

_COLOURS = {"note": "36", "warning": "33", "damage": "31", "error": "1;31"}
_PROGRESS_DELAY = 1.0  # seconds of work before a bar is worth showing
_WORD = r"""\$?(?:'[^']*'|"'")+\S*|\S+"""  # as a shell sees it, so quoted spaces are inside


class _Stdout(io.FileIO):
    """A reader that stops early, such as `head`, must not change the command's exit code."""

    abandoned = False

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            _Stdout.abandoned = True
            return memoryview(data).nbytes


def outlive_reader() -> None:
    """From now on, text that nobody reads is dropped, and the command runs to its verdict."""
    old = sys.stdout
    if old is None:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
        return
    raw = io.BufferedWriter(_Stdout(old.fileno(), "w", closefd=False))
    sys.stdout = io.TextIOWrapper(raw, old.encoding, old.errors, line_buffering=old.isatty())


def reader_left() -> bool:
    return _Stdout.abandoned


def printable(text: str, keep: str = "") -> str:
    """With control characters and bytes that are not UTF-8 spelled out."""
    return "".join(c if c.isprintable() or c in keep else _escaped(c) for c in text)


def _escaped(character: str) -> str:
    stray_byte = "\udc80" <= character <= "\udcff"
    data = character.encode(errors="surrogateescape" if stray_byte else "surrogatepass")
    return "".join(f"\\x{byte:02x}" for byte in data)


def shell_word(word: str) -> str:
    """Quoted so that it can be pasted into a shell."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + printable(word.replace("\\", "\\\\").replace("'", "\\'")) + "'"


def shell_line(words: Iterable[str]) -> str:
    return " ".join(map(shell_word, words))


def as_argument(path: str) -> str:
    """A path that no command will take for an option."""
    return "./" + path if path.startswith("-") and path != "-" else path


def note(message: str) -> None:
    _remark("note", message)


def warn(message: str) -> None:
    _remark("warning", message)


def damage(message: str) -> None:
    _remark("damage", message)


def error(message: str) -> None:
    _remark("error", message)


def _remark(kind: str, message: str) -> None:
    if sys.stderr is None:
        return
    coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    label = f"\x1b[{_COLOURS[kind]}m{kind}:\x1b[0m" if coloured else f"{kind}:"
    # Only an indented line is a message's own; a bare newline came from a name.
    lines = (printable(line) for line in f"{kind}: {message}".split("\n  "))
    text = "\n".join(_spaced("  " * bool(n) + line, sys.stderr) for n, line in enumerate(lines))
    with suppress(OSError):
        print(label + text[len(kind) + 1 :], file=sys.stderr, flush=True)


def _spaced(line: str, stream: TextIO) -> str:
    """With spaces that push a number past a terminal's edge, where the edge would cut it.

    A newline would do the same, but then a command could not be pasted.
    """
    try:
        width = os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        return line
    spaced, done = "", 0
    for word in re.finditer(_WORD, line) if width else ():
        spaced += line[done : word.start()]
        room = width - len(spaced) % width
        if room < len(word[0]) <= width and any(map(str.isdigit, word[0])):
            spaced += " " * room
        spaced, done = spaced + word[0], word.end()
    return spaced + line[done:]


def print_line(text: str = "") -> None:
    """One line of a result, never wrapped, so that a command in it can be pasted."""
    encoding = sys.stdout.encoding or "utf-8"
    text = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    print(_spaced(text, sys.stdout), flush=True)


def print_json(record: dict[str, Any]) -> None:
    import json

    print(json.dumps(record), flush=True)


def rich_console(stderr: bool = False) -> Console:
    """With markup off. Pass text from outside through `printable` first."""
    from rich.console import Console

    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def table(*headers: str) -> Table:
    """fmtool's one look for a table. A header that starts with ">" is aligned right."""
    from rich import box

    from fmtool.cli.tables import WholeWordTable

    made = WholeWordTable(
        box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False
    )
    for header in headers:
        made.add_column(
            header.lstrip(">"),
            justify="right" if header.startswith(">") else "left",
            overflow="fold",
        )
    return made


def fields() -> Table:
    """A table of bold names and their values, with no header."""
    from fmtool.cli.tables import WholeWordTable

    made = WholeWordTable(box=None, show_header=False, padding=(0, 2, 0, 0), pad_edge=False)
    made.add_column(style="bold")
    made.add_column()
    return made


def show_picture(picture: Samples, columns: int | None = None, lines: int | None = None) -> None:
    """A preview on stdout, as large as the terminal or these bounds allow."""
    import shutil

    from fmtool.output.capabilities import find_terminal
    from fmtool.output.terminal import preview

    size = shutil.get_terminal_size()
    width = max(1, min(columns or size.columns, size.columns))
    height = max(1, min(lines or size.lines, size.lines - 3))
    print(preview(picture, width, height, find_terminal()), flush=True)


@contextmanager
def progress(total: int | None) -> Iterator[Callable[[], None]]:
    """Gives a function to call for each frame."""
    done = itertools.count(1)
    with meter("frames") as show:
        yield lambda: show(next(done), total)


@contextmanager
def meter(label: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to tell how much is done of how much. A terminal shows long work."""
    import time

    started, bar = time.monotonic(), None

    def show(done: int, total: int | None) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - started > _PROGRESS_DELAY and os.isatty(2):
            from rich.progress import BarColumn, MofNCompleteColumn, Progress

            columns = (label, BarColumn(), MofNCompleteColumn())
            bar = Progress(
                *columns, console=rich_console(stderr=True), transient=True, redirect_stdout=False
            )
            bar.add_task("", total=total)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()
