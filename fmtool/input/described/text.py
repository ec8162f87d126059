"""Text as people really save it, made plain; and the values that all its readers share."""

from __future__ import annotations

import codecs
import re
import unicodedata
from contextlib import suppress

from fmtool.support.errors import FormatError
from fmtool.v4l2 import enums

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_MAIL_QUOTING = re.compile(r"^(?: *[A-Za-z]{0,3}>)+ ?", re.MULTILINE)
_LOOKALIKES = str.maketrans(
    "\u2018\u2019`\u201c\u201d\u2010\u2011\u2013\u00d7\t", "'''\"\"---x ", "\ufeff\u200b\x00\x1a"
)


def as_text(data: bytes) -> str:
    """With plain line ends, spaces and quotes, and no terminal colours or mail quoting."""
    text = unicodedata.normalize("NFKC", _decoded(data)).translate(_LOOKALIKES)
    text = "\n".join(_ESCAPE_SEQUENCE.sub("", text).splitlines())
    return _MAIL_QUOTING.sub("", re.sub(" +", " ", text))


def _decoded(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return data.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    with suppress(UnicodeDecodeError):
        return data.decode()
    return data.decode("cp1252", "replace")


def whole_number(text: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text.strip()):
        raise FormatError(f"the {what}, {text.strip()[:40]!r}, is not a whole number")
    return int(text)


def enum_value(enum: str, text: str | int | None) -> str | None:
    """None for a default or a value that the tool itself did not know."""
    if text is None or str(text).lower().startswith("unknown"):
        return None
    value = enums.parse(enum, text)
    return None if value in ("default", "any") else value


def encodings(text: str | int | None) -> tuple[str | None, str | None]:
    """`ycbcr_enc` and `hsv_enc`, which share one field of the structs."""
    with suppress(FormatError):
        return None, enum_value("hsv_enc", text)
    return enum_value("ycbcr_enc", text), None
