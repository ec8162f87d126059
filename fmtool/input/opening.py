"""Opening a dump, in whatever form it arrives."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from functools import partial
from typing import Any

from fmtool.input import wrappers
from fmtool.input.source import (
    STDIN,
    FileObjectSource,
    MemorySource,
    Source,
    StreamSource,
    open_plain,
)
from fmtool.support.errors import InputError
from fmtool.v4l2.spec import DumpSpec

_NOTHING_STATED = DumpSpec()


def open_source(dump: object, stated: DumpSpec = _NOTHING_STATED, raw: bool = False) -> Source:
    """Open read-only, and unwrap unless `raw`.

    `dump` is a path (`-` is stdin), a folder or a list of paths, a buffer or a binary file.
    `stated` settles whether bytes that begin like a broken wrapper are pixels.
    """
    if isinstance(dump, list | tuple) and len(dump) == 1:
        dump = dump[0]
    is_folder = isinstance(dump, str | os.PathLike) and dump != STDIN and os.path.isdir(dump)
    if is_folder or isinstance(dump, list | tuple):
        source = _series(dump, stated, raw)
    else:
        source = _unwrapped(_as_it_is(dump), stated, () if raw else wrappers.WRAPPERS)
    source.raw = raw
    return source


def _series(dump: Any, stated: DumpSpec, raw: bool) -> Source:
    from fmtool.input import names, series

    if isinstance(dump, list | tuple):
        paths = names.in_natural_order(map(os.fsdecode, dump))
        if not paths or STDIN in paths:
            raise InputError("a list of dumps must name files, and cannot hold stdin")
        if missing := [path for path in paths if not os.path.isfile(path)]:
            raise InputError(f"cannot read {missing[0]}: it is no file")
        name = paths[0]
    else:
        name = os.path.normpath(os.fsdecode(dump))
        paths = series.files_in(name)
    if len(paths) == 1:
        return open_source(paths[0], stated, raw)
    return series.Series(
        name, paths, partial(open_source, stated=stated, raw=raw), stated.offset or 0
    )


def open_text(path: str) -> Source:
    """Open a file that is no dump, such as a log: it may be compressed, and nothing else."""
    return _unwrapped(_as_it_is(path), _NOTHING_STATED, [wrappers.COMPRESSION])


def _unwrapped(source: Source, stated: DumpSpec, kinds: Sequence[wrappers.Wrapper]) -> Source:
    try:
        source = wrappers.unwrap(source, stated, kinds) if kinds else source
        if not source.read(0, 1):
            raise InputError(
                source.damage or f"{source.name} is empty (0 bytes): the capture wrote nothing"
            )
    except BaseException:
        source.close()
        raise
    return source


def _as_it_is(dump: Any) -> Source:
    if isinstance(dump, str | os.PathLike):
        path = os.fsdecode(dump)
        source = open_plain(path)
        source.paths = () if path == STDIN else (path,)
        return source
    if isinstance(dump, bytes):
        return MemorySource(dump)
    try:
        view = memoryview(dump)
    except TypeError:
        return _file_object(dump)
    with view:
        return MemorySource(view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes())


def _file_object(file: Any) -> Source:
    if not hasattr(file, "read"):
        raise TypeError(f"a dump is a path, a buffer or a binary file, not {type(file).__name__}")
    path = getattr(file, "name", None)
    name = path if isinstance(path, str) and path else "<file>"
    if isinstance(file.read(0), str):
        raise InputError(f"{name} is open as text; open it with mode 'rb'")
    # Others, such as gzip.open()'s, say that they can seek, but do it by reading from the start.
    direct = isinstance(getattr(file, "raw", file), io.FileIO | io.BytesIO)
    if direct and file.seekable() and (source := FileObjectSource(file, name)).size:
        return source
    buffered = isinstance(file, io.BufferedReader)  # its read1 does not wait for a full count
    return StreamSource(file.read1 if buffered else file.read, lambda: None, name)
