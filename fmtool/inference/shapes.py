"""The format table, sorted by what the bytes can tell apart.

A `Shape` is a plane with the meaning of its samples taken away: RGB24, BGR24 and YUV24 have one
shape, and so have all the depths of a 16-bit word. A `Structure` is the shapes and the geometry
that some rows share. Its `Variant`s differ only in what the samples mean.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

from fmtool.codecs.packing import spare_bits, steps, unpack_rows
from fmtool.formats import CHROMA, PixelFormat, Plane, all_formats, quirks
from fmtool.formats.plane import PADDING
from fmtool.frame import Bytes, Samples
from fmtool.support.errors import FormatError
from fmtool.v4l2.spec import DumpSpec


class Lane(NamedTuple):
    """One component of a shape, and how many of its samples a group has, across and down."""

    name: str
    bits: int
    across: int
    down: int


@dataclass(frozen=True, eq=False)
class Shape:
    """There is one object for each shape, so identity is equality."""

    plane: Plane

    @cached_property
    def size(self) -> int:
        return self.plane.size

    @cached_property
    def spare(self) -> Bytes:
        return spare_bits(self.plane)

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        return tuple(
            Lane(name, self._row.component(name).bits, *steps(self.plane, self._row, name))
            for name in self.plane.components
        )

    @cached_property
    def is_shallow(self) -> bool:
        """Samples of so few bits are often dithered, in a pattern of 2x2."""
        return all(lane.bits < 8 for lane in self.lanes)

    @cached_property
    def _row(self) -> PixelFormat:
        chroma = [sample for sample in self.plane.samples if sample.component == CHROMA[0]]
        across = len({sample.x for sample in chroma}) or self.plane.pixels
        down = len({sample.y for sample in chroma}) or self.plane.lines
        subsampling = (self.plane.pixels // across, self.plane.lines // down)
        return PixelFormat("", None, "", (self.plane,), subsampling)

    def unpack(self, rows: Bytes) -> list[Samples]:
        """The samples of each lane in rows of whole groups."""
        arrays: dict[str, Samples] = {}
        unpack_rows(rows, self.plane, self._row, arrays)
        return [arrays[lane.name] for lane in self.lanes]


@cache
def shape_of(plane: Plane) -> Shape:
    words = [_filled(word) for word in plane.words]
    names = [name for word in words for name, _, low in word if not low]
    counts = {name: names.count(name) for name in names if name != PADDING}
    most = max(counts.values())
    if len(set(counts.values())) > 1 or (plane.lines > 1 and len(counts) > 1):
        renamed = dict(zip((name for name in counts if name in CHROMA), CHROMA, strict=False))
    else:
        lanes = dict.fromkeys(names) if most == 1 else counts
        renamed = {name: "lane" + chr(ord("A") + place) for place, name in enumerate(lanes)}
    spec = ", ".join(
        " ".join(f"{'+' * low}{renamed.get(name, name)}{bits}" for name, bits, low in word)
        for word in words
    )
    pixels = most // plane.lines
    return _interned(
        replace(plane, spec=spec, pixels=pixels, rows=plane.lines, first=(0, 0), tile=None)
    )


@cache
def _interned(plane: Plane) -> Shape:
    return Shape(plane)


def _filled(word: Iterable[tuple[str, int, bool]]) -> list[tuple[str, int, bool]]:
    """A word of one sample and padding, as a sample that fills the word."""
    fields = list(word)
    real = [name for name, _, _ in fields if name != PADDING]
    if len(fields) == 2 and len(real) == 1:
        return [(real[0], sum(bits for _, bits, _ in fields), False)]
    return fields


class Variant(NamedTuple):
    """A row of the table, with the quirks of a driver."""

    pix: DumpSpec  # the format and the quirks, and no more
    row: PixelFormat  # with the quirks applied


@dataclass(frozen=True, eq=False)
class Structure:
    shapes: tuple[Shape, ...]
    mosaic: bool
    variants: list[Variant] = field(default_factory=list)

    @property
    def row(self) -> PixelFormat:
        """Any of its rows; they all have the same geometry."""
        return self.variants[0].row


@cache
def structures(
    only: PixelFormat | None = None,
    bit_align: str | None = None,
    endian: str | None = None,
    packing: str | None = None,
) -> tuple[Structure, ...]:
    """The structures of the regular rows that agree with what is stated."""
    found: dict[object, Structure] = {}
    for row in [only] if only else all_formats():
        if not row.regular or (row.companding and not only):
            continue
        for variant in _variants(DumpSpec(row, bit_align=bit_align, endian=endian), packing):
            bent = variant.row
            shapes = tuple(map(shape_of, bent.planes))
            geometry = tuple((p.pixels, p.rows, p.first, p.tile) for p in bent.planes)
            key = (shapes, geometry, bool(row.cfa), row.interleaved, row.stride_align)
            found.setdefault(key, Structure(shapes, bool(row.cfa))).variants.append(variant)
    return tuple(found.values())


def _variants(stated: DumpSpec, packing: str | None) -> Iterator[Variant]:
    row = stated.format
    assert row is not None
    word = row.planes[0].words[0]
    wide = sum(field.bits for field in word) == 16 and row.bits > 8 and not row.tiled
    aligns, endians, packings = [stated.bit_align], [stated.endian], [packing]
    if wide and not stated.bit_align and quirks.has_spare_bits(row):
        aligns.append("msb" if word[0].component == PADDING else "lsb")
    if wide and not stated.endian and not row.planes[0].big_endian:
        endians.append("big")
    if not packing and quirks.is_mipi_packed(row):
        packings.append("le")
    for bends in ((a, e, p) for a in aligns for e in endians for p in packings):
        try:
            bent = _bent(row, *bends)
        except FormatError:
            continue
        yield Variant(DumpSpec(row, bit_align=bends[0], endian=bends[1], packing=bends[2]), bent)


def _bent(
    row: PixelFormat, bit_align: str | None, endian: str | None, packing: str | None
) -> PixelFormat:
    return (
        quirks.with_quirks(row, bit_align, endian, packing)
        if bit_align or endian or packing
        else row
    )
