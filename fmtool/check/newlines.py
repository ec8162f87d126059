"""`newline-translation`: the dump was handled as text, which added or removed 0d before 0a."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.finding import ERROR, Finding
from fmtool.input.newlines import CR, LF, returns_before_each_newline
from fmtool.input.source import CHUNK, Source
from fmtool.support.wording import plural

_MOST_READ = 64 << 20
_LEAST_CONTEXTS = 12  # different pairs of bytes around 0d 0a; a flat colour has only one
_LEAST_EXPECTED = 6  # chance gives none of these in one file of 400
_ADVICE = (
    "Capture again through a binary channel: ssh without -t, adb exec-out in place of adb shell, "
    'fopen with "wb", FTP in binary mode, or "-text" in .gitattributes.'
)


def newline_translation(source: Source, start: int, frame_size: int | None) -> Finding | None:
    """`details["returns"]` is how many 0d bytes to take from before each 0a, if that is exact."""
    size = None if source.size is None else source.size - start
    if size is None or frame_size is None:
        data = source.read(start, min(frame_size, CHUNK)) if frame_size else source.read_some(start)
        return _added(data, None)
    surplus = size % frame_size
    if not surplus:
        return None
    data = source.read(start, _MOST_READ)
    whole = len(data) == size
    return _added(data, frame_size if whole else None) or (
        _removed(data, frame_size - surplus) if whole else None
    )


def _added(data: bytes, frame_size: int | None) -> Finding | None:
    """`frame_size` is given where `data` is the whole dump."""
    returns = returns_before_each_newline(data)
    if not returns or data.find(LF) == len(data) - 1:
        return None
    count = data.count(LF)
    fits = frame_size is not None and (len(data) - returns * count) % frame_size == 0
    pieces = data.split(CR * returns + LF, 1000)
    contexts = {(before[-1:], after[:1]) for before, after in pairwise(pieces)}
    if not fits and len(contexts) < _LEAST_CONTEXTS:
        return None
    evidence = f"Every 0a byte follows {' '.join(['0d'] * returns)} ({count:,} were looked at)."
    if fits:
        evidence += " Without those 0d bytes the dump is a whole number of frames."
    # git and unix2dos leave a 0d 0a that was in the data alone, so undoing them loses its 0d.
    exact = fits or frame_size is None
    return Finding(
        Kind.NEWLINES,
        ERROR,
        evidence,
        f"The dump was handled as text. {_ADVICE}"
        + " For this file, --undo-crlf takes the added bytes out." * exact,
        details={"bytes_added": returns * count, "returns": returns if exact else 0},
    )


def _removed(data: bytes, missing: int) -> Finding | None:
    """A picture holds about as many of each byte, or pair of bytes, as of those next in value."""
    values = np.frombuffer(data, np.uint8)
    returns = data.count(CR)
    usual_returns = min(data.count(b"\x0c"), data.count(b"\x0e"))
    before_newline = np.bincount(values[:-1][values[1:] == LF[0]], minlength=256)
    if not returns:
        what, seen, expected = "0d", 0, usual_returns
    elif 2 * returns > usual_returns - missing:
        what, seen = "0d 0a", int(before_newline[0x0D])
        expected = int(min(before_newline[0x0C], before_newline[0x0E]))
    else:
        return None
    lacking = expected - seen
    if lacking < _LEAST_EXPECTED or seen > expected / 2 or not lacking / 2 < missing < 3 * lacking:
        return None
    return Finding(
        Kind.NEWLINES,
        ERROR,
        f"The dump is {plural(missing, 'byte')} short. It holds {what} {plural(seen, 'time')}, "
        f"where the neighbouring values suggest about {expected:,}.",
        "The dump was handled as text, which removed 0d bytes. Their places are lost, so that "
        f"cannot be undone. {_ADVICE}",
        details={"bytes_removed": missing, "returns": 0},
    )
