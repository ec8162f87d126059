"""Chroma planes that lie elsewhere, or are arranged otherwise, than stated."""

from __future__ import annotations

from fmtool.check.finding import ERROR, Finding
from fmtool.check.layout.edges import Edges
from fmtool.check.layout.offsets import plane_offset
from fmtool.check.layout.rivals import as_format, rival_rows
from fmtool.check.layout.specimen import Specimen
from fmtool.formats import PixelFormat
from fmtool.v4l2.layout import Layout

_LEAST_ROWS, _LEAST_WIDTH = 16, 32
_GOOD_AGREEMENT = 0.3
_BEYOND_COINCIDENCE = 0.6  # for the few edges of a drawn pattern


def misplaced_chroma(specimen: Specimen, layout: Layout) -> Finding | None:
    fmt, edges = layout.format, Edges(specimen, layout)
    if fmt.model != "yuv" or len(layout.planes) < 2 or fmt.interleaved:
        return None
    if edges.height < _LEAST_ROWS * fmt.subsampling[1] or layout.width < _LEAST_WIDTH:
        return None
    if len(specimen.buffer(layout)) < layout.planes[0].data_end:
        return None
    photographic = specimen.is_photographic(layout)
    moved, rearranged = plane_offset(edges, photographic), _other_form(edges, photographic)
    if not (moved and moved.fix and rearranged and rearranged.fix):
        return moved or rearranged
    scores = [edges.agreement(Layout.of(fix)) for fix in (moved.fix, rearranged.fix)]
    return moved if scores[0] >= scores[1] else rearranged


def _other_form(edges: Edges, photographic: bool) -> Finding | None:
    layout, specimen = edges.layout, edges.specimen
    if layout.format.tiled or (stated := edges.agreement(layout)) > _GOOD_AGREEMENT:
        return None
    by_chance = 12 / edges.of_luma(layout.format.subsampling).size ** 0.5
    most = max(4 * stated, stated + 0.03, by_chance if photographic else _BEYOND_COINCIDENCE)
    needs_to_fit = specimen.fits(layout) or len(specimen.buffer(layout)) < layout.data_end
    best, tried = None, {_form(layout.format)}
    for fmt in sorted(rival_rows(layout.format), key=lambda fmt: fmt.bits_per_pixel):
        if fmt.planes[0] != layout.planes[0].plane or fmt.model != "yuv" or _form(fmt) in tried:
            continue
        tried.add(_form(fmt))
        rival = as_format(layout, fmt, layout.bytesperline[0])
        if rival is None or (needs_to_fit and not specimen.fits(rival)):
            continue
        # A larger form also covers the true chroma, so it has to do clearly better.
        larger = best is not None and rival.sizeimage > best.sizeimage
        if (agreement := edges.agreement(rival)) > most * (1.5 if larger else 1):
            best, most = rival, agreement
    if best is None:
        return None
    return Finding(
        "format-mismatch",
        ERROR,
        f"Luma is as stated, but chroma is laid out as in {best.format.name}: its edges then "
        f"match luma's by {most:.2f}, against {stated:.2f} in {layout.format.name}.",
        "The driver reports one arrangement of the chroma planes while the hardware writes "
        "another.",
        fix=best.pix,
        details={"format": best.format.name},
    )


def _form(fmt: PixelFormat) -> object:
    return len(fmt.planes), fmt.subsampling
