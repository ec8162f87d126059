"""What was stated and the first bytes give one layout. Nothing later changes it."""

from __future__ import annotations

import shlex
from contextlib import suppress
from dataclasses import dataclass

from fmtool.formats import lookup
from fmtool.inference.review import choose
from fmtool.input import framing
from fmtool.input.framing import Framing
from fmtool.input.source import Source
from fmtool.reading.assuming import assumption
from fmtool.reading.choosing import stated_spec
from fmtool.reading.departures import Departure, departures
from fmtool.reading.head import Head
from fmtool.reading.parts import Progress, open_part
from fmtool.reading.reader import Dump, needs_size
from fmtool.reading.request import Request
from fmtool.reading.sanity import sanity_check
from fmtool.support.diagnostics import Code, Diagnostic, Level
from fmtool.support.errors import InputError
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import QUIRKS, DumpSpec

_MOST_SUGGESTIONS = 5
_TOO_USUAL_TO_MENTION = {"gzip", "xz", "bzip2"}
_TIFF_STARTS = (b"II", b"MM")
_JPEG_START = b"\xff\xd8\xff"
_LIKELY_JPEG = 0.9
_ONLY_FOR_PLAIN_FRAMES = (*QUIRKS, "frame_header", "row_header")


@dataclass(frozen=True)
class Resolution:
    """How to read a dump."""

    source: Source  # the part that was picked, or the whole file
    spec: DumpSpec  # has a format, and a size if the format needs one
    layout: Layout | None  # None for an irregular format
    framing: Framing  # of a regular format; a codec finds its own frames
    diagnostics: tuple[Diagnostic, ...]
    stated: DumpSpec  # `spec` before any departure that the bytes called for
    unproven: Head | None = None  # the first bytes, where the layout is only somebody's word

    def first_frames(self) -> Head | None:
        """What to judge the layout by. None if it has no need of that."""
        if self.unproven is None or self.layout is None:
            return None
        return _plain_frames(self.unproven, self.framing, self.layout)

    def reader(self) -> Dump:
        return Dump(self.source, self.spec, self.framing)


def resolve(
    source: Source,
    request: Request,
    *,
    pictures: bool = False,
    sanity: bool = True,
    progress: Progress | None = None,
) -> Resolution:
    """With `pictures`, a PNG and its kin pass too. Without `sanity`, nobody doubts the result."""
    diagnostics = unwrapping_note(source)
    if (pictures or _is_dng(source)) and (spec := _picture_file(source, request)):
        if request.spec.format:
            message = f"{source.name} is a picture file, so -f is ignored; --raw would obey it"
            diagnostics.append(Diagnostic(Code.OPTIONS_IGNORED, Level.NOTE, message))
        return Resolution(source, spec, None, Framing(), tuple(diagnostics), spec)
    source, of_parts = open_part(source, request, progress)
    stated, of_texts = stated_spec(source, request)
    diagnostics += of_parts + of_texts
    if identified := needs_size(stated):
        stated, note = _completed(source, stated)
        diagnostics.append(note)
    assert stated.format
    if not stated.format.regular:
        diagnostics += _ignored(request.spec, stated.format.name)
        return Resolution(source, stated, None, Framing(), tuple(diagnostics), stated)

    layout = Layout.of(stated)
    offers = [] if identified or stated == source.spec else departures(layout)
    head = Head.for_layouts(source, [layout, *(offer.layout for offer in offers)])
    framed = framing.detect(head, head.start, layout)
    if offers and (taken := _departure(head.without_stream_headers(layout), layout, offers)):
        layout = taken.layout
        diagnostics.append(taken.why.about(source.name))
    unproven = None if identified else head
    if sanity and unproven:
        doubts = sanity_check(_plain_frames(head, framed, layout), layout)
        diagnostics += (doubt.about(source.name) for doubt in doubts)
    return Resolution(source, layout.pix, layout, framed, tuple(diagnostics), stated, unproven)


def unwrapping_note(source: Source) -> list[Diagnostic]:
    silent = source.note is None or set(source.layers) <= _TOO_USUAL_TO_MENTION
    return [] if silent else [Diagnostic(Code.UNWRAPPED, Level.NOTE, str(source.note))]


def picture_spec(source: Source, request: Request) -> DumpSpec | None:
    """How to read a picture or JPEG file, when the options may be meant for another dump."""
    return _picture_file(source, request) or _jpeg_file(source, request)


