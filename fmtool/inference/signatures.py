"""Naming a file by its markers: containers first, then the `probe` of every codec."""

from __future__ import annotations

from collections.abc import Iterator

from fmtool.codecs.protocol import Match, codec_of
from fmtool.formats import PixelFormat, all_formats
from fmtool.formats.table import BUILT_IN
from fmtool.inference.containers import container_of
from fmtool.inference.result import Candidate
from fmtool.input.source import Source
from fmtool.support.errors import FmtoolError
from fmtool.v4l2.spec import DumpSpec

PROOF = 0.99


def by_signature(source: Source, known: DumpSpec) -> list[Candidate]:
    """What a seekable source says of itself, best first. All agree with what `known` states."""
    found = []
    if known.format is None and (container := container_of(source, known.offset or 0)):
        if container.confidence >= PROOF:
            return [container]  # whatever codec is inside, the file is not a dump of it
        found.append(container)
    for match in _matches(source, known):
        if _agrees(match.pix, known):
            found.append(Candidate(known.over(match.pix), *match[1:]))
    found.sort(key=lambda candidate: -candidate.confidence)
    return found[:1] if found and found[0].confidence >= PROOF else found


def _matches(source: Source, known: DumpSpec) -> Iterator[Match]:
    rows = [known.format] if known.format else all_formats()
    for row in {row.codec: row for row in rows if row.codec}.values():
        if match := _probe(row, source, known):
            yield match


def _probe(row: PixelFormat, source: Source, known: DumpSpec) -> Match | None:
    try:
        probe = getattr(codec_of(row), "probe", None)
        return probe(source, known) if probe else None
    except FmtoolError:
        return None  # what is known does not suit this codec
    except Exception:
        if row in BUILT_IN:
            raise
        return None  # a broken plugin must not stop every identification


def _agrees(pix: DumpSpec, known: DumpSpec) -> bool:
    pairs = ((pix.format, known.format), (pix.width, known.width), (pix.height, known.height))
    return all(None in pair or pair[0] == pair[1] for pair in pairs)
