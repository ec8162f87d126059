"""Moving samples between rows of groups and arrays, as a `Plane` describes them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from math import lcm

import numpy as np

from fmtool.formats import PixelFormat, Plane
from fmtool.formats.plane import Run, Sample
from fmtool.frame import Bytes, Samples, sample_type


def unpack_rows(rows: Bytes, plane: Plane, fmt: PixelFormat, into: dict[str, Samples]) -> None:
    """Put the samples of `rows`, which hold whole groups, into `into` by component.

    The arrays cover whole groups, and are views of `rows` where they can be. Planes that
    share a component fill in the same array.
    """
    groups = rows.reshape(len(rows), -1, plane.size)
    for name in plane.components:
        samples = _samples_of(plane, name)
        across, down = steps(plane, fmt, name)
        if down == 1 and len(samples) == across and (gap := _even_spacing(plane, name)):
            narrow = rows.reshape(len(rows), -1, gap)
            run = samples[0].runs[0]
            into[name] = _field(narrow, run, plane).astype(sample_type(run.bits), copy=False)
            continue
        width = groups.shape[1] * across
        if name not in into:
            # Another plane may share the component, in wider groups.
            room = width + -width % lcm(*(other.pixels for other in fmt.planes))
            shared = sum(name in other.components for other in fmt.planes) > 1
            shape = len(rows) * down, room if shared else width
            into[name] = np.empty(shape, sample_type(samples[0].bits))
        whole = into[name][:, :width]
        for sample in samples:
            whole[sample.y :: down, sample.x :: across] = _sample(groups, sample, plane)


def pack_rows(arrays: Mapping[str, Samples], plane: Plane, fmt: PixelFormat, rows: Bytes) -> None:
    """Write samples into `rows`, which are zero and hold whole groups."""
    groups = rows.reshape(len(rows), -1, plane.size)
    for name in plane.components:
        across, down = steps(plane, fmt, name)
        whole = _padded(arrays[name], len(rows) * down, groups.shape[1] * across)
        for sample in _samples_of(plane, name):
            values = whole[sample.y :: down, sample.x :: across]
            for run in sample.runs:
                word = _word(groups, run, plane)
                part = values if len(sample.runs) == 1 else values >> run.to & (1 << run.bits) - 1
                if run.bits == 8 * run.width:
                    word[...] = part
                else:
                    word |= part.astype(word.dtype.newbyteorder("=")) << run.shift


def steps(plane: Plane, fmt: PixelFormat, name: str) -> tuple[int, int]:
    """How many samples of a component one group spans, across and down."""
    component = fmt.component(name)
    return plane.pixels // component.hsub, plane.rows // component.vsub


def spare_bits(plane: Plane) -> Bytes:
    """For each byte of a group, a mask of the bits that belong to no sample."""
    masks = [sum(1 << bit for bit, o in enumerate(byte) if not o) for byte in plane.bit_owners()]
    return np.array(masks, np.uint8)


@cache
def _samples_of(plane: Plane, name: str) -> tuple[Sample, ...]:
    return tuple(sample for sample in plane.samples if sample.component == name)


@cache
def _even_spacing(plane: Plane, name: str) -> int:
    """Bytes from sample to sample if all are alike and evenly spaced, else 0."""
    samples = _samples_of(plane, name)
    gap, rest = divmod(plane.size, len(samples))
    first = samples[0].runs[0]
    expected = [(first._replace(byte=first.byte + gap * i),) for i in range(len(samples))]
    fits = not rest and first.byte + first.width <= gap
    return gap if fits and [sample.runs for sample in samples] == expected else 0


def _word(groups: Bytes, run: Run, plane: Plane) -> Samples:
    if run.width == 1:
        return groups[:, :, run.byte]
    kind = f"{'>' if plane.big_endian else '<'}u{run.width}"
    return groups[:, :, run.byte : run.byte + run.width].view(kind)[:, :, 0]


def _field(groups: Bytes, run: Run, plane: Plane) -> Samples:
    values = _word(groups, run, plane)
    if run.shift:
        values = values >> run.shift
    if run.shift + run.bits < 8 * run.width:
        values = values & (1 << run.bits) - 1
    return values


def _sample(groups: Bytes, sample: Sample, plane: Plane) -> Samples:
    high, *low = sample.runs
    values = _field(groups, high, plane)
    if low:
        values = values.astype(sample_type(sample.bits))
        values <<= high.to
        values |= _field(groups, low[0], plane)
    return values


def _padded(samples: Samples, height: int, width: int) -> Samples:
    """`samples`, with its last row and column repeated to fill whole groups."""
    extra = ((0, height - samples.shape[0]), (0, width - samples.shape[1]))
    return np.pad(samples, extra, mode="edge") if extra != ((0, 0), (0, 0)) else samples
