"""Settings of the whole process that make it quicker. A library must not touch these."""

from __future__ import annotations

import gc
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune() -> None:
    # fmtool runs its own threads, and starting OpenBLAS's takes time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting while modules load is wasted, and frames are freed by their counts anyway.
    gc.set_threshold(100_000)
    if sys.platform == "linux":
        with suppress(ImportError, AttributeError, OSError):  # not every libc is glibc
            _keep_freed_memory()


def _keep_freed_memory() -> None:
    """glibc hands large arrays back to the kernel, so each frame would fault its pages in anew."""
    import ctypes

    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_M_MMAP_THRESHOLD, 16 << 20)
    mallopt(_M_TRIM_THRESHOLD, 64 << 20)
    mallopt(_M_ARENA_MAX, 1)
