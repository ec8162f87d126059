"""A pass over the frames of a dump, with printed remarks, a progress bar and an exit code."""

from __future__ import annotations

from collections.abc import Iterator

import click

from fmtool.cli import console, files
from fmtool.reading.reader import Dump
from fmtool.reading.run import Result, Run, Work
from fmtool.support.parallel import LARGE_FRAME_PIXELS
from fmtool.support.selection import Selection


class FrameRun(Run):
    def __init__(self, dump: Dump) -> None:
        pixels = (dump.pix.width or 0) * (dump.pix.height or 0)
        super().__init__(dump, files.tell, threads=pixels <= LARGE_FRAME_PIXELS)

    def results(
        self, wanted: Selection, work: Work[Result], most: int | None = None
    ) -> Iterator[tuple[int, Result]]:
        total = sum(1 for _ in wanted.below(self.dump.seen)) if self.dump.complete else None
        with console.progress(total) as advance:
            for result in super().results(wanted, work, most):
                advance()
                yield result

    def finish(self) -> None:
        """Say what is left to say, and exit 1 if damage was salvaged."""
        super().finish()
        if self.damaged:
            click.get_current_context().exit(1)
