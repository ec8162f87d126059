"""What was stated and the first bytes give one layout. Nothing later changes it."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from fmtool.codecs.protocol import codec_of
from fmtool.input import framing
from fmtool.input.framing import Framing
from fmtool.input.source import SAMPLE_LIMIT, MemorySource, Source
from fmtool.reading.departures import Departure, departures, padded
from fmtool.reading.head import Head
from fmtool.reading.reader import Dump, needs_size
from fmtool.reading.request import Request
from fmtool.reading.sanity import choose_layout, sanity_check
from fmtool.support.diagnostics import Code, Diagnostic, Level
from fmtool.support.errors import FmtoolError, InputError
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import DumpSpec

_MOST_SUGGESTIONS = 5
_MOST_FORMATS_PADDED = 8
_LIKELY_MATCH = 0.7


@dataclass(frozen=True)
class Resolution:
    """How to read a dump."""

    source: Source
    spec: DumpSpec  # has a format, and a size if the format needs one
    layout: Layout | None  # None for an irregular format
    framing: Framing  # of a regular format; a codec finds its own frames
    diagnostics: tuple[Diagnostic, ...]
    stated: DumpSpec  # `spec` before any departure that the bytes called for

    def reader(self) -> Dump:
        return Dump(self.source, self.spec, self.framing)


def resolve(
    source: Source, request: Request, *, pictures: bool = False, sanity: bool = True
) -> Resolution:
    """With `pictures`, a PNG and its kin pass too. Without `sanity`, nobody doubts the result."""
    stated, diagnostics = described_spec(source, request)
    identified = needs_size(stated)
    if identified:
        stated, said = _completed(source, stated, pictures)
        diagnostics += said
    assert stated.format
    if not stated.format.regular:
        return Resolution(source, stated, None, Framing(), tuple(diagnostics), stated)

    layout = Layout.of(stated)
    offers = [] if identified else departures(layout)
    head = _head(source, [layout, *(offer.layout for offer in offers)])
    framed = framing.detect(head, head.start, layout)
    if offers and (taken := _departure(head, framed, layout, offers)):
        layout = taken.layout
        diagnostics.append(taken.why)
    if sanity:
        diagnostics += sanity_check(_buffers(head, framed, layout), layout)
    return Resolution(source, layout.pix, layout, framed, tuple(diagnostics), stated)


def described_spec(source: Source, request: Request) -> tuple[DumpSpec, list[Diagnostic]]:
    """The options over what --fmt-from says. Where a text leaves a choice, the dump makes it."""
    candidates = request.candidates
    several = len({(spec.format, spec.width, spec.height) for spec in candidates}) > 1
    any_stride = request.stride_is_open and not request.spec.bytesperline
    spec = candidates[0]
    if len(candidates) > 1 or any_stride:
        spec = _chosen(source, candidates, any_stride, several)
    options = shlex.join(spec.args())
    if several:
        message = f"--fmt-from allows several formats; using {options}"
        return spec, [Diagnostic(Code.FORMAT_CHOSEN, Level.NOTE, message)]
    if spec not in candidates:
        message = f"--fmt-from gives no stride, and the dump is padded; using {options}"
        return spec, [Diagnostic(Code.STRIDE_CHOSEN, Level.NOTE, message)]
    return spec, []


def _chosen(
    source: Source, candidates: list[DumpSpec], any_stride: bool, several: bool
) -> DumpSpec:
    layouts = list(filter(None, map(try_layout, candidates)))
    if any_stride:
        layouts += [
            wider for tight in layouts[:_MOST_FORMATS_PADDED] for wider in padded(tight)[1:]
        ]
    start = candidates[0].offset or 0
    head = _head(source, layouts) if layouts else Head.of(source, start, 1, SAMPLE_LIMIT)
    if several and (coded := _recognised(head, candidates)):
        return coded
    if not layouts:
        return candidates[0]
    frames, record = _payload(head)
    layouts.sort(key=lambda layout: not _fits(head, record, layout))
    return choose_layout(frames, layouts, stated=not several).pix


def _recognised(head: Head, candidates: list[DumpSpec]) -> DumpSpec | None:
    """The compressed candidate whose markers the dump has."""
    for fmt in dict.fromkeys(spec.format for spec in candidates):
        if fmt is None or fmt.codec is None or not hasattr(codec := codec_of(fmt), "probe"):
            continue
        own = [spec for spec in candidates if spec.format == fmt]
        with suppress(FmtoolError):
            known = replace(own[0], width=None, height=None) if len(own) > 1 else own[0]
            match = codec.probe(head, known)
            if match and match.confidence >= _LIKELY_MATCH and match.pix.format == fmt:
                size = match.pix.width, match.pix.height
                return next((spec for spec in own if (spec.width, spec.height) == size), own[0])
    return None


def _completed(
    source: Source, known: DumpSpec, pictures: bool
) -> tuple[DumpSpec, list[Diagnostic]]:
    """`known`, with what it lacks from `identify`. Otherwise an error that lists the candidates."""
    if pictures and known.format is None:
        from fmtool.codecs import picture

        if picture.is_picture(source):
            return DumpSpec(picture.FORMAT), []
    from fmtool.inference import identify

    answer = identify(source, known)
    best = answer.candidates[0] if answer.candidates else None
    if best and best.container:
        headline = f"{source.name} is {best.container}, not a raw dump"
        raise InputError("\n  ".join([headline, *best.evidence]))
    if best and answer.trusted and not needs_size(best.pix):
        message = f"assuming {shlex.join(best.pix.args())} ({answer.verdict})"
        return best.pix, [Diagnostic(Code.IDENTIFIED, Level.NOTE, message)]
    lacking = [] if known.format else ["format (-f)"]
    lacking += [] if known.width else ["size (-s)"]
    lines = [
        f"cannot tell what {source.name} is ({answer.verdict}); give its {' and '.join(lacking)}"
    ]
    lines += answer.notes
    lines += [f"try {shlex.join(c.pix.args())}" for c in answer.candidates[:_MOST_SUGGESTIONS]]
    raise InputError("\n  ".join(lines))


def _departure(
    head: Head, framed: Framing, stated: Layout, offers: list[Departure]
) -> Departure | None:
    """The departure that the first frames bear out, if any."""
    frames, record = _payload(head, framed)
    if record:  # its length leaves few choices
        offers = [offer for offer in offers if _fits(head, record, offer.layout)]
    favourite = next((o.layout for o in offers if _is_favoured(head, record, stated, o)), stated)
    layouts = [stated, *(offer.layout for offer in offers)]
    layouts.sort(key=lambda layout: layout is not favourite)
    chosen = choose_layout(frames, layouts, stated=True) if offers else stated
    return next((offer for offer in offers if offer.layout is chosen), None)


def _is_favoured(
    head: Head, record: framing.Record | None, stated: Layout, offer: Departure
) -> bool:
    """Whether `offer` holds where the pixels cannot tell, as in a blank frame.

    A size never overrules a stated stride: padded rows may have been cut to that very size.
    """
    fits = _fits(head, record, offer.layout)
    if offer.why.code is Code.STRIDE_CHOSEN:
        return fits or not head.whole
    if offer.why.code is Code.PADDING_STRIPPED:
        return record is not None and sum(record.stated) > sum(record.sizes)
    return fits and not _fits(head, record, stated)


def _fits(head: Head, record: framing.Record | None, layout: Layout) -> bool:
    return sum(record.sizes) == layout.sizeimage if record else head.fits(layout.sizeimage)


def _head(source: Source, layouts: Sequence[Layout]) -> Head:
    sizes = [layout.sizeimage for layout in layouts]
    return Head.of(source, layouts[0].pix.offset or 0, min(sizes), max(sizes))


def _payload(head: Head, framed: Framing | None = None) -> tuple[Head, framing.Record | None]:
    """`head` without its stream headers, and the first record if there are any."""
    framed = framing.detect(head, head.start, None) if framed is None else framed
    records = list(framing.records(head, head.start, framed.planes)) if framed.planes else []
    if not records:
        return head, None
    data = b"".join(plane for record in records for plane in record.read(head))
    return head.holding(MemorySource(data)), records[0]


def _buffers(head: Head, framed: Framing, layout: Layout) -> Head:
    """`head` as plain frames of `layout`, up to the first one that is cut."""
    if not framed.planes:
        return head
    data = bytearray()
    with suppress(InputError):
        for _, packet in Dump(head, layout.pix, framed).packets():
            buffer = packet.data()[: layout.sizeimage]
            data += buffer
            if len(buffer) < layout.data_end:
                break
            data += bytes(layout.sizeimage - len(buffer))
    return head.holding(MemorySource(bytes(data)))
