"""One fault gives one finding: which findings are only echoes of another."""

from __future__ import annotations

from fmtool.check.finding import NOTE, Finding

# A finding's kind is its code, except for these; see `_kind`.
_WRONG_LAYOUT = "another layout seems better, but the frames were not read in it"
_UNEXPLAINED = "no layout explains the bytes"
_TEXT_DAMAGE = "newlines were translated, and that was not undone"
_NOISY_LINE = "a data line flips now and then"

LAYOUT = {"format-mismatch", "stride-mismatch", "plane-offset", "bit-alignment", "byte-order"}
_SIZE = {"truncated", "trailing-bytes"}
_PLACE = {"slipped-data", "frame-roll", "unwritten-rows", "embedded-rows", "padding-written"}
_LEVELS = {"range-mismatch", "clipping", "hot-pixels", "colour-order"}
_DETAILS = _LEVELS | {"frame-roll", "embedded-rows", "padding-written"}
_DAMAGE = {"jpeg-damage", "s5c-damage", "bitstream-damage", "stream-header"}
_BITS = {"stuck-bit", "swapped-bits", _NOISY_LINE}
_PICTURE = {"no-picture", "missing-field", "torn-frame"} | _PLACE | _LEVELS | _BITS

# Each kind of finding, and the kinds that it explains away. Causes come before their effects, and
# a finding that was explained away explains nothing.
_EXPLAINS = {
    _TEXT_DAMAGE: {_WRONG_LAYOUT, _UNEXPLAINED} | LAYOUT | _SIZE | _DAMAGE | _PICTURE,
    "missing-field": {_WRONG_LAYOUT, _UNEXPLAINED} | _PICTURE,
    _WRONG_LAYOUT: {"no-picture", "swapped-bits", _NOISY_LINE} | _DETAILS,
    "swapped-bits": {_UNEXPLAINED} | _PICTURE,
    "no-picture": {_UNEXPLAINED} | LAYOUT | _PICTURE,
    "stuck-bit": {_UNEXPLAINED, _NOISY_LINE} | _LEVELS,
    _NOISY_LINE: {_UNEXPLAINED} | _PICTURE,
    "slipped-data": {_UNEXPLAINED, "frame-roll", "padding-written"} | _LEVELS,
    "torn-frame": {"frame-roll"},
    "unwritten-rows": {_UNEXPLAINED, "frame-roll"},
    _UNEXPLAINED: _DETAILS,
}


def without_echoes(findings: list[Finding], corrected: bool) -> list[Finding]:
    """`corrected` says that the frames were read in the layout that the findings advise."""
    kept = findings
    for kind, explained in _EXPLAINS.items():
        causes = [f for f in kept if _kind(f, corrected) == kind and f.severity != NOTE]
        kept = [
            found
            for found in kept
            if _kind(found, corrected) not in explained - {kind}
            or not any(_covers(cause, found) for cause in causes)
        ]
    return [found for found in kept if not any(_explains_size(cause, found) for cause in kept)]


def _kind(finding: Finding, corrected: bool) -> str:
    if finding.code == "newline-translation" and not finding.details.get("undone"):
        return _TEXT_DAMAGE
    if finding.code == "swapped-bits" and "arrives_as" not in finding.details:
        return _NOISY_LINE
    if finding.code not in LAYOUT or finding.frames or finding.severity == NOTE:
        return finding.code
    if finding.fix is None:
        return _UNEXPLAINED
    was_applied = corrected or "stated_stride" in finding.details
    return finding.code if was_applied else _WRONG_LAYOUT


def _covers(cause: Finding, echo: Finding) -> bool:
    """A finding with no frames is about the whole dump, which its first frames stand for."""
    if not cause.frames or "bytes_lost" in cause.details:
        return True
    if not echo.frames:
        return cause.frames[0][0] == 0 and (cause.rows is None or echo.fix is None)
    return all(
        any(a <= first and last <= b for a, b in cause.frames) for first, last in echo.frames
    )


def _explains_size(cause: Finding, found: Finding) -> bool:
    if found.code not in _SIZE:
        return False
    misfits = found.details.get("bytes_missing"), -found.details.get("bytes_left_over", 0)
    return bool(lost := cause.details.get("bytes_lost")) and lost in misfits
