"""Picking one part of a file that holds several things."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from fmtool.input.part import TRUSTED, Part
from fmtool.input.source import Source
from fmtool.reading.assuming import assumption
from fmtool.reading.reader import needs_size
from fmtool.reading.request import Request
from fmtool.support.diagnostics import Code, Diagnostic, Level
from fmtool.support.errors import InputError
from fmtool.support.wording import plural
from fmtool.v4l2.spec import DumpSpec

Progress = Callable[[int, int | None], None]  # of the scan: bytes done, and in all


def parts_of(source: Source, request: Request, progress: Progress | None) -> list[Part]:
    """None for an ordinary dump. One that is fully described is searched only for --part."""
    stated = request.candidates[0]
    placed = source.raw or stated.offset is not None or not needs_size(stated)
    if source.spec != DumpSpec() or (placed and request.part is None):
        return []
    from fmtool.inference.scan import find_parts

    return find_parts(source, progress)


def picked(parts: Sequence[Part], request: Request, name: str) -> int | None:
    """The number that was asked for; or else the first part of the stated format and size."""
    if request.part is None:
        stated = request.candidates[0]
        agreeing = (number for number, part in enumerate(parts) if agrees(part.spec, stated))
        return next(agreeing, 0 if parts else None)
    if request.part >= (count := max(1, len(parts))):
        raise InputError(
            f"there is no part {request.part}: {name} holds {plural(count, 'part')}, counted from 0"
        )
    return request.part if parts else None


def open_part(
    source: Source, request: Request, progress: Progress | None = None
) -> tuple[Source, list[Diagnostic]]:
    """The bytes to read, which are all of `source` for an ordinary dump."""
    parts = parts_of(source, request, progress)
    number = picked(parts, request, source.name)
    if number is None:
        return source, []
    part = parts[number]
    inside = part.of(source)
    message = f"reading part {number} of {source.name}, from byte {part.offset:,}"
    if part.verdict not in TRUSTED:
        inside.spec = DumpSpec()
    elif request.candidates[0] == DumpSpec():
        message += f", as {assumption(part.spec, part.verdict, part.colour_order)}"
    if len(parts) > 1 and request.part is None:
        message += f"\n  It has {len(parts)} parts: 'fmtool identify' lists them; --part picks one."
    return inside, [Diagnostic(Code.PART_CHOSEN, Level.NOTE, message)]


def agrees(spec: DumpSpec, stated: DumpSpec) -> bool:
    same_size = stated.width is None or (stated.width, stated.height) == (spec.width, spec.height)
    return same_size and stated.format in (None, spec.format)
