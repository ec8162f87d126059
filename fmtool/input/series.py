"""A folder or several files, as yavta and cam write them: one frame in each.

They are given out as the records of `v4l2-ctl --stream-to-hdr`, so that a file of the wrong
size spoils only its own frame.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

from fmtool.input import framing, names
from fmtool.input.derived import Damage, Made
from fmtool.input.source import Source
from fmtool.support.errors import FmtoolError, InputError, LimitError
from fmtool.support.wording import plural

_MAX_FILE_BYTES = 256 << 20


def files_in(folder: str) -> list[str]:
    try:
        with os.scandir(folder) as entries:
            files = names.dumps_among(entry.path for entry in entries if entry.is_file())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    if not files:
        raise InputError(f"cannot read {folder}: it is a directory with no files in it")
    if len(kinds := {os.path.splitext(file)[1].strip(".0123456789") for file in files}) > 1:
        raise InputError(
            f"cannot read {folder}: it is a directory with files of several kinds "
            f"({names.some_of(sorted(kinds))}); name the frames, as in {folder}/*.raw"
        )
    return files


class Series(Made):
    """`open_file` opens and unwraps one file. `skipped` bytes are left out of each."""

    def __init__(
        self, name: str, paths: Sequence[str], open_file: Callable[[str], Source], skipped: int
    ) -> None:
        super().__init__(self._records(), lambda: None, name)
        self.paths, self._open_file, self._skipped = tuple(paths), open_file, skipped
        with closing(open_file(paths[0])) as first:
            self.wrapper, self._first_spec = first.wrapper, first.spec
            self.spec = replace(first.spec, offset=None)
            each = "" if first.raw else ", one frame each"
            self.layers = (plural(len(paths), "file") + each, *first.layers)

    def reopen(self) -> Source:
        return Series(self.name, self.paths, self._open_file, self._skipped)

    def _records(self) -> Iterator[bytes]:
        yield bytes(self._skipped)  # the reader will step over these
        for path in self.paths:
            try:
                with closing(self._open_file(path)) as file:
                    yield from self._record(file)
                    self._loss = self._loss or file.damage
            except FmtoolError as error:
                self._loss = self._loss or f"a frame is left out: {error}"

    def _record(self, file: Source) -> Iterator[bytes]:
        if file.spec != self._first_spec:
            raise Damage(f"the header of {file.name} states another format than the first file's")
        start = self._skipped or file.spec.offset or 0
        if file.raw or framing.is_framed(file, start):
            yield from file.chunks(start)
            return
        data = file.read(start, _MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise LimitError(f"{file.name} is over the {_MAX_FILE_BYTES >> 20} MiB of one frame")
        yield framing.MAGIC + len(data).to_bytes(4, "big")
        yield data
