"""What `identify` says of a file, given all that is stated about it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fmtool.inference import Candidate, Identification, identify
from fmtool.input.source import Source
from fmtool.reading.choosing import stated_spec
from fmtool.reading.reader import Dump
from fmtool.reading.request import Request
from fmtool.reading.resolve import unwrapping_note
from fmtool.support.diagnostics import Diagnostic
from fmtool.v4l2.layout import try_layout
from fmtool.v4l2.spec import DumpSpec


@dataclass(frozen=True)
class Survey:
    source: Source  # that `answer` is about
    answer: Identification
    diagnostics: tuple[Diagnostic, ...]

    def to_json(self) -> dict[str, Any]:
        return {**self.answer.to_json(), "wrappers": list(self.source.layers)}


def survey(source: Source, request: Request) -> Survey:
    known, diagnostics = stated_spec(source, request)
    if try_layout(source.spec) and try_layout(known):
        answer = _as_described(source, known, f"its header gives the format: {source.layers[-1]}")
    else:
        answer = identify(source, known)
    return Survey(source, answer, (*unwrapping_note(source), *diagnostics))


def _as_described(source: Source, spec: DumpSpec, evidence: str) -> Identification:
    sample, whole = source.sample()
    dump = Dump(sample, spec)
    dump.count_rest()
    candidate = Candidate(spec, dump.whole_frames if whole else None, 1.0, (evidence,))
    return Identification(source.name, sample.size if whole else None, "sure", (candidate,))
