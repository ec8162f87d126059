"""One of the several things that a file may hold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from fmtool.input.derived import Stretches, Unpacked, pieces
from fmtool.input.source import Source
from fmtool.v4l2.spec import DumpSpec


@dataclass(frozen=True)
class Part:
    offset: int  # bytes from the start of the unwrapped file
    length: int | None  # bytes; None if it runs to the end of a stream
    spec: DumpSpec  # how to read the part's own source, so any offset counts from the part
    verdict: str = "sure"  # how far `spec` can be trusted, in the words of `identify`
    evidence: tuple[str, ...] = ()

    def of(self, whole: Source) -> Source:
        """The part's bytes, with its `spec`. Closing them closes `whole`."""
        source: Source
        if whole.seekable:
            source = Stretches(whole, [(self.offset, self.length or whole.size or 0)])
        else:
            source = Unpacked(whole, partial(pieces, offset=self.offset, length=self.length))
        source.spec = self.spec
        return source
