"""`jpeg-damage`, `s5c-damage` and `bitstream-damage`: what a codec salvaged or remarked on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, NOTE, Finding, sentence
from fmtool.check.view import View
from fmtool.codecs.protocol import is_jpeg
from fmtool.formats import PixelFormat

_LOST = "Packets were lost on the way, or the buffer is too small for the compressed frame."
_S5C = "The sensor's data and its table of lines disagree, or part of the buffer was lost."


class CodecDamage(Detector):
    def __init__(self, fmt: PixelFormat) -> None:
        self._format = fmt

    def add(self, view: View) -> Iterator[Finding]:
        if view.layout is None:
            for finding in codec_findings(self._format, view.frame.damage, view.frame.notes):
                yield finding.at(view.number)


def codec_findings(
    fmt: PixelFormat, damage: Iterable[str], notes: Iterable[str] = ()
) -> Iterator[Finding]:
    kind, cause = Kind.BITSTREAM_DAMAGE, _LOST
    if is_jpeg(fmt):
        kind = Kind.JPEG_DAMAGE
    elif fmt.codec == "fmtool.codecs.s5c":
        kind, cause = Kind.S5C_DAMAGE, _S5C
    if evidence := " ".join(map(sentence, damage)):
        yield Finding(kind, ERROR, evidence, cause)
    yield from (Finding(kind, NOTE, sentence(text)) for text in notes)
