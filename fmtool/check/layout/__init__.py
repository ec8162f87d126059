"""Whether the stated format and geometry are the real ones. Asked once, of an early frame."""

from fmtool.check.layout.diagnosis import diagnose

__all__ = ["diagnose"]
