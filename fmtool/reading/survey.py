"""What `identify` says of a file, given all that is stated about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from fmtool.inference import identify
from fmtool.inference.result import Candidate, Identification
from fmtool.input.described import saved
from fmtool.input.part import Part
from fmtool.input.source import Source
from fmtool.reading.choosing import stated_spec
from fmtool.reading.parts import Progress, agrees, parts_of, picked
from fmtool.reading.reader import Dump, needs_size
from fmtool.reading.request import Request
from fmtool.reading.resolve import unwrapping_note
from fmtool.support.diagnostics import Diagnostic
from fmtool.v4l2.spec import DumpSpec

_ODDS_OF_VERDICT = {"sure": 0.99, "likely": 0.7}  # for an answer that had no rival


@dataclass(frozen=True)
class Survey:
    file: Source
    parts: tuple[Part, ...]  # none for an ordinary dump
    part: int | None  # the one that `answer` is about
    answer: Identification
    diagnostics: tuple[Diagnostic, ...]

    def source_of(self, part: int | None) -> Source:
        """The first bytes of a part or of the file, which can be read again."""
        return _first_bytes(self.file, None if part is None else self.parts[part])

    def to_json(self) -> dict[str, Any]:
        record = self.answer.to_json()
        for candidate in record["candidates"] if self.part is not None else ():
            candidate["args"] = candidate["args"] and [*part_args(self.part), *candidate["args"]]
            # The keys have no --part, so their offset counts from the start of the file.
            candidate["offset"] += self.parts[self.part or 0].offset
        return record | {
            "wrappers": list(self.file.layers),
            "part": self.part,
            "parts": [_part_record(number, part) for number, part in enumerate(self.parts)],
        }


def survey(file: Source, request: Request, progress: Progress | None = None) -> Survey:
    parts = parts_of(file, request, progress)
    number = picked(parts, request, file.name)
    if number is None:
        answer, diagnostics = _of_whole(file, request)
    else:
        answer, diagnostics = _of_part(file, parts[number], request), []
    return Survey(file, tuple(parts), number, answer, (*unwrapping_note(file), *diagnostics))


def part_args(number: int | None) -> list[str]:
    return [] if number is None else ["--part", str(number)]


def _of_whole(file: Source, request: Request) -> tuple[Identification, list[Diagnostic]]:
    known, diagnostics = stated_spec(file, request)
    if needs_size(file.spec) or not agrees(file.spec, known):
        return identify(file, known), diagnostics
    evidence = f"the format is stated by {file.layers[-1]}"
    return _as_stated(*file.sample(), known, "sure", (evidence,)), diagnostics


def _of_part(file: Source, part: Part, request: Request) -> Identification:
    """The scan's answer, with its rivals if the part's bytes alone lead to the same."""
    inside, stated = _first_bytes(file, part), request.candidates[0]
    answer = identify(inside, stated)
    own = stated.over(part.spec)
    same = answer.candidates and answer.candidates[0].pix.args() == own.args()
    if agrees(part.spec, stated) and not (same and answer.verdict == part.verdict):
        answer = _as_stated(inside, inside.size == part.length, own, part.verdict, part.evidence)
        answer = replace(answer, colour_order=None if stated.format else part.colour_order)
    return replace(answer, size=file.size)


def _first_bytes(file: Source, part: Part | None) -> Source:
    return (part.of(file.reopen() or file.sample()[0]) if part else file).sample()[0]


def _as_stated(
    sample: Source, whole: bool, spec: DumpSpec, verdict: str, evidence: tuple[str, ...]
) -> Identification:
    dump = Dump(sample, spec)
    dump.count_rest()
    frames = dump.whole_frames if whole else None
    candidate = Candidate(spec, frames, _ODDS_OF_VERDICT.get(verdict, 0), evidence)
    return Identification(sample.name, sample.size if whole else None, verdict, (candidate,))


def _part_record(number: int, part: Part) -> dict[str, Any]:
    described = saved.to_json(part.spec)
    return {
        "offset": part.offset,
        "length": part.length,
        **{key: described[key] for key in ("format", "fourcc", "width", "height")},
        "args": [*part_args(number), *part.spec.args()],
        "verdict": part.verdict,
        "evidence": list(part.evidence),
    }
