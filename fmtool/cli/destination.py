"""Where `decode` puts its pictures: one file, a folder, a numbered pattern or stdout."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from fmtool.output.atomic import STDOUT
from fmtool.support.errors import OutputError

_FRAME_NUMBER = re.compile(r"%(0?[0-9]?)d")


class Destination(NamedTuple):
    """A path is `head`, then the frame's number if there is a `digits`, then `tail`."""

    head: str
    digits: str | None = None
    tail: str = ""
    chosen: bool = False  # by fmtool, so that it must replace nothing
    every_frame: bool = False  # what it takes when no frames are picked

    @classmethod
    def of(cls, output: str | None, stem: str, several: bool) -> Destination:
        """`several` says that the user picked more than one frame."""
        if output is None:
            return (
                cls(stem + "-", "04", ".png", True) if several else cls(stem + ".png", chosen=True)
            )
        if output == STDOUT:
            return cls(output)
        if output.endswith(os.sep) or os.path.isdir(output):
            return cls(os.path.join(output, stem + "-"), "04", ".png", True, True)
        folder, name = os.path.split(output)
        if numbered := _FRAME_NUMBER.search(name):
            head = os.path.join(folder, name[: numbered.start()])
            return cls(head, numbered[1], name[numbered.end() :], every_frame=True)
        if several and (os.path.isfile(output) or not os.path.exists(output)):
            raise OutputError(
                f"{output} can hold one picture; for several use -o DIR/ or -o f-%04d.png"
            )
        return cls(output)

    def path(self, index: int) -> str:
        number = "" if self.digits is None else format(index, self.digits + "d")
        return self.head + number + self.tail

    def make_folder(self) -> None:
        folder = os.path.dirname(self.head)
        try:
            if folder and self.digits is not None:
                os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise OutputError(f"cannot make the folder {folder}: {error.strerror}") from error
