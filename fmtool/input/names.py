"""Which files of a folder or an archive are dumps, and their order."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence

# What people keep beside a dump, by how sure that is. A listing is a .txt too.
_PICTURES = (".png", ".ppm", ".pgm", ".bmp", ".tif", ".tiff", ".dng")
_NOTES = (".md", ".json", ".yaml", ".yml", ".xml", ".csv", ".sh", ".py", ".pdf", *_PICTURES)
_PERHAPS_NOTES = (".txt", ".log", ".jpg", ".jpeg", ".c", ".h")


def dumps_among(names: Iterable[str]) -> list[str]:
    """In natural order. Notes count only where there is nothing else."""
    shown = [name for name in names if not is_hidden(name)]
    likely = [name for name in shown if not is_note(name)]
    possible = [name for name in shown if not is_note(name, _NOTES)]
    return in_natural_order(likely or possible or shown)


def is_hidden(name: str) -> bool:
    return os.path.basename(name).startswith(".") or name.startswith("__MACOSX/")


def is_note(name: str, endings: tuple[str, ...] = _NOTES + _PERHAPS_NOTES) -> bool:
    base = os.path.basename(name).lower()
    return base.endswith(endings) or base.startswith(("readme", "license", "thumbs.db"))


def in_natural_order(names: Iterable[str]) -> list[str]:
    """frame-9 comes before frame-10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(24), name))


def some_of(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:3])) + (" and more" if len(names) > 3 else "")
