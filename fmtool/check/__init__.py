"""Saying what is wrong with a dump. docs/check.md lists the findings and how each is made."""

from fmtool.check.finding import SEVERITIES, Finding
from fmtool.check.inspection import Inspection, check
from fmtool.check.report import Report

__all__ = ["SEVERITIES", "Finding", "Inspection", "Report", "check"]
