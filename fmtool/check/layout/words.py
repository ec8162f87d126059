"""`bit-alignment` and `byte-order`, for formats with one sample in each 16-bit word."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, Finding
from fmtool.check.layout.cost import quantum_of, roughness
from fmtool.check.measures import site_step, spread
from fmtool.codecs.raw import plane_rows
from fmtool.formats import PixelFormat, all_formats
from fmtool.formats.plane import PADDING
from fmtool.formats.quirks import with_quirks
from fmtool.frame import Bytes, Samples
from fmtool.v4l2.layout import Layout, PlaneLayout
from fmtool.v4l2.spec import DumpSpec

_STRAY_SHARE = 0.002  # of words whose padding may be set without meaning anything
_SMOOTHER = 0.8  # bits a sample
_NOISE = 15.5  # bits a sample
_WELL_EXPOSED = 0.6


class _Reading(NamedTuple):
    swapped: bool
    at_top: bool

    def samples(self, words: Samples, bits: int) -> Samples:
        words = words.byteswap() if self.swapped else words
        return words >> 16 - bits if self.at_top else words & (1 << bits) - 1

    def strays(self, words: Samples, bits: int) -> float:
        """The share of words with something in their padding. Repeated top bits are nothing."""
        words = words.byteswap() if self.swapped else words
        spare = words & (1 << 16 - bits) - 1 if self.at_top else words >> bits
        shares = [np.mean(spare != 0), np.mean(spare != spare.flat[0])]
        return float(min(*shares, np.mean(spare != words >> bits)) if self.at_top else min(shares))


def misread_words(buffer: Bytes, layout: Layout) -> Finding | None:
    fmt, place = layout.format, layout.planes[0]
    fields = [word for plane in fmt.planes for word in plane.words]
    if any(sum(f.bits for f in word) != 16 or len(word) > 2 for word in fields):
        return None
    if len({c.bits for c in fmt.components}) > 1 or (words := _words(buffer, place)) is None:
        return None
    step = place.plane.size // 2 * site_step(fmt)

    def rough(values: Samples) -> float:
        return _roughness(values, step, site_step(fmt))

    bits, stated = fmt.bits, _Reading(False, fields[0][0].component != PADDING)
    if bits == 16:
        if rough(words.byteswap()) < rough(words) - _SMOOTHER:
            return _finding(layout, words, stated, stated._replace(swapped=True))
        return None
    if stated.strays(words, bits) <= _STRAY_SHARE:
        return None
    readings = [_Reading(swapped, at_top) for swapped in (False, True) for at_top in (False, True)]
    costs = {reading: rough(reading.samples(words, bits)) for reading in readings}
    clean = [r for r in readings if r.strays(words, bits) <= _STRAY_SHARE]
    whole = min(rough(words), rough(words.byteswap()))
    clean = [r for r in clean if costs[r] < whole + _SMOOTHER]
    if clean:
        best = min(clean, key=lambda reading: _oddness(buffer, layout, reading))
        return _finding(layout, words, stated, best)
    # Nothing leaves the padding empty: the samples are deeper, or the padding holds noise.
    swapped = rough(words.byteswap()) < rough(words) - _SMOOTHER
    if swapped:
        return _finding(layout, words, stated, stated._replace(swapped=True))
    top = _Reading(False, True)
    if stated.at_top or roughness(words, step) > _NOISE or whole > costs[stated] + (16 - bits) / 2:
        return None
    return _deeper(layout, words) or _finding(layout, words, stated, top)


def _words(buffer: Bytes, place: PlaneLayout) -> Samples | None:
    """Strips by rows by words."""
    present = min(place.rows, (len(buffer) - place.offset) // place.pitch)
    if present < 4 or place.row_bytes < 16 or (place.plane.tile and len(buffer) < place.data_end):
        return None
    rows = plane_rows(buffer, place._replace(rows=present))
    strips = np.ascontiguousarray(rows[spread(present - 3, 24)[:, None] + np.arange(4)])
    step = place.plane.size * 2
    strips = strips[(strips[..., step:] != strips[..., :-step]).any((1, 2))]  # not mere fill
    if not len(strips):
        return None
    words: Samples = strips.view(">u2" if place.plane.big_endian else "<u2").astype(np.uint16)
    return words


def _roughness(values: Samples, across: int, down: int) -> float:
    lanes = [values[:, ::down, lane::across] for lane in range(across)]
    return float(np.mean([roughness(lane / quantum_of(lane, 16)) for lane in lanes]))


def _oddness(buffer: Bytes, layout: Layout, reading: _Reading) -> float:
    """Eight-bit content fits a word in several ways, so the levels have to decide."""
    fmt, place = layout.format, layout.planes[-1]
    words = _words(buffer, place)
    if words is None:
        return reading.swapped
    levels = reading.samples(words, fmt.bits) / (1 << fmt.bits)
    if fmt.model == "yuv":
        return abs(float(np.median(levels)) - 0.5)
    # Sensors are often dark, so only a full exposure speaks for the top of the word.
    return float(reading.at_top != (levels.max() > _WELL_EXPOSED)) + 0.5 * reading.at_top


def _deeper(layout: Layout, words: Samples) -> Finding | None:
    fmt, used = layout.format, int(words.max()).bit_length()
    deeper = [
        other
        for other in all_formats()
        if used <= other.bits < 16 and other.regular and _outline(other) == _outline(fmt)
    ]
    if not deeper or not (words & 1).any():
        return None
    best = min(deeper, key=lambda other: other.bits)
    return Finding(
        "format-mismatch",
        ERROR,
        f"Samples reach {int(words.max())}, which takes {used} bits; {fmt.name} has {fmt.bits}. "
        "Bright areas wrap round to black.",
        "The sensor's mode is deeper than the format that the driver reports.",
        fix=replace(layout.pix, format=best),
        details={"format": best.name},
    )


def _outline(fmt: PixelFormat) -> object:
    fields = [[f.component for word in plane.words for f in word] for plane in fmt.planes]
    return fmt.cfa, fmt.subsampling, fields


def _finding(layout: Layout, words: Samples, stated: _Reading, real: _Reading) -> Finding:
    fmt, big = layout.format, layout.planes[0].plane.big_endian != real.swapped
    fix = layout.pix
    if real.at_top != stated.at_top:
        fix = replace(fix, bit_align="msb" if real.at_top else "lsb")
    if real.swapped:
        fix = replace(fix, endian="big" if big else "little")
    seen = f"Words use the bits {int(np.bitwise_or.reduce(words, None)):#06x}"
    mask = (1 << fmt.bits) - 1 << (16 - fmt.bits) * stated.at_top
    held = f"{fmt.name} has its samples in {mask:#06x}"
    if real.swapped:
        code = "byte-order"
        sign = f"{seen}, and {held}" if fmt.bits < 16 else "As stated the picture is noise"
        evidence = f"The words are {'big' if big else 'little'}-endian. {sign}; swapped, they fit."
        cause = "The receiver or the DMA engine swaps the bytes of each word."
    else:
        code = "bit-alignment"
        evidence = (
            f"The {fmt.bits}-bit samples sit in the {'top' if real.at_top else 'bottom'} of each "
            f"word. {seen}, but {held}."
        )
        cause = (
            "The receiver aligns samples to the top of the word, as Jetson's and i.MX's do."
            if real.at_top
            else "The hardware does not shift its samples up, so the picture is nearly black."
        )
    return Finding(code, ERROR, evidence, cause, fix=_plainest(fix))


def _plainest(pix: DumpSpec) -> DumpSpec:
    """Without the quirks that only restate the format."""
    assert pix.format
    bent = with_quirks(pix.format, pix.bit_align, pix.endian)
    if with_quirks(pix.format, None, pix.endian) == bent:
        pix = replace(pix, bit_align=None)
    assert pix.format
    return replace(pix, endian=None) if with_quirks(pix.format, pix.bit_align) == bent else pix
