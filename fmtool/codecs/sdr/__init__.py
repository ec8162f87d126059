"""Software-defined radio samples. They have no frames, so `packets` only says what to do."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from fmtool.codecs.protocol import Match, Packet
from fmtool.codecs.sdr.measures import Levels
from fmtool.codecs.sdr.recognition import reading
from fmtool.codecs.sdr.samples import PLANAR_BUFFER_BYTES, Coding, Reader
from fmtool.formats import PixelFormat, sdr
from fmtool.input import framing
from fmtool.input.source import MemorySource, Source
from fmtool.support.errors import UnsupportedError
from fmtool.v4l2.spec import DumpSpec

NEEDS_SIZE = False

_WINDOWS = 3


def packets(source: Source, pix: DumpSpec) -> Iterator[Packet]:
    raise UnsupportedError(
        f"{source.name} holds radio samples, not pictures; 'fmtool info' measures them, and "
        "'fmtool decode' draws their spectrum"
    )


def signal(source: Source, pix: DumpSpec) -> Reader:
    return Reader(source, pix)


def facts(source: Source, pix: DumpSpec) -> dict[str, Any]:
    reader = Reader(source, pix)
    levels = Levels(reader.coding.parts)
    for block in reader:
        levels.add(block)
    sizeless = {"frames": None, "width": None, "height": None}
    return {**sizeless, **levels.to_json(), "trailing_bytes": reader.trailing_bytes}


def probe(source: Source, known: DumpSpec) -> Match | None:
    """Statistics are never proof."""
    if known.width:
        return None
    buffers = _windows(source, known.offset or 0)
    formats = [fmt for fmt in sdr.FORMATS if known.format in (None, fmt)]
    readings = [found for fmt in formats if (found := reading(fmt, buffers))]
    if not readings:
        return None
    # Real samples also pass in pairs, so the format with more padding goes first. After that
    # the quietest: a wrong sign or byte order makes a signal louder.
    best = min(readings, key=lambda found: (_used_share(found.fmt), found.power))
    evidence = (f"read as {best.fmt.name}, {best.evidence[0]}", *best.evidence[1:])
    return Match(DumpSpec(best.fmt, offset=known.offset), None, best.confidence, evidence)


def _used_share(fmt: PixelFormat) -> float:
    coding = Coding.of(fmt)
    return coding.bits / (8 * coding.word.itemsize)


def _windows(source: Source, offset: int) -> list[bytes]:
    size = PLANAR_BUFFER_BYTES
    if framing.is_framed(source, offset):
        head = MemorySource(source.read(offset, _WINDOWS * size))
        return [record.read(head)[0] for record in islice(framing.records(head), 64)] or [b""]
    last = max(0, ((source.size or 0) - offset) // size - 1)
    places = sorted({last * step // (_WINDOWS - 1) for step in range(_WINDOWS)})
    return [source.read(offset + place * size, size) for place in places]