def _is_dng(source: Source) -> bool:
    """A DNG holds a sensor's frame, so it counts as a dump."""
    if source.read(0, 2) not in _TIFF_STARTS:
        return False
    from fmtool.codecs import picture

    return picture.is_dng(source)


def _picture_file(source: Source, request: Request) -> DumpSpec | None:
    from fmtool.codecs import picture

    if source.raw or not picture.is_picture(source):
        return None
    pixels = _may_be_pixels(source, request) and not picture.parses(source)
    return None if pixels else DumpSpec(picture.FORMAT)


def _jpeg_file(source: Source, request: Request) -> DumpSpec | None:
    fmt = request.candidates[0].format
    if source.raw or (fmt and not fmt.regular) or source.read(0, 3) != _JPEG_START:
        return None
    if _may_be_pixels(source, request):
        from fmtool.codecs import jpeg

        match = jpeg.probe(source.sample()[0], DumpSpec())
        if match is None or match.confidence < _LIKELY_JPEG:
            return None
    return DumpSpec(lookup("JPEG"))


def _may_be_pixels(source: Source, request: Request) -> bool:
    """Whether a format is stated, and the size of the dump does not speak against it."""
    spec = request.candidates[0]
    if (layout := try_layout(spec)) is None:
        return spec.format is not None
    head = Head.for_layouts(source, [layout])
    return not head.whole or head.fits(layout)


def _ignored(options: DumpSpec, name: str) -> list[Diagnostic]:
    flags = ", ".join(
        "--" + option.replace("_", "-")
        for option in _ONLY_FOR_PLAIN_FRAMES
        if getattr(options, option) is not None
    )
    message = f"{name} has no fixed layout of planes, so fmtool ignores {flags}"
    return [Diagnostic(Code.OPTIONS_IGNORED, Level.WARNING, message)] if flags else []


def _completed(source: Source, known: DumpSpec) -> tuple[DumpSpec, Diagnostic]:
    """`known`, with what it lacks from `identify`. Otherwise an error that lists the candidates."""
    from fmtool.inference import identify

    answer = identify(source, known)
    best = answer.candidates[0] if answer.candidates else None
    if best and best.container:
        headline = f"{source.name} is {best.container}, not a raw dump"
        raise InputError("\n  ".join([headline, *best.evidence]))
    if best and (answer.trusted or answer.same_picture) and not needs_size(best.pix):
        message = f"assuming {assumption(best.pix, answer.verdict, answer.colour_order)}"
        if not answer.trusted:
            message += "\n  Other formats fit too, but give the same picture."
        return best.pix, Diagnostic(Code.IDENTIFIED, Level.NOTE, message)
    lacking = [] if known.format else ["format (-f)"]
    lacking += [] if known.width else ["size (-s)"]
    lines = [
        f"cannot tell what {source.name} is ({answer.verdict}); give its {' and '.join(lacking)}"
    ]
    lines += answer.notes
    lines += [f"try {shlex.join(c.pix.args())}" for c in answer.candidates[:_MOST_SUGGESTIONS]]
    raise InputError("\n  ".join(lines))


def _departure(frames: Head, stated: Layout, offers: list[Departure]) -> Departure | None:
    """The departure that the first frames bear out, if any."""
    if frames.record:  # its length leaves few choices
        offers = [offer for offer in offers if frames.fits(offer.layout)]
    favourite = next((o.layout for o in offers if _is_favoured(frames, stated, o)), stated)
    layouts = [stated, *(offer.layout for offer in offers)]
    layouts.sort(key=lambda layout: layout is not favourite)
    chosen = choose(frames, layouts, stated=True) if offers else stated
    return next((offer for offer in offers if offer.layout is chosen), None)


def _is_favoured(frames: Head, stated: Layout, offer: Departure) -> bool:
    """Whether `offer` holds where the pixels cannot tell, as in a blank frame.

    A size never overrules a stated stride: padded rows may have been cut to that very size.
    """
    if offer.why.code is Code.USUAL_STRIDE:
        return frames.fits(offer.layout) or not frames.whole
    if offer.why.code is Code.PADDING_STRIPPED:
        return frames.record is not None and sum(frames.record.stated) > sum(frames.record.sizes)
    return frames.fits(offer.layout) and not frames.fits(stated)


def _plain_frames(head: Head, framed: Framing, layout: Layout) -> Head:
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
    return head.holding(data)
