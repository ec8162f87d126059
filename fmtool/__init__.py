"""Identify, inspect, decode and check raw V4L2 frame dumps.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fmtool.api import check_dump, identify_dump, read_frames, to_picture
    from fmtool.formats import PixelFormat, Tile, lookup, packed, planar
    from fmtool.frame import Frame
    from fmtool.support.errors import FmtoolError

__version__ = "0.2.0"
__all__ = [
    "FmtoolError",
    "Frame",
    "PixelFormat",
    "Tile",
    "check_dump",
    "identify_dump",
    "lookup",
    "packed",
    "planar",
    "read_frames",
    "to_picture",
]


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that the command line starts without numpy."""
    if name in __all__:
        for home in ("support.errors", "formats", "frame", "api"):
            if hasattr(module := import_module(f"fmtool.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'fmtool' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
