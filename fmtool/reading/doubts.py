"""Cheap signs that a frame is being read wrongly, so that no wrong picture passes unremarked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmtool.codecs.raw import plane_rows
from fmtool.formats.quirks import has_spare_bits
from fmtool.frame import Bytes, Frame, Samples
from fmtool.v4l2.layout import Layout, align, try_layout

_SAMPLED_ROWS = 32
_DARK_SHARE = 1 / 8
_NEAR_SHIFTS = (2, 4, 8, 16, 32, 64)  # even, so that a Bayer site meets its own colour
_LEAST_SIDE = 32


def doubts(data: bytes, layout: Layout) -> Iterator[str]:
    """Reasons to distrust `layout` for this buffer. `fmtool check` looks much harder."""
    if len(data) < layout.data_end:
        return
    buffer = np.frombuffer(data, np.uint8)
    for doubt in (_misplaced_bits(buffer, layout), _hidden_rows(layout)):
        if doubt:
            yield doubt


def darkness(frame: Frame) -> str | None:
    """A hint for sensor data that will look black although it holds a picture."""
    if frame.format.model not in ("bayer", "grey"):
        return None
    name = frame.format.components[0].name
    samples, top = _some_rows(frame.components[name]), 2 ** frame.format.component(name).bits - 1
    brightest = int(samples.max())
    if samples.min() < brightest < top * _DARK_SHARE:
        return f"the picture is nearly black (samples reach about {brightest} of {top}); try --auto"
    return None


def looks_scrambled(frame: Frame) -> bool:
    """Whether the frame is unlike a picture, and so worth the cost of asking `identify`."""
    if min(frame.width, frame.height) < _LEAST_SIDE or frame.lost:
        return False
    first = next(iter(frame.components.values()))
    upper, lower = (_some_rows(rows).astype(np.float32) for rows in (first[:-2], first[2:]))
    straight = _distance(upper, lower)
    shifts = [shift for step in _NEAR_SHIFTS if step < frame.width / 2 for shift in (step, -step)]
    sheared = min(_distance(upper, np.roll(lower, shift, 1)) for shift in shifts) < 0.9 * straight
    unrelated = straight > 0.9 * _distance(upper, np.roll(lower, frame.width // 6 * 2, 1))
    return sheared or unrelated or (frame.format.model == "yuv" and _odd_chroma(frame, upper))


def _odd_chroma(frame: Frame, luma: Samples) -> bool:
    """Real chroma is smoother than luma, and Cb is no copy of Cr."""
    cb, cr = (_some_rows(frame.components[name]).astype(np.float32) for name in ("Cb", "Cr"))
    step = frame.format.subsampling[0]
    rougher = _distance(cb[:, 1:], cb[:, :-1]) > 1.2 * _distance(luma[:, step:], luma[:, :-step])
    return rougher or _distance(cb, cr) < 0.3 * _distance(cb, cb.mean())


def _distance(a: Samples, b: Samples) -> float:
    return float(np.abs(a - b).mean())


def _some_rows(rows: Samples) -> Samples:
    return rows[:: max(1, len(rows) // _SAMPLED_ROWS) | 1]


def _misplaced_bits(buffer: Bytes, layout: Layout) -> str | None:
    place, fmt = layout.planes[0], layout.format
    word = place.plane.words[0]
    if not has_spare_bits(fmt) or sum(field.bits for field in word) != 16 or len(word) != 2:
        return None
    rows = np.ascontiguousarray(_some_rows(plane_rows(buffer, place)))
    words = rows.view(">u2" if place.plane.big_endian else "<u2")
    at_bottom = word[0].component == "x"
    if at_bottom and (words >> fmt.bits).any():
        other = "little" if place.plane.big_endian else "big"
        swapped = not (words.byteswap() >> fmt.bits).any()
        advice = f"--endian {other}" if swapped else "--bit-align msb, or a deeper format"
        return (
            f"bits above the {fmt.bits} of {fmt.name} are set (up to {int(words.max()):#06x}) "
            f"and were ignored, so the picture is probably wrong; try {advice}"
        )
    if not at_bottom and not (words >> fmt.bits).any() and (words % (1 << 16 - fmt.bits)).any():
        return f"only the low {fmt.bits} bits of each word are in use; try --bit-align lsb"
    return None


def _hidden_rows(layout: Layout) -> str | None:
    """A sizeimage with room for exactly a rounded height suggests that chroma starts later."""
    pix = layout.pix
    if len(layout.planes) < 2 or len(pix.sizeimage) != 1 or pix.scanlines or pix.plane_offsets:
        return None
    for rows in sorted({align(layout.height, step) for step in (16, 32, 64)} - {layout.scanlines}):
        other = try_layout(replace(pix, sizeimage=(), scanlines=rows))
        if other and other.sizeimage == layout.sizeimage:
            return (
                f"sizeimage has room for {rows} rows; "
                f"if the colours are shifted, add --scanlines {rows}"
            )
    return None
