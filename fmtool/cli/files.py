"""A command's inputs and outputs. Inputs are remembered, so that no output can be one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING

import click

from fmtool.cli import console
from fmtool.cli.options import Stated
from fmtool.input.opening import open_source
from fmtool.input.source import STDIN, Source
from fmtool.output import atomic
from fmtool.reading.request import Request
from fmtool.support.diagnostics import Diagnostic, Level
from fmtool.v4l2.spec import DumpSpec

if TYPE_CHECKING:
    from fmtool.reading.resolve import Resolution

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


def request_of(stated: Stated) -> Request:
    """The format options, with the file of --fmt-from read."""
    if stated.fmt_from is None:
        return Request(stated.pix)
    from fmtool.input import described

    cache = click.get_current_context().meta.setdefault("descriptions", {})
    if stated.fmt_from not in cache:  # it may be a pipe, and several dumps may share it
        data = open_input(stated.fmt_from).read(0, described.MAX_BYTES)
        cache[stated.fmt_from] = described.read_description(data, stated.fmt_from)
    return Request(stated.pix, tuple(cache[stated.fmt_from]))


def open_dump(paths: Sequence[str], request: Request) -> Source:
    """Open a dump for the rest of the command."""
    (path,) = paths
    return open_input(path)


def resolved(
    source: Source, request: Request, *, pictures: bool = False, sanity: bool = True
) -> Resolution:
    """How to read `source`. What there is to say of that is printed."""
    from fmtool.reading.resolve import resolve

    resolution = resolve(source, request, pictures=pictures, sanity=sanity)
    tell(resolution.diagnostics, source.name)
    return resolution


def tell(diagnostics: Iterable[Diagnostic], name: str) -> None:
    """A warning names the dump that it is about."""
    for diagnostic in diagnostics:
        if diagnostic.level is Level.WARNING:
            console.warn(f"{name}: {diagnostic.message}")
        else:
            (console.note if diagnostic.level is Level.NOTE else console.damage)(diagnostic.message)


def resolve(stated: Stated, source: Source | None = None) -> DumpSpec:
    """The options over what --fmt-from says. The first frames of `source` pick among formats."""
    request = request_of(stated)
    if source is None or not request.described:
        return request.candidates[0]
    from fmtool.reading.resolve import described_spec

    spec, diagnostics = described_spec(source, request)
    tell(diagnostics, source.name)
    return spec


def complete(source: Source, pix: DumpSpec, pictures: bool = False) -> DumpSpec:
    return resolved(source, Request(pix), pictures=pictures).spec
