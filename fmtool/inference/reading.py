"""One way to read the whole file, and what speaks for and against it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from fmtool.inference.raster import Raster, Width
from fmtool.inference.shapes import Structure, Variant
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec

PRIOR_TERMS = ("size", "format", "name")


@dataclass(frozen=True, eq=False)
class Reading:
    """`terms` are bits against the reading, by kind of evidence. Only differences matter."""

    structure: Structure
    raster: Raster
    pix: DumpSpec  # the geometry, stated in full, with any row of the structure
    width: Width
    terms: dict[str, float]
    variant: Variant | None = None  # chosen last, by what the samples look like
    cost: float = 0  # bits a byte
    remarks: tuple[str, ...] = field(default=())

    @property
    def bits(self) -> float:
        return sum(self.terms.values())

    @property
    def measured_bits(self) -> float:
        """Without the preference for what is common."""
        return sum(bits for term, bits in self.terms.items() if term not in PRIOR_TERMS)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.pix)

    def weighed(self, **terms: float) -> Reading:
        return replace(self, terms=self.terms | terms)
