"""One file for each detector. `registry` puts them in order."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from fmtool.check.finding import Finding
from fmtool.check.view import View


class Detector(Protocol):
    """Its memory must not grow with the stream. It does not know what other detectors found."""

    def add(self, view: View) -> Iterable[Finding]:
        """What is sure now, with its frames. Frames that were spoiled earlier never arrive."""

    def end(self) -> Iterable[Finding]:
        """What had to wait for the end of the dump."""
        return ()
