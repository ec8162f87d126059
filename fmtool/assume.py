"""Going on without a format or a size, when `identify` is confident enough."""

from __future__ import annotations

import shlex

from fmtool.dump.source import Source
from fmtool.errors import InputError
from fmtool.identify import identify
from fmtool.pixformat import PixFormat
from fmtool.reader import needs_size

_MOST_SUGGESTIONS = 5


def assume(source: Source, known: PixFormat) -> tuple[PixFormat, str]:
    """`known` completed, and the verdict. Otherwise an error that lists the candidates."""
    answer = identify(source, known)
    best = answer.candidates[0] if answer.candidates else None
    if best and best.container:
        headline = f"{source.name} is {best.container}, not a raw dump"
        raise InputError("\n  ".join([headline, *best.evidence]))
    if best and answer.trusted and not needs_size(best.pix):
        return best.pix, answer.verdict
    lacking = [] if known.format else ["format (-f)"]
    lacking += [] if known.width else ["size (-s)"]
    lines = [
        f"cannot tell what {source.name} is ({answer.verdict}); give its {' and '.join(lacking)}"
    ]
    lines += answer.notes
    lines += [f"try {shlex.join(c.pix.args())}" for c in answer.candidates[:_MOST_SUGGESTIONS]]
    raise InputError("\n  ".join(lines))
