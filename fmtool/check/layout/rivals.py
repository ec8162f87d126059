"""`format-mismatch`: another row of the format table reads the same bytes far better."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.layout.cost import Bands, bands_of, cost, is_green_and_pink, is_natural
from fmtool.check.layout.specimen import Specimen
from fmtool.check.measures import colours, main_component
from fmtool.formats import PixelFormat, all_formats
from fmtool.formats.quirks import has_byte_order, is_mipi_packed
from fmtool.v4l2.layout import Layout, try_layout
from fmtool.v4l2.spec import DumpSpec

_FAMILIES = ("yuv", "rgb", "grey", "bayer")
_LEAST_GAIN = 0.25  # bits a byte
_GREEN_AND_PINK = 1.5  # what such colours multiply a cost by
_PITCH_DOUBT = 4  # bytes: a period measured in groups of the wrong size is no more exact
_LEAST_GRAIN = 1.2  # bits a byte
_CAUSE = "The driver reports one format while the hardware writes another."


def rival_rows(stated: PixelFormat) -> Iterator[PixelFormat]:
    """Picture formats, those most like `stated` first."""
    rows = (
        fmt
        for fmt in all_formats()
        if fmt.regular
        and fmt.family in _FAMILIES
        and not fmt.companding
        and len(colours(fmt)) != 2  # chroma alone, or a stereo pair
        and not (stated.cfa and fmt.model == "grey")  # a grey scene leaves no mosaic
    )
    yield from sorted(
        rows,
        key=lambda fmt: (
            fmt.model != stated.model,
            fmt.cfa != stated.cfa,
            _chroma_order(fmt) != _chroma_order(stated),
            fmt.multiplanar != stated.multiplanar,
            fmt.note is not None,
        ),
    )


def _chroma_order(fmt: PixelFormat) -> list[str]:
    names = (name for plane in fmt.planes for name in plane.components)
    return [name for name in names if name in ("Cb", "Cr", "R", "B")]


def as_format(layout: Layout, fmt: PixelFormat, stride: int) -> Layout | None:
    """The stated geometry under another format, with as much of the padding as still holds."""
    pix = layout.pix
    bare = replace(pix, format=fmt, bit_align=None, endian=None, packing=None, plane_offsets=())
    bare = replace(bare, bytesperline=(stride,), sizeimage=())
    if fmt.model != layout.format.model:
        bare = replace(bare, quantization=None)
    choices = [bare, replace(bare, bytesperline=())] if fmt.tiled else [bare]
    if pix.sizeimage and fmt.bits_per_pixel == layout.format.bits_per_pixel:
        choices.insert(0, replace(bare, sizeimage=(layout.sizeimage,)))
    return next(filter(None, map(try_layout, choices)), None)


def same_size_rival(specimen: Specimen, layout: Layout) -> Finding | None:
    """Among the formats with as many bits a pixel."""
    stated, first = layout.format, layout.planes[0]
    pixels = first.stride * first.plane.pixels // first.plane.size
    tight = first.stride == first.row_bytes

    def rivals() -> Iterator[Layout | None]:
        if is_mipi_packed(layout.pix.format or stated):
            yield try_layout(replace(layout.pix, packing=None if layout.pix.packing else "le"))
        if has_byte_order(stated) and len(stated.planes[0].words[0]) > 2:
            other = "little" if first.plane.big_endian else "big"
            yield try_layout(replace(layout.pix, endian=other))
        for fmt in rival_rows(stated):
            if fmt.bits_per_pixel == stated.bits_per_pixel and not _same_words(stated, fmt):
                yield as_format(layout, fmt, 0 if tight else fmt.planes[0].row_bytes(pixels))

    return _contest(specimen, layout, layout, rivals(), None)


def other_size_rival(
    specimen: Specimen, layout: Layout, restrided: Layout, pitch: int
) -> Finding | None:
    """Among the formats whose rows, with little or no padding, are `pitch` bytes long."""
    rivals = (
        as_format(layout, fmt, pitch if length < pitch - _PITCH_DOUBT else 0)
        for fmt in rival_rows(layout.format)
        if 0.8 * pitch < (length := fmt.planes[0].row_bytes(layout.width)) <= pitch + _PITCH_DOUBT
        and length != layout.planes[0].row_bytes
        and not (fmt.tiled or fmt.interleaved)
    )
    ordered = sorted(filter(None, rivals), key=lambda rival: not specimen.fits(rival))
    return _contest(specimen, layout, restrided, iter(ordered), 1)


def _same_words(a: PixelFormat, b: PixelFormat) -> bool:
    """One sample in each 16-bit word: depth and byte order are the business of `words`."""

    def outline(fmt: PixelFormat) -> list[object]:
        words = [word for plane in fmt.planes for word in plane.words]
        plain = all(sum(f.bits for f in word) == 16 and len(word) <= 2 for word in words)
        order = [([s.component for s in p.samples], p.pixels, p.rows, p.tile) for p in fmt.planes]
        return [fmt.cfa is None, order] if plain else [fmt.name]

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


def _judged(bands: Bands, generous: bool = False) -> float:
    return (cost(bands, generous) + 0.02) * (_GREEN_AND_PINK if is_green_and_pink(bands) else 1)


def _contest(
    specimen: Specimen,
    stated: Layout,
    holder: Layout,
    rivals: Iterator[Layout | None],
    planes: int | None,
) -> Finding | None:
    ours = bands_of(specimen.buffer(holder), holder, planes)
    if ours is None:
        return None
    tried = {_structure(holder)}
    to_beat = least = _judged(ours, generous=True)
    finding = None
    for rival in filter(None, rivals):
        if (structure := _structure(rival)) in tried:
            continue
        tried.add(structure)
        theirs = bands_of(specimen.buffer(rival), rival, planes)
        if theirs is None or (planes is None and theirs.bytes_a_pixel != ours.bytes_a_pixel):
            continue
        # A later rival is a less likely one, so a hair's breadth is not enough.
        judged = _judged(theirs)
        if judged < min(least * 0.98, to_beat - _LEAST_GAIN):
            better, far_better = _margins(ours, theirs)
            if judged < to_beat * better:
                finding = _finding(stated, ours, theirs, judged < to_beat * far_better)
                least = judged
    return finding


def _margins(ours: Bands, theirs: Bands) -> tuple[float, float]:
    """The share of our cost below which theirs is better, and far better."""
    old, new = ours.layout.format, theirs.layout.format
    # Costs are rough, but equally so for the same samples in other places.
    same_samples = colours(old) == colours(new)
    if theirs.spare > 0.5 or _zero_share(theirs) > _zero_share(ours) + 0.1:
        return 0, 0  # it takes samples for padding, or padding for samples
    retiled = same_samples and old.planes[0].tile != new.planes[0].tile
    if retiled and cost(_main_of(theirs)) > 0.97 * cost(_main_of(ours)):
        return 0, 0  # it gains only by finding chroma elsewhere
    if is_natural(theirs):
        # One deep sample is cheaper than several narrow ones that move together.
        if not same_samples and (new.bits > max(8, old.bits) or new.model == "grey"):
            # The steps of a computed gradient pass for grain, but cost far less.
            return (0.8, 0.72) if cost(theirs) > _LEAST_GRAIN else (0.8, 0)
        return (0.94, 0.92) if retiled else (0.9, 0.85)
    # A drawn pattern has few edges in many readings, and fine stripes are one colour in some.
    main = theirs.samples.get(main_component(new).name)
    return (0.5, 0.35) if same_samples and main is not None and np.ptp(main) else (0, 0)


def _zero_share(bands: Bands) -> float:
    return sum(float(np.mean(samples == 0)) for samples in _main_of(bands).samples.values())


def _main_of(bands: Bands) -> Bands:
    main = main_component(bands.layout.format).name
    kept = {name: samples for name, samples in bands.samples.items() if name == main}
    return bands._replace(samples=kept)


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


def _quirk(fix: DumpSpec, stated: DumpSpec) -> str:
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
