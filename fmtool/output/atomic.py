"""Writing results so that no input is harmed and no half-written file stays."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from fmtool.input.source import widen_pipe
from fmtool.support.errors import OutputError

STDOUT = "-"
_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/fd/", "/proc/self/fd/")

FileId = tuple[int, int]
Write = Callable[[Any], None]  # takes bytes or a contiguous array


def file_id(status: os.stat_result) -> FileId:
    """The same for every name of a file."""
    return status.st_dev, status.st_ino


def check_output(path: str, inputs: Container[FileId], replace: bool = True) -> None:
    """Refuse a path that is an input, a directory or a terminal, or that must not be replaced."""
    name = "stdout" if path == STDOUT else path
    try:
        status = os.fstat(1) if path == STDOUT else os.stat(path)
    except OSError:
        return  # opening it will say why, if it cannot be made
    if (
        file_id(status) in inputs
        and not stat.S_ISSOCK(status.st_mode)
        and not stat.S_ISCHR(status.st_mode)
    ):
        raise OutputError(f"{name} is an input, and fmtool never writes to one; choose another -o")
    if stat.S_ISDIR(status.st_mode):
        raise OutputError(f"cannot write {name}: it is a directory; name a file")
    if path == STDOUT and os.isatty(1):
        raise OutputError("stdout is a terminal, and this output is binary; redirect it or use -o")
    if not replace and path != STDOUT:
        raise OutputError(f"{name} exists; replace it with --force, or name a file with -o")


@contextmanager
def open_output(path: str, inputs: Container[FileId] = (), replace: bool = True) -> Iterator[Write]:
    """A regular file appears whole when the block ends; stdout, a FIFO or a device is direct.

    A reader that stops early ends the block and no more, so that the caller gives its verdict.
    """
    check_output(path, inputs, replace)
    try:
        if path == STDOUT:
            widen_pipe(1)
            yield partial(_write_all, 1)
        elif path.startswith(_DESCRIPTOR_PATHS) or (
            os.path.exists(path) and not os.path.isfile(path)
        ):
            yield from _in_place(path)
        else:
            yield from _by_rename(os.path.realpath(path))
    except BrokenPipeError:
        pass
    except OSError as error:
        name = "stdout" if path == STDOUT else path
        raise OutputError(f"cannot write {name}: {error.strerror}") from error


def _in_place(path: str) -> Iterator[Write]:
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_NOCTTY)
    try:
        if os.isatty(descriptor):
            raise OutputError(f"{path} is a terminal, and this output is binary; name a file")
        widen_pipe(descriptor)
        yield partial(_write_all, descriptor)
    finally:
        os.close(descriptor)


def _by_rename(path: str) -> Iterator[Write]:
    partial_path = os.path.join(os.path.dirname(path), f".fmtool-{os.urandom(6).hex()}.part")
    try:
        descriptor = os.open(partial_path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        try:
            with suppress(OSError):
                os.fchmod(descriptor, stat.S_IMODE(os.stat(path).st_mode))
            yield partial(_write_all, descriptor)
        finally:
            os.close(descriptor)
        os.replace(partial_path, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial_path)
        raise


def _write_all(descriptor: int, data: Any) -> None:
    rest = memoryview(data).cast("B")
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # a parent process left the pipe non-blocking
            import select

            select.select([], [descriptor], [])
