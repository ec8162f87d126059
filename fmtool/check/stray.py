"""`stray-bytes`: a tool's messages or progress marks went into the same file as its frames."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import NamedTuple

from fmtool.check.codes import Kind
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.input.newlines import source_of_pieces
from fmtool.input.source import Source
from fmtool.support.wording import plural

# C's stdout holds back the last part of a block, so what goes to stderr lands before that part.
_BLOCKS = (1, 4096)
_MARKS = b"<.KPB"  # v4l2-ctl prints <, or the type of a coded frame; the kernel's example a dot
_LINES = re.compile(rb"(?:[\t -~]{4,400}(?:\r?\n+|\r))+")
_TOOL_WORDS = re.compile(
    rb"(?i) fps|frame|buffer|stream|video|format|error|warning|failed|device|captur|vidioc|pipeline"
)
_LONGEST = 1 << 14
_GAPS_OF_A_FILE, _GAPS_OF_A_STREAM = 10_000, 4
_SHOWN = 40


class _Habit(NamedTuple):
    """Where a tool's output lands."""

    frame_size: int
    block: int
    mark: bytes  # printed after every frame; may be empty

    def frame_bytes_before(self, gap: int) -> int:
        """Gap 0 is before the first frame."""
        return gap * self.frame_size // self.block * self.block

    def text_in(self, data: bytes, gap: int) -> bytes:
        """The stray bytes that `data` starts with."""
        if lines := _LINES.match(data):
            return lines[0]
        return self.mark if gap and data.startswith(self.mark) else b""


class StrayBytes:
    """`source` gives the frames alone; the finding covers what was read of it."""

    def __init__(self, source: Source, habit: _Habit) -> None:
        self._origin, self._habit = source, habit
        self.source = source_of_pieces(self._frames(), source)
        self._first: tuple[int, bytes] | None = None
        self._bytes = self._places = 0
        self._shifts_frames = False

    @classmethod
    def find(cls, source: Source, frame_size: int) -> StrayBytes | None:
        if source.size is not None and source.size % frame_size == 0:
            return None
        for block in _BLOCKS if frame_size > _BLOCKS[-1] else _BLOCKS[:1]:
            byte = source.read(frame_size // block * block, 1)
            habit = _Habit(frame_size, block, byte if byte in _MARKS else b"")
            if _explains(source, habit):
                return cls(source, habit)
        return None

    def findings(self) -> Iterator[Finding]:
        if self._first is None:
            return
        offset, text = self._first
        shown = text[:_SHOWN].decode().strip()
        yield Finding(
            Kind.STRAY_BYTES,
            ERROR if self._shifts_frames else WARNING,
            f"Text takes up {plural(self._bytes, 'byte')} in {plural(self._places, 'place')}, "
            f"first {shown!r} at byte {offset:,}. The frames were checked without it.",
            "A tool's messages went into the dump. Capture again without 2>&1 or ssh -t, or "
            "have the tool write to a file of its own.",
            details={"bytes": self._bytes, "places": self._places, "offset": offset, "text": shown},
        )

    def _frames(self) -> Iterator[bytes]:
        source, at = self._origin, 0
        for offset, text in _gaps(source, self._habit, source.read):
            data = source.read(at, offset - at)
            at = offset + len(text)
            source.release(at)
            self._shifts_frames |= bool(self._first and data)
            if text:
                self._first = self._first or (offset, text)
                self._bytes += len(text)
                self._places += 1
            yield data


def _gaps(
    source: Source, habit: _Habit, read: Callable[[int, int], bytes]
) -> Iterator[tuple[int, bytes]]:
    """The offset and the stray bytes of each gap between frames, and of one past the end."""
    skipped = 0
    for gap in count():
        offset = habit.frame_bytes_before(gap) + skipped
        data = read(offset, _LONGEST)
        text = habit.text_in(data, gap)
        # v4l2-ctl ends its row of marks when it stops.
        rest = habit.frame_size * gap - habit.frame_bytes_before(gap)
        if text and data[len(text) :].startswith(b"\n") and len(data) == len(text) + 1 + rest:
            text += b"\n"
        yield offset, text
        if not data:
            return
        skipped += len(text)


def _explains(source: Source, habit: _Habit) -> bool:
    """Pixels can look like text, so it takes a tool's words, the exact size, or many marks."""
    size = source.size
    most = _GAPS_OF_A_FILE if size else _GAPS_OF_A_STREAM if habit.mark else 2
    texts = [text for _, text in islice(_gaps(source, habit, source.read_some), most)]
    total = sum(map(len, texts))
    if any(_TOOL_WORDS.search(text) for text in texts):
        return True
    if size and total > 1 and (size - total) % habit.frame_size == 0:
        return True
    if not habit.mark or len(texts) < _GAPS_OF_A_STREAM or not all(texts[1:_GAPS_OF_A_STREAM]):
        return False
    first = habit.frame_bytes_before(1)
    pixels = source.read(0, 8) if habit.block == 1 else source.read(first - 8, 8)
    return all(abs(pixel - habit.mark[0]) > 4 for pixel in pixels + source.read(first + 1, 8))
