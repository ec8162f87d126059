"""How the first plane lies: its pitch, its shape, where rows start and how wide they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from fmtool.formats import PixelFormat
from fmtool.inference import priors, seams
from fmtool.inference.cost import DOUBLING_BITS, Walk
from fmtool.inference.data import Data
from fmtool.inference.shapes import Structure
from fmtool.v4l2.layout import tight_stride
from fmtool.v4l2.spec import DumpSpec


class Width(NamedTuple):
    bits: float  # for the seams at both ends of a row, and for the padding
    pixels: int
    filling: int | None  # what the padding holds
    seam: float  # the evidence that rows start where they are said to
    doubled: bool = False  # the rows look like two side by side


@dataclass(frozen=True, eq=False)
class Raster:
    data: Data  # untiled, if need be
    walk: Walk
    start: int  # of some row
    structures: tuple[Structure, ...]  # that begin with such a plane
    cost: float
    stride: int  # the first plane's `bytesperline`

    @property
    def top_rows(self) -> int:
        """A number of rows that is unlikely to pass the end of the first plane."""
        pitch, shape = self.walk.pitch, self.walk.shape
        return max(
            8, min(self.data.size // pitch // 3, pitch * shape.plane.pixels // shape.size // 2)
        )

    def widths(self, start: int, rows: int, known: DumpSpec) -> list[Width]:
        """The likely widths, best first, judged on `rows` rows from `start` on."""
        shape, pitch = self.walk.shape, self.walk.pitch
        row = self.structures[0].row
        profile = seams.columns(self.data, shape, pitch, start, rows)
        if row.interleaved:
            seam = float(profile.evidence[0])
            return [Width(-seam, self.stride // shape.size * shape.plane.pixels, None, seam)]
        full = pitch // shape.size * shape.plane.pixels
        options = {full, *profile.strongest(4, full // 8)}
        options |= {
            a for a, b in profile.runs + profile.copies if b >= full and a >= max(16, full // 8)
        }
        options |= {w for w in priors.COMMON_WIDTHS if 0 < full - w < 256 and w > full // 2}
        doubled = 2 * DOUBLING_BITS * profile.side_by_side(full)
        widths = [
            _width(profile, row, pitch, pixels, full)
            for pixels in ([known.width] if known.width else options)
            if row.planes[0].row_bytes(pixels) <= pitch
        ]
        # A writer may fill the last group with copies of the last pixel.
        filled = {b: a for a, b in profile.copies if b - a < shape.plane.pixels and not known.width}
        widths = [width._replace(pixels=filled.get(width.pixels, width.pixels)) for width in widths]
        widths = [
            width._replace(bits=width.bits + doubled, doubled=doubled > 10) for width in widths
        ]
        return sorted(widths, key=lambda width: width.bits + priors.width_bits(width.pixels))


def _width(profile: seams.Profile, row: PixelFormat, pitch: int, pixels: int, full: int) -> Width:
    plane = row.planes[0]
    seam = float(profile.evidence[0])
    first, last = profile.kind(0, 2), profile.kind(min(pixels, full) - 1, min(pixels, full))
    bits = priors.border_bits(last, first, profile.breaks_off_before(min(pixels, full) - 1)) - seam
    # Two rows side by side meet in the middle as they do at the ends.
    if full // 2 < pixels - 2 and profile.strengths[full // 2] > 0.5 * profile.strengths[0]:
        bits += 2.5 * max(0.0, float(profile.evidence[full // 2]) - 3)
    tight = tight_stride(row, plane, pixels) * plane.lines
    bits += priors.padding_bits(tight, pitch, plane.size / plane.pixels)
    if pixels >= full:
        return Width(bits, pixels, None, seam)
    filling = profile.kind(pixels, full)
    if pitch % 16 == 0 and profile.is_copied(pixels, full):
        return Width(bits - priors.COPIED_LINES, pixels, filling, seam)
    bits += priors.filling_bits(filling, 1 - pixels / full) - float(profile.evidence[pixels])
    if profile.kind(pixels + 1, pixels + 2) == seams.PICTURE != filling and full - pixels > 2:
        bits += priors.filling_bits(seams.PICTURE)
    if filling == first >= 0:  # the same margin on both sides is part of the picture
        bits += priors.MIRRORED_MARGIN
    return Width(bits, pixels, filling, seam)
