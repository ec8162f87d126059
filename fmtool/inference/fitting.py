"""Arithmetic on file sizes, for when the bytes show nothing; and stating a layout briefly."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from fmtool.inference import priors
from fmtool.inference.result import Candidate
from fmtool.inference.shapes import structures
from fmtool.inference.stacks import Extent
from fmtool.support.errors import FmtoolError
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec


def count_frames(size: int, layout: Layout) -> int:
    """Whole frames; a single cut one counts, since it can still be shown."""
    spare = layout.sizeimage - layout.data_end
    return max(1, (size - (layout.pix.offset or 0) + spare) // layout.sizeimage)


def least(pix: DumpSpec, known: DumpSpec, framed: bool = False) -> DumpSpec:
    """`pix` with all that `known` states, and otherwise only what decoding needs."""
    wanted = _positions(pix)
    pix = replace(pix, offset=known.offset if framed else pix.offset or known.offset)
    layout = Layout.of(pix)
    if pix.plane_offsets and not known.plane_offsets:
        rows = layout.planes[1].offset // layout.planes[0].pitch * layout.format.planes[0].rows
        plain = replace(pix, plane_offsets=())
        pix = _simplest(pix, wanted, replace(plain, sizeimage=layout.buffer_sizes))
        pix = _simplest(pix, wanted, replace(plain, scanlines=known.scanlines or rows))
    for change in (
        {"plane_offsets": known.plane_offsets},
        {"bytesperline": known.bytesperline or pix.bytesperline[:1]},
        {"bytesperline": known.bytesperline},
        {"sizeimage": known.sizeimage},
        {"scanlines": known.scanlines},
    ):
        pix = _simplest(pix, wanted, replace(pix, **change))
    if pix.format and pix.format.usual_stride and not pix.bytesperline:
        pix = replace(pix, bytesperline=Layout.of(pix).bytesperline[:1])
    return pix


def _simplest(pix: DumpSpec, wanted: object, shorter: DumpSpec) -> DumpSpec:
    try:
        return shorter if _positions(shorter) == wanted else pix
    except FmtoolError:
        return pix


def _positions(pix: DumpSpec) -> object:
    layout = Layout.of(pix)
    return [(place.offset, place.pitch) for place in layout.planes], layout.sizeimage


def by_size(
    size: int, known: DumpSpec, extent: Extent, hints: priors.Hints
) -> tuple[str, list[Candidate]]:
    """The verdict, and the usual formats and sizes of which `size` holds whole frames."""
    fits = sorted(_fits(size, known, extent, hints), key=lambda fit: fit[0])
    odds = [2 ** (fits[0][0] - bits) for bits, _, _ in fits]
    stated = bool(known.format or known.width)
    # A picture on its side fits whenever the upright one does.
    rivals = [pix for _, pix, _ in fits[1:] if pix.width != fits[0][1].height]
    alone = bool(fits) and not rivals and stated
    verdict = "likely" if alone else "unsure" if fits and stated else "unknown"
    candidates: list[Candidate] = []
    for (_, pix, frames), odd in zip(fits[:40], odds, strict=False):
        why = f"{frames} frame{'s' * (frames > 1)} of this size would fill the file"
        only = ("it is the only usual reading that agrees with the options",) * alone
        candidates.append(
            Candidate(
                pix,
                frames,
                (0.8 if alone else 0.3) * odd / sum(odds),
                (why, *only[: not candidates]),
            )
        )
    return verdict, candidates


def _fits(
    size: int, known: DumpSpec, extent: Extent, hints: priors.Hints
) -> Iterator[tuple[float, DumpSpec, int]]:
    left = size - (known.offset or 0)
    stated = known.width and known.height and (known.width, known.height)
    sizes = (
        [stated] if stated else dict.fromkeys([*priors.COMMON_SIZES, *filter(None, [hints.size])])
    )
    for structure in structures(known.format, known.bit_align, known.endian, known.packing):
        variant = min(structure.variants, key=lambda v: priors.format_bits(v) + hints.bits(v.pix))
        prior = priors.format_bits(variant) + hints.bits(variant.pix)
        if prior > 2.5 and not known.format:
            continue
        for width, height in sizes:
            pix = known.over(replace(variant.pix, width=width, height=height))
            try:
                frame = Layout.of(pix).sizeimage
            except FmtoolError:
                continue
            frames, rest = divmod(left, frame)
            fills = frame == sum(extent.buffers) if extent.buffers else extent.whole and not rest
            if (fills and frames > 0) or (stated and known.format):
                bits = priors.format_bits(variant) + priors.size_bits(width, height)
                yield bits + priors.count_bits(frames) + hints.bits(pix), pix, max(1, frames)
