"""The only code that asks which layout explains some bytes. docs/identify.md has the method."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fmtool.v4l2.spec import DumpSpec

if TYPE_CHECKING:
    from fmtool.inference.result import Identification
    from fmtool.input.source import Source


def identify(source: Source, known: DumpSpec = DumpSpec()) -> Identification:  # noqa: B008
    """What `source` holds. Every candidate agrees with all that `known` states."""
    from fmtool.inference.engine import identification  # most runs need only the sanity check

    return identification(source, known)
