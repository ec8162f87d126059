"""Naming a dump from its bytes alone. docs/identify.md describes the method."""

from fmtool.identify.engine import identify
from fmtool.identify.result import Candidate, Identification

__all__ = ["Candidate", "Identification", "identify"]
