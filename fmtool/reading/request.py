"""What a caller states about a dump, by options or through another tool's text."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from fmtool.input.opening import open_source
from fmtool.input.source import Source
from fmtool.input.wrappers import unwrap
from fmtool.support.diagnostics import Diagnostic
from fmtool.v4l2.spec import DumpSpec

if TYPE_CHECKING:
    from fmtool.input.described import Description


class Choice(NamedTuple):
    """One format that the options and the text of --fmt-from allow."""

    spec: DumpSpec
    stride_stated: bool = True  # or else the rows may have any padding
    diagnostics: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True)
class Request:
    """The format options. Each field but `spec` is named as its option is."""

    spec: DumpSpec = field(default_factory=DumpSpec)
    fmt_from: Description | None = None
    part: int | None = None
    raw: bool = False
    undo_crlf: bool = False

    @property
    def choices(self) -> list[Choice]:
        """The options over each format of `fmt_from` that agrees with them; at least one."""
        spec, described = (
            self.spec,
            self.fmt_from.candidates if self.fmt_from else (),
        )
        described = tuple(c for c in described if c.spec.format == spec.format) or described
        size = spec.width, spec.height
        described = (
            tuple(c for c in described if (c.spec.width, c.spec.height) == size) or described
        )
        merged: dict[DumpSpec, Choice] = {}
        for found in described:
            stride_stated = found.stride_stated or bool(spec.bytesperline)
            choice = Choice(spec.over(found.spec), stride_stated, found.diagnostics)
            merged.setdefault(choice.spec, choice)
        return list(merged.values()) or [Choice(spec)]

    @property
    def candidates(self) -> list[DumpSpec]:
        return [choice.spec for choice in self.choices]

    def open(self, dump: object) -> Source:
        """The unwrapped bytes of `dump`, with all their parts."""
        stated = self.candidates[0]
        source = open_source(dump, stated, self.raw)
        if not self.undo_crlf:
            return source
        from fmtool.input.newlines import without_added_returns

        with ExitStack() as on_failure:
            on_failure.callback(source.close)
            source = without_added_returns(source)
            if not self.raw and source.spec == DumpSpec():  # the added bytes can hide a header
                source = unwrap(source, stated)
            on_failure.pop_all()
        return source


def read_fmt_from(source: Source) -> Description:
    from fmtool.input.described import MAX_BYTES, read_description

    return read_description(source.read(0, MAX_BYTES + 1), source.name)
