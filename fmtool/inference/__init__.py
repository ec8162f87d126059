"""Naming a dump from its bytes alone. docs/identify.md describes the method."""

from fmtool.inference.engine import identify
from fmtool.inference.result import Candidate, Identification

__all__ = ["Candidate", "Identification", "identify"]
