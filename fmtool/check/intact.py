"""The frames on which levels, bits and colours are judged."""

from __future__ import annotations

from fmtool.check.finding import Finding
from fmtool.check.view import View

_MEASUREMENTS = ("palette", "depth", "touch")  # families whose samples are not amounts of light


class IntactFrames:
    """The first and last frame that a detector judged, for its findings about all of them."""

    def __init__(self) -> None:
        self.first: int | None = None
        self._last = 0

    def admit(self, view: View) -> bool:
        """Counts the frame, if it holds amounts of light."""
        if view.main_histogram is None or view.picture.format.family in _MEASUREMENTS:
            return False
        self.first = view.number if self.first is None else self.first
        self._last = view.number
        return True

    def placed(self, finding: Finding) -> Finding:
        return finding.at(self.first or 0, self._last)
