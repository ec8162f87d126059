"""A row in a few words, and its group byte by byte."""

from __future__ import annotations

from itertools import groupby

from fmtool.formats.plane import Plane, Sample
from fmtool.formats.quirks import is_mipi_packed
from fmtool.formats.row import PixelFormat

_RATIOS = {
    (1, 1): "4:4:4",
    (2, 1): "4:2:2",
    (2, 2): "4:2:0",
    (4, 1): "4:1:1",
    (4, 4): "4:1:0",
    (1, 2): "4:4:0",
}


def ability(row: PixelFormat) -> str:
    return "r/w" if row.can_encode else "read" if row.can_decode else "no"


def summary(row: PixelFormat) -> str:
    if row.family == "sdr":
        return "radio samples"
    if row.family == "compressed":
        return "coded pictures"
    if not row.regular:
        return (
            f"decodes to {row.decodes_to}"
            if row.decodes_to
            else "coded"
            if row.can_decode
            else "opaque"
        )
    depths = dict.fromkeys(str(c.bits) for c in row.components if c.name != "A")
    even = len(depths) == 1
    words = [f"{row.bits}-bit" if even else "-".join(str(c.bits) for c in row.components)]
    if row.model == "yuv":
        words.append(_RATIOS.get(row.subsampling, "subsampled"))
    elif row.cfa:
        words.append(row.cfa)
    elif len(row.components) > 1:
        words.append(("+" if row.model == "grey" else "").join(c.name for c in row.components))
    if row.companding:
        words.append("companded")
    elif row.tiled:
        words.append("tiled")
    elif row.interleaved:
        words.append("by line")
    elif len(row.planes) > 1:
        words.append("planar" if len(row.planes) == len(row.components) else "semi-planar")
    elif is_mipi_packed(row):
        words.append("MIPI")
    else:
        words.append(f"{row.bits_per_pixel:.3g} bpp")
    return " ".join(words)


def byte_map(row: PixelFormat, plane: Plane) -> list[str]:
    """What each byte of a group holds, from its top bit down: `Y0[1:0] Y1[9:4]`."""
    cells = []
    for owners in plane.bit_owners():
        parts = []
        for sample, bits in groupby(reversed(owners), lambda owner: owner[0] if owner else None):
            places = [owner[1] if owner else 0 for owner in bits]
            if sample is None:
                parts.append("x" * len(places))
            elif len(places) == sample.bits == 8:
                parts.append(_label(row, plane, sample))
            else:
                span = f"{places[0]}:{places[-1]}" if len(places) > 1 else places[0]
                parts.append(f"{_label(row, plane, sample)}[{span}]")
        cells.append(" ".join(parts))
    return cells


def _label(row: PixelFormat, plane: Plane, sample: Sample) -> str:
    name = "P" if row.cfa else sample.component
    if len(plane.samples) == len(plane.components):
        return name
    return f"{name}{sample.y},{sample.x}" if plane.lines > 1 else f"{name}{sample.x}"
