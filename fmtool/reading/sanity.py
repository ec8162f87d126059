"""May a command go ahead with a stated layout? No wrong picture should pass unremarked."""

from __future__ import annotations

import shlex

from fmtool.inference.review import review
from fmtool.input.source import Source
from fmtool.support.diagnostics import Code, Diagnostic, Level
from fmtool.v4l2.layout import Layout


def sanity_check(head: Source, layout: Layout) -> list[Diagnostic]:
    """`head` holds the first frames, without stream headers."""
    objection = review(head, layout, "decode")
    if objection is None or objection.on_purpose:
        return []
    message = "the picture may be wrong: these options explain the bytes badly; try 'fmtool check'"
    if objection.better:
        options = shlex.join(objection.better.args())
        message = f"the picture is probably wrong: the bytes look like {options}"
    return [Diagnostic(Code.WRONG_LAYOUT, Level.WARNING, message)]
