"""What a caller states about a dump, by options or through another tool's text."""

from __future__ import annotations

from dataclasses import dataclass, field

from fmtool.v4l2.spec import DumpSpec


@dataclass(frozen=True)
class Request:
    spec: DumpSpec = field(default_factory=DumpSpec)  # the format options
    described: tuple[DumpSpec, ...] = ()  # what --fmt-from allows, the likeliest first
    stride_is_open: bool = False  # the text of --fmt-from gives none

    @property
    def candidates(self) -> list[DumpSpec]:
        """The options over each described format. There is at least one."""
        return list(dict.fromkeys(map(self.spec.over, self.described))) or [self.spec]
