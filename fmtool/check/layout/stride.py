"""`stride-mismatch`: rows repeat after another number of bytes than was stated."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.layout.specimen import Specimen
from fmtool.check.measures import (
    Seam,
    byte_distance,
    byte_step,
    correlation,
    seam_excess,
    site_step,
    slopes,
    spread,
)
from fmtool.codecs.raw import plane_rows
from fmtool.frame import Bytes
from fmtool.v4l2.layout import Layout, PlaneLayout, align, try_layout
from fmtool.v4l2.spec import DumpSpec

_REACH = 4.5  # how many times longer or shorter than stated a row may be
_LEAST_ROWS = 16
_LEAST_BYTES = 2048
_WINDOW = 1 << 18
_PEAKS = 4
_SCANLINE_STEPS = (8, 16, 32, 64)


class Period(NamedTuple):
    pitch: int
    distance: float  # bits of difference from the row above
    stated_distance: float
    severity: str | None  # None for a mere hint, which only another format can bear out


def row_period(buffer: Bytes, layout: Layout, place: PlaneLayout) -> Period | None:
    """The real distance between the rows of a plane, if it is not the stated one.

    Two things mark it: rows resemble the ones above, and the right edge of the picture meets
    the left edge in a seam at the start of each. Slanted texture can fake only the first.
    """
    if place.plane.tile:
        return _tiled_period(buffer, layout, place)
    data = buffer[place.offset : place.offset + place.pitch * place.rows]
    step, down = byte_step(layout, place), site_step(layout.format)
    if len(data) < max(_LEAST_BYTES, _LEAST_ROWS * place.pitch) or place.pitch < 8 * step:
        return None
    if down > 1 and (doubled := _half_padding(data, place.pitch)):
        return doubled
    pitches = _candidates(data, place.pitch, step, down) | {place.pitch}
    starts = spread(len(data) - down * max(pitches) - 96, 160)[:, None] + np.arange(96)
    sample = data[starts]
    distances = {p: float(byte_distance(sample, data[starts + p * down]).mean()) for p in pitches}
    stated, least = distances[place.pitch], min(distances.values())
    near = sorted(pitches, key=lambda p: (distances[p], p))[:24]
    seams = {p: _seam(data, p, step) for p in [*near, place.pitch]}
    seamed = [p for p in near if seams[p].is_clear and distances[p] <= least * 1.12 + 0.02]
    if not seamed:
        if seams[place.pitch].is_clear or least > 0.88 * stated - 0.05:
            return None
        # Drawn slanted lines look the same, and dither or interlacing pairs the rows.
        plain = least > 0.3 and near[0] % place.pitch
        grade = ERROR if least < 0.75 * stated else WARNING
        return Period(near[0], least, stated, grade if plain else None)
    strongest = max(seams[p].height for p in seamed)
    clearest = [p for p in seamed if seams[p].height > 0.6 * strongest]
    best = min(p for p in clearest if clearest[0] % p == 0)
    if place.pitch in clearest and best % place.pitch == 0:
        return None
    ratio, is_a_share = distances[best] / (stated + 1e-6), place.pitch % best == 0
    seam_ratio = seams[place.pitch].height / seams[best].height
    if ratio < 0.99 and seam_ratio < (0.6 if ratio < 0.9 and not is_a_share else 0.33):
        dithered = best % place.pitch == 0 and (stated < 1.5 or distances[best] < 0.5)
        return Period(best, distances[best], stated, WARNING if dithered else ERROR)
    if is_a_share and ratio < 0.92 and distances[best] > 0.3:  # or pictures side by side
        return Period(best, distances[best], stated, ERROR if best >= place.row_bytes else WARNING)
    return Period(best, distances[best], stated, None) if is_a_share and ratio < 1 else None


def _half_padding(data: Bytes, pitch: int) -> Period | None:
    """A mosaic is compared two rows apart, which hides that every other row is padding."""
    rows = data[: len(data) // pitch * pitch].reshape(-1, pitch)
    even, odd = rows[::2], rows[1::2]
    # A pure red or blue scene also leaves rows empty, but then green is empty in the others.
    if np.ptp(odd) or np.mean(even != odd[0, 0]) < 0.7:
        return None
    apart = byte_distance(even[2:], even[:-2]).mean(), byte_distance(even[: len(odd)], odd).mean()
    return Period(2 * pitch, float(apart[0]), float(apart[1]), ERROR)


def _candidates(data: Bytes, stated: int, step: int, down: int) -> set[int]:
    least = max(8 * step, int(stated / _REACH))
    most = min(int(stated * _REACH), len(data) // (6 * down))
    length = min(len(data), max(_WINDOW, 4 * most))
    signal = slopes(data[(len(data) - length) // 2 :][:length], step * max(1, 8 // step))
    size = 1 << (len(signal) - 1).bit_length()
    likeness = correlation(signal, signal, size)[: most * down + 1]
    likeness[: least * down] = -np.inf
    found: set[int] = set()
    for _ in range(_PEAKS):
        peak = int(likeness.argmax())
        likeness[max(0, peak - 4 * step) : peak + 4 * step + 1] = -np.inf
        for rows in range(1, 5):
            reach = min(2 * step, 8) if rows <= down else 1
            found.update(range(peak // rows - reach, peak // rows + reach + 1))
    found.update(align(stated, 1 << power) for power in range(1, 11))
    return {pitch for pitch in found if least <= pitch <= most}


def _seam(data: Bytes, pitch: int, step: int) -> Seam:
    """Both the even and the odd rows must have it, or the pitch is half of the real one."""
    starts = np.arange(pitch, len(data) - 2 * step, pitch)[:1200]
    excess = seam_excess(data, starts, step)
    whole = Seam.of(excess)
    weaker = min(Seam.of(excess[parity::2]).height for parity in (0, 1))
    return whole if weaker > whole.height / 3 else Seam(weaker, 0.0)


def _tiled_period(buffer: Bytes, layout: Layout, place: PlaneLayout) -> Period | None:
    """Only the lines where two rows of tiles meet depend on the stride."""
    tile = place.plane.tile
    assert tile
    band, unit = tile.height * (1 + tile.z_order), tile.width * (1 + tile.z_order)
    least = align(place.row_bytes, unit)
    strides = {*range(least, least + 17 * unit, unit), place.stride}
    strides |= {align(align(least, 1 << power), unit) for power in range(4, 11)}
    rows = min(place.rows, max(256, 3 * band), (len(buffer) - place.offset) // max(strides))
    rows -= rows % band
    if rows < 2 * band or place.offset:
        return None
    distances = {}
    for stride in strides:
        other = place._replace(bytesperline=stride // place.plane.lines, allocated_rows=rows)
        lines = plane_rows(buffer, other)
        joins = byte_distance(lines[band - 1 : -1 : band], lines[band::band])
        written = np.ptp(lines[band::band], axis=1) > 0  # fill joins well at any stride
        distances[stride] = float(joins[written].mean()) if written.any() else 8.0
    best, stated = min(distances, key=distances.__getitem__), distances[place.stride]
    if distances[best] < min(0.8 * stated - 0.05, 0.85 * float(np.median([*distances.values()]))):
        return Period(best, distances[best], stated, ERROR if distances[best] > 0.3 else WARNING)
    return None


def stride_mismatch(specimen: Specimen, layout: Layout, index: int, period: Period) -> Finding:
    place = layout.planes[index]
    stride = round(period.pitch * place.bytesperline / place.pitch)
    shear = (period.pitch - place.pitch) * place.plane.pixels / place.plane.size
    too_short = stride * place.plane.lines < place.row_bytes
    cause = (
        "The rows are too short for the stated width: the driver probably adjusted the size in "
        "S_FMT, or a pixel has fewer bytes."
        if too_short
        else "The hardware pads its rows and bytesperline does not say so, or the picture is wider."
        if stride > place.bytesperline
        else "The stated row padding is not in the file: the hardware ignores bytesperline, or "
        "the capture tool stripped it."
    )
    return Finding(
        "stride-mismatch",
        period.severity or WARNING,
        f"Rows of {place.plane.name} repeat every {stride} bytes, not every {place.bytesperline}, "
        f"which shears the picture by {abs(shear):.4g} pixels a row. Neighbouring rows differ by "
        f"{period.distance:.2f} bits a byte at {stride}, and by {period.stated_distance:.2f} as "
        "stated.",
        cause,
        fix=_restrided(specimen, layout, index, stride),
        details={"plane": index, "stride": stride, "stated_stride": place.bytesperline},
    )


def _restrided(specimen: Specimen, layout: Layout, index: int, stride: int) -> DumpSpec | None:
    """Of the geometries with this stride, the first that the size of the dump bears out."""
    place = layout.planes[index]
    pix = replace(layout.pix, bytesperline=(*layout.bytesperline[:index], stride), plane_offsets=())
    width = stride * place.plane.lines * place.plane.pixels // place.plane.size
    if width < layout.width and not index:
        pix = replace(pix, width=width)
    bare = replace(pix, sizeimage=())
    choices = [pix, bare]
    if not index and (other := try_layout(bare)):
        choices += [replace(bare, scanlines=align(other.height, n)) for n in _SCANLINE_STEPS]
        # The same bytes as a picture of another shape.
        height = round(layout.height * layout.sizeimage / other.sizeimage)
        choices.append(replace(bare, width=width, height=height, scanlines=None))
        choices += [replace(bare, width=width, height=width * h // w) for w, h in ((4, 3), (16, 9))]
    layouts = [other for choice in choices if (other := try_layout(choice))]
    return next((o.pix for o in (*filter(specimen.fits, layouts), *layouts)), None)
