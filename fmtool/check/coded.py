"""What a codec salvaged or remarked on, as findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from fmtool.check.finding import ERROR, NOTE, Finding
from fmtool.codecs.protocol import is_jpeg
from fmtool.formats import PixelFormat

_LOST = "Packets were lost on the way, or the buffer is too small for the compressed frame."
_S5C = "The sensor's data and its table of lines disagree, or part of the buffer was lost."


def codec_findings(
    fmt: PixelFormat, damage: Iterable[str], notes: Iterable[str] = ()
) -> Iterator[Finding]:
    code, cause = "bitstream-damage", _LOST
    if is_jpeg(fmt):
        code = "jpeg-damage"
    elif fmt.codec == "fmtool.codecs.s5c":
        code, cause = "s5c-damage", _S5C
    if evidence := " ".join(map(sentence, damage)):
        yield Finding(code, ERROR, evidence, cause)
    yield from (Finding(code, NOTE, sentence(text)) for text in notes)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))
