"""Rows that other packages add through the entry-point group `fmtool.formats`."""

from __future__ import annotations

import warnings
from importlib.metadata import entry_points

from fmtool.formats.row import PixelFormat

GROUP = "fmtool.formats"


def plugin_rows(known: tuple[PixelFormat, ...]) -> tuple[PixelFormat, ...]:
    """The rows of every sound plugin. A broken one costs a warning and nothing else."""
    added: tuple[PixelFormat, ...] = ()
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        try:
            loaded = entry.load()
            rows = (loaded,) if isinstance(loaded, PixelFormat) else tuple(loaded)
            for place, row in enumerate(rows):
                _validate(row, known + added + rows[:place])
        except Exception as error:  # a plugin can raise anything
            warnings.warn(f"format plugin {entry.name!r} was skipped: {error}", stacklevel=1)
        else:
            added += rows
    return added


def _validate(row: object, known: tuple[PixelFormat, ...]) -> None:
    if not isinstance(row, PixelFormat):
        raise TypeError(f"{row!r} is not a PixelFormat")
    if not (row.components or row.codec or row.reason):
        raise ValueError(f"{row.name} has no planes, no codec and no reason")
    for other in known:
        if row.name.upper() == other.name.upper() or (row.code and row.code == other.code):
            raise ValueError(f"{row.name} has the name or the fourcc of {other.name}")
