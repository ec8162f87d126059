"""`format-mismatch`: another row of the format table reads the same bytes far better."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.layout.cost import Bands, bands_of, cost, is_green_and_pink
from fmtool.check.layout.specimen import Specimen
from fmtool.check.measures import colours
from fmtool.fit import try_layout
from fmtool.formats import PixelFormat, all_formats
from fmtool.formats.plane import PADDING
from fmtool.formats.quirks import has_byte_order, is_mipi_packed
from fmtool.geometry import Layout
from fmtool.pixformat import PixFormat

_FAMILIES = ("yuv", "rgb", "grey", "bayer")
_LEAST_GAIN = 0.3  # bits a byte
_BETTER, _FAR_BETTER = 0.9, 0.85
_DRAWN = 1.0  # no photograph costs less
_GREEN_AND_PINK = 1.5  # what such colours multiply a cost by
_CAUSE = "The driver reports one format while the hardware writes another."


def rival_rows(stated: PixelFormat) -> Iterator[PixelFormat]:
    """Picture formats, those most like `stated` first."""
    rows = (
        row
        for row in all_formats()
        if row.regular
        and row.family in _FAMILIES
        and not row.companding
        and len(colours(row)) != 2  # chroma alone, or a stereo pair
        and not (stated.cfa and row.model == "grey")  # a grey scene leaves no mosaic
    )
    yield from sorted(
        rows,
        key=lambda row: (
            row.model != stated.model,
            row.cfa != stated.cfa,
            _chroma_order(row) != _chroma_order(stated),
            row.multiplanar != stated.multiplanar,
            row.note is not None,
        ),
    )


def _chroma_order(row: PixelFormat) -> list[str]:
    names = (name for plane in row.planes for name in plane.components)
    return [name for name in names if name in ("Cb", "Cr", "R", "B")]


def as_format(layout: Layout, row: PixelFormat, stride: int) -> Layout | None:
    """The stated geometry under another format, with as much of the padding as still holds."""
    pix = layout.pix
    bare = replace(pix, format=row, bit_align=None, endian=None, packing=None, plane_offsets=())
    bare = replace(bare, bytesperline=(stride,), sizeimage=())
    if row.model != layout.format.model:
        bare = replace(bare, quantization=None)
    choices = [bare, replace(bare, bytesperline=())] if row.tiled else [bare]
    if pix.sizeimage and row.bits_per_pixel == layout.format.bits_per_pixel:
        choices.insert(0, replace(bare, sizeimage=(layout.sizeimage,)))
    return next(filter(None, map(try_layout, choices)), None)


def same_size_rival(specimen: Specimen, layout: Layout) -> tuple[Finding, float] | None:
    """Among the formats with as many bits a pixel. Its cost comes with the finding."""
    stated, first = layout.format, layout.planes[0]
    pixels = first.stride * first.plane.pixels // first.plane.size
    tight = first.stride == first.row_bytes

    def rivals() -> Iterator[Layout | None]:
        if is_mipi_packed(layout.pix.format or stated):
            yield try_layout(replace(layout.pix, packing=None if layout.pix.packing else "le"))
        if has_byte_order(stated) and len(stated.planes[0].words[0]) > 2:
            other = "little" if first.plane.big_endian else "big"
            yield try_layout(replace(layout.pix, endian=other))
        for row in rival_rows(stated):
            if row.bits_per_pixel == stated.bits_per_pixel and not _same_words(stated, row):
                yield as_format(layout, row, 0 if tight else row.planes[0].row_bytes(pixels))

    return _contest(specimen, layout, layout, rivals(), None)


def other_size_rival(
    specimen: Specimen, layout: Layout, restrided: Layout, pitch: int
) -> tuple[Finding, float] | None:
    """Among the formats whose rows, with little or no padding, are `pitch` bytes long."""
    rivals = (
        as_format(layout, row, pitch)
        for row in rival_rows(layout.format)
        if 0.8 * pitch < row.planes[0].row_bytes(layout.width) <= pitch
        and row.planes[0].row_bytes(layout.width) != layout.planes[0].row_bytes
        and not (row.tiled or row.interleaved)
    )
    ordered = sorted(filter(None, rivals), key=lambda rival: not specimen.fits(rival))
    return _contest(specimen, layout, restrided, iter(ordered), 1)


def _same_words(a: PixelFormat, b: PixelFormat) -> bool:
    """One sample in each 16-bit word: depth and byte order are the business of `words`."""

    def outline(row: PixelFormat) -> list[object]:
        words = [word for plane in row.planes for word in plane.words]
        plain = all(sum(f.bits for f in word) == 16 and len(word) <= 2 for word in words)
        order = [([s.component for s in p.samples], p.pixels, p.rows, p.tile) for p in row.planes]
        return [row.cfa is None, order] if plain else [row.name]

    return outline(a) == outline(b)


def _structure(layout: Layout) -> object:
    """Equal for formats that differ only in the names of colours, which cost the same."""
    alike = {"Cr": "Cb", "B": "R", "G": "R", "A": "x"}
    return layout.format.cfa is None, tuple(
        (
            place[1:],
            (place.plane.tile, place.plane.big_endian, place.plane.low_bits_by_column),
            tuple(
                (alike.get(field.component, field.component), field.bits, len(word))
                for word in place.plane.words
                for field in word
            ),
        )
        for place in layout.planes
    )


def _judged(bands: Bands) -> float:
    return (cost(bands) + 0.02) * (_GREEN_AND_PINK if is_green_and_pink(bands) else 1)


def _contest(
    specimen: Specimen,
    stated: Layout,
    holder: Layout,
    rivals: Iterator[Layout | None],
    planes: int | None,
) -> tuple[Finding, float] | None:
    ours = bands_of(specimen.buffer(holder), holder, planes)
    if ours is None:
        return None
    if [field.component == PADDING for field in holder.planes[0].plane.words[0]] == [False, True]:
        ours = ours._replace(spare=0)  # drivers may repeat a sample's bits below it
    tried = {_structure(holder)}
    best, to_beat = ours, _judged(ours)
    least = to_beat
    for rival in filter(None, rivals):
        if (structure := _structure(rival)) in tried:
            continue
        tried.add(structure)
        bands = bands_of(specimen.buffer(rival), rival, planes)
        if bands is None or (planes is None and bands.bytes_a_pixel != ours.bytes_a_pixel):
            continue
        # A later rival is a less likely one, so a hair's breadth is not enough.
        if (judged := _judged(bands)) < least * 0.97 and _shows_a_picture(bands):
            best, least = bands, judged
    drawn = least < _DRAWN  # then formats differ by their count of edges, which means little
    if least > min(to_beat / 3 if drawn else to_beat, to_beat * _BETTER, to_beat - _LEAST_GAIN):
        return None
    return _finding(stated, ours, best, least < to_beat * _FAR_BETTER), least


def _shows_a_picture(bands: Bands) -> bool:
    """A pattern of fine stripes is one flat colour to some other format."""
    return any(np.ptp(bands.samples[c.name]) for c in colours(bands.layout.format)[:1])


def _finding(stated: Layout, ours: Bands, theirs: Bands, far_better: bool) -> Finding:
    old, new, fix = stated.format, theirs.layout.format, theirs.layout.pix
    code, name, cause = "format-mismatch", new.name, _CAUSE
    symptom = _symptom(old, new, ours)
    if new.name == old.name:
        code = "format-mismatch" if fix.packing != stated.pix.packing else "byte-order"
        name = _quirk(fix, stated.pix)
    # Looking at a mosaic as grey is a common way to see a sensor's raw samples.
    on_purpose = old.model == "grey" and new.model == "bayer"
    measured = f"{cost(theirs):.2f} bits a byte against {cost(ours):.2f}"
    return Finding(
        code,
        ERROR if far_better and not on_purpose else WARNING,
        f"The bytes fit {name} {'far ' * far_better}better than {old.name}: {symptom}"
        f"neighbouring samples differ by {measured}.",
        cause + (" The order of its colours is a guess." if new.model != old.model else ""),
        fix=fix,
        details={"format": new.name, "cost": cost(theirs), "stated_cost": cost(ours)},
    )


def _quirk(fix: PixFormat, stated: PixFormat) -> str:
    if fix.packing == stated.packing:
        return f"{fix.endian}-endian words"
    return "a little-endian bit stream" if fix.packing else "MIPI's packing"


def _symptom(old: PixelFormat, new: PixelFormat, ours: Bands) -> str:
    signs: list[tuple[object, str]] = [
        (new.tiled and not old.tiled, "the frame is stored in tiles; "),
        (old.tiled and not new.tiled, "the frame is stored in plain rows; "),
        (is_green_and_pink(ours), "Cb and Cr hold the luma, which looks green and pink; "),
        (new.cfa and not old.cfa, "there is a Bayer mosaic; "),
    ]
    return next((text for applies, text in signs if applies), "")
