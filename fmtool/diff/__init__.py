"""Comparing two dumps sample by sample. Padding and layout play no part."""

from fmtool.diff.compare import Comparison, Errors, Place, compare
from fmtool.diff.pairing import inherited

__all__ = ["Comparison", "Errors", "Place", "compare", "inherited"]
