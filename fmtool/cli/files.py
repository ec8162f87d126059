"""A command's inputs and outputs. Inputs are remembered, so that no output can be one."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, suppress

import click

from fmtool.cli import console
from fmtool.cli.options import Stated
from fmtool.input.opening import open_source
from fmtool.input.source import STDIN, Source
from fmtool.output import atomic
from fmtool.v4l2.spec import DumpSpec

_MAX_PALETTE_BYTES = 16 << 20


def _inputs() -> set[atomic.FileId]:
    known: set[atomic.FileId] = click.get_current_context().meta.setdefault("inputs", set())
    return known


def open_input(path: str) -> Source:
    """Open a dump for the rest of the command."""
    source = open_source(path)
    click.get_current_context().call_on_close(source.close)
    with suppress(OSError):
        _inputs().add(atomic.file_id(os.fstat(0) if path == STDIN else os.stat(path)))
    return source


def check_output(path: str, replace: bool = True) -> None:
    """Fail now, before any work, if `open_output` would refuse."""
    atomic.check_output(path, _inputs(), replace)


def open_output(path: str, replace: bool = True) -> AbstractContextManager[atomic.Write]:
    """`replace` is for a name that the user gave, or for --force."""
    return atomic.open_output(path, _inputs(), replace)


def write_file(path: str, data: bytes, replace: bool = True) -> None:
    with open_output(path, replace) as write:
        write(data)


def stem_of(path: str) -> str:
    """The name that outputs of this input are given."""
    if path == STDIN:
        return "stdin"
    stem, extension = os.path.splitext(os.path.basename(path))
    return os.path.splitext(stem)[0] if extension in (".gz", ".xz", ".bz2") else stem


def read_palette(path: str | None) -> bytes | None:
    if path is None:
        return None
    from fmtool.colour.palette import parse_palette

    return parse_palette(open_input(path).read(0, _MAX_PALETTE_BYTES), path)


def resolve(stated: Stated, source: Source | None = None) -> DumpSpec:
    """The options over what --fmt-from says. The size of `source` picks among its formats."""
    if stated.fmt_from is None:
        return stated.pix
    from fmtool.input import described

    cache = click.get_current_context().meta.setdefault("descriptions", {})
    if stated.fmt_from not in cache:  # it may be a pipe, and several dumps may share it
        data = open_input(stated.fmt_from).read(0, described.MAX_BYTES)
        cache[stated.fmt_from] = described.read_description(data, stated.fmt_from)
    choices = list(dict.fromkeys(stated.pix.over(pix) for pix in cache[stated.fmt_from]))
    size = source.size - (stated.pix.offset or 0) if source and source.size else None
    pix = described.best_fitting(choices, size)
    if len({(choice.format, choice.width, choice.height) for choice in choices}) > 1:
        console.note(
            f"{stated.fmt_from} allows several formats; using {console.shell_line(pix.args())}"
        )
    return pix


def complete(source: Source, pix: DumpSpec, pictures: bool = False) -> DumpSpec:
    """`pix`, with what it lacks from `identify`. With `pictures`, a PNG and its kin pass too."""
    from fmtool.reading.reader import needs_size

    if not needs_size(pix):
        return pix
    if pictures and pix.format is None:
        from fmtool.codecs import picture

        if picture.is_picture(source):
            return DumpSpec(picture.FORMAT)
    from fmtool.reading.assume import assume

    pix, verdict = assume(source, pix)
    console.note(f"assuming {console.shell_line(pix.args())} ({verdict})")
    return pix
