"""What `identify` answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fmtool.geometry import Layout
from fmtool.pixformat import PixFormat


@dataclass(frozen=True)
class Candidate:
    """One reading of a file. `pix` states no more than decoding needs.

    For a file that is no raw dump, `pix` has no format and `container` says what it is.
    """

    pix: PixFormat
    frames: int | None
    confidence: float
    evidence: tuple[str, ...] = ()
    container: str | None = None  # such as "PNG", "Y4M", "MP4" or "text"

    def to_json(self) -> dict[str, Any]:
        row = self.pix.format
        layout = Layout.of(self.pix) if row and row.regular and self.pix.width else None
        return {
            "format": row.name if row else self.container,
            "fourcc": row.fourcc if row else None,
            "width": self.pix.width,
            "height": self.pix.height,
            "bytesperline": list(layout.bytesperline) if layout else None,
            "scanlines": layout.scanlines if layout else None,
            "sizeimage": layout.sizeimage if layout else None,
            "offset": self.pix.offset or 0,
            "frames": self.frames,
            "confidence": round(self.confidence, 3),
            "evidence": list(self.evidence),
            "args": self.pix.args() if row else None,
        }


@dataclass(frozen=True)
class Identification:
    """The verdict (`sure`, `likely`, `unsure` or `unknown`) and the candidates, best first."""

    file: str
    size: int | None
    verdict: str
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...] = ()  # about the file as a whole: why there is no answer, say

    @property
    def trusted(self) -> bool:
        """Whether a command may go on with the first candidate."""
        return self.verdict in ("sure", "likely")

    def to_json(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "size": self.size,
            "verdict": self.verdict,
            "candidates": [candidate.to_json() for candidate in self.candidates],
            "notes": list(self.notes),
        }
