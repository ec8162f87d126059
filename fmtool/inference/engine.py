"""`identify`: signatures first, then the search for rows, and a verdict on the two."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from fmtool.inference import explain, fitting, priors
from fmtool.inference.data import Data, Joined
from fmtool.inference.result import Candidate, Identification
from fmtool.inference.search import Search
from fmtool.inference.signatures import PROOF, by_signature
from fmtool.inference.stacks import Extent
from fmtool.inference.verdict import Ranking
from fmtool.input import framing
from fmtool.input.source import Source
from fmtool.v4l2.spec import DumpSpec

_LIKELY_SIGNATURE = 0.7
_LEAST_BYTES = 256
_MOST_CANDIDATES = 12


class _Answer(NamedTuple):
    verdict: str
    candidates: list[Candidate]
    notes: list[str]
    convincing: bool = False  # rows plainly show, whatever their format


def identify(source: Source, known: DumpSpec = DumpSpec()) -> Identification:  # noqa: B008
    """What `source` holds. Every candidate agrees with all that `known` states."""
    sample, whole = source.sample()
    signed = by_signature(sample, known)
    claim = signed[0] if signed else None
    # At the very edge of proof are vendor formats whose marks a dark picture can mimic.
    beyond_doubt = claim is not None and claim.confidence > PROOF
    answer = _Answer("unknown", [], [])
    if not beyond_doubt and (known.format is None or known.format.regular):
        answer = _as_pixels(sample, known, whole, priors.Hints.of(source.name))
    if claim:
        answer = _settled(signed, answer)
    verdict, candidates, notes, _ = answer
    if not whole:
        candidates = [replace(candidate, frames=None) for candidate in candidates]
        notes.append(f"only the first {sample.size:,} bytes of the stream were looked at")
    size = sample.size if whole else None
    return Identification(
        source.name, size, verdict, tuple(candidates[:_MOST_CANDIDATES]), tuple(notes)
    )


def _settled(signed: list[Candidate], pixels: _Answer) -> _Answer:
    """Between what markers or statistics claim, and what the search for rows found."""
    claim = signed[0]
    proved = claim.confidence >= PROOF
    # Rows show in uncompressed samples, whatever their order; never in a bit stream.
    uncompressed = claim.pix.format is not None and claim.pix.format.can_encode
    if pixels.verdict == "sure" or (pixels.convincing and not (proved and uncompressed)):
        return pixels
    if proved and not pixels.convincing:
        return _Answer("sure", signed, [])
    likely = claim.confidence >= _LIKELY_SIGNATURE
    rest = pixels.candidates if proved or not likely else []
    return _Answer("likely" if likely else "unsure", signed + rest, [])


def _as_pixels(source: Source, known: DumpSpec, whole: bool, hints: priors.Hints) -> _Answer:
    payload, extent = _unframed(source, known.offset or 0, whole)
    inner = replace(known, offset=0) if extent.buffers else known
    data = Data(payload)
    ranking = None
    if data.size - (inner.offset or 0) >= _LEAST_BYTES:
        ranking = Ranking(Search(data, inner, extent), hints)
    if ranking and ranking.sees_rows:
        verdict, notes = ranking.verdict, explain.doubts(ranking)
        candidates = [
            Candidate(
                fitting.least(reading.pix, known, bool(extent.buffers)),
                fitting.count_frames(data.size, reading.layout),
                confidence,
                explain.evidence(ranking, reading),
            )
            for reading, confidence in ranking.listed[:_MOST_CANDIDATES]
        ]
    else:
        verdict, candidates = fitting.by_size(data.size, inner, extent, hints)
        candidates = [replace(c, pix=replace(c.pix, offset=known.offset)) for c in candidates]
        notes = [explain.no_rows(data, inner.offset or 0, bool(candidates))]
    return _Answer(verdict, candidates, notes, bool(ranking and ranking.is_convincing))


def _unframed(source: Source, offset: int, whole: bool) -> tuple[Source, Extent]:
    """The buffers of `--stream-to-hdr` records without their headers; or the source itself."""
    if framing.is_framed(source, offset):
        records = list(framing.records(source, offset, framing.count_planes(source, offset)))
        sizes = [record.sizes for record in records]
        usual = max(dict.fromkeys(sizes), key=sizes.count, default=())
        if usual and all(usual):
            spans = [span for record in records if record.sizes == usual for span in record.planes]
            return Joined(source, spans), Extent(whole, usual)
    return source, Extent(whole)
