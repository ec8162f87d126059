"""Baseline JFIF with the standard tables, through Pillow."""

from __future__ import annotations

import io
import os
from contextlib import suppress
from typing import IO

import numpy as np

from fmtool.frame import Bytes, Frame
from fmtool.support.errors import OutputError
from fmtool.v4l2.spec import DumpSpec

_QUALITY = 95
_RATIO_OF = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}


def encode(frame: Frame, pix: DumpSpec) -> bytes:
    """From 8-bit grey, R'G'B', or JPEG's own Y'CbCr, which keeps its subsampling.

    MJPEG has at most 4:2:2, as webcams send it.
    """
    from PIL import Image

    fmt, planes = frame.format, []
    for c in fmt.components:
        # libjpeg takes only whole pixels, and averages these repeats away exactly.
        samples = _repeated(frame.components[c.name], c.hsub, c.vsub)
        planes.append(Image.fromarray(np.ascontiguousarray(samples[: frame.height, : frame.width])))
    mode = {"grey": "L", "rgb": "RGB", "yuv": "YCbCr"}[fmt.model]
    subsampling = max(
        fmt.subsampling, (2, 1) if pix.format and pix.format.name == "MJPEG" else (1, 1)
    )
    try:
        with _scratch_file() as file:
            picture = Image.merge(mode, planes)
            picture.save(file, "JPEG", quality=_QUALITY, subsampling=_RATIO_OF[subsampling])
            file.seek(0)
            return file.read()
    except OSError as error:
        raise OutputError(f"cannot encode {frame.width}x{frame.height} as JPEG: {error}") from error


def _repeated(samples: Bytes, across: int, down: int) -> Bytes:
    if across == 2:  # several times faster than `repeat`
        samples = np.multiply(samples, 0x101, dtype=np.uint16, order="C").view(np.uint8)
    return samples.repeat(down, axis=0) if down > 1 else samples


def _scratch_file() -> IO[bytes]:
    """Pillow lets other threads run only while it writes to a real descriptor."""
    with suppress(AttributeError, OSError):
        return open(os.memfd_create("jpeg"), "w+b", buffering=0)
    return io.BytesIO()
