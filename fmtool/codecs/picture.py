"""PNG and other picture files as input to `convert` and `diff`, read by Pillow."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fmtool.codecs.protocol import Packet
from fmtool.formats import coded
from fmtool.frame import Frame, Samples, frame_of_picture
from fmtool.input.source import Source
from fmtool.support import limits
from fmtool.support.errors import InputError, LimitError
from fmtool.v4l2.spec import DumpSpec

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

NEEDS_SIZE = False
FORMAT = coded("picture", None, "compressed", __name__)

_MAGIC = re.compile(
    rb"\x89PNG\r\n\x1a\n|II\*\0|MM\0\*|GIF8[79]a|RIFF....WEBP|BM....\0\0\0\0..\0\0"
    rb"|P[56]\s+(#.*?\n\s*)*\d+\s+\d+\s",
    re.DOTALL,
)
_KINDS = ("PNG", "TIFF", "GIF", "WEBP", "BMP", "PPM")
_MAX_FILE_BYTES = 1 << 30
_MOST_PIXELS_A_BYTE = 1032  # deflate's limit


def is_picture(source: Source) -> bool:
    return bool(_MAGIC.match(source.read_some(0, 256)))


def packets(source: Source, pix: DumpSpec) -> Iterator[Packet]:
    data = source.read(0, _MAX_FILE_BYTES)
    yield Packet(0, len(data), lambda: data, lambda: _decode(data, source.name))


def _decode(data: bytes, name: str) -> Frame:
    try:
        image = _open(data)
        limits.check_size(*image.size, f"the size of {name}")
        limits.check_backed(
            *image.size, len(data), image.width * image.height // _MOST_PIXELS_A_BYTE
        )
        return frame_of_picture(_pixels(image, data))
    except LimitError:
        raise
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"cannot read the picture {name}: {error}") from error


def _open(data: bytes) -> ImageFile:
    from PIL import Image

    # fmtool's own limits apply instead of Pillow's, which are lower.
    ceiling, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        return Image.open(io.BytesIO(data), formats=_KINDS)
    finally:
        Image.MAX_IMAGE_PIXELS = ceiling


def _pixels(image: ImageFile, data: bytes) -> Samples:
    if image.mode.startswith("I"):
        return np.asarray(image).clip(0, 0xFFFF).astype(np.uint16)
    raw_mode = image.tile[0][3] if image.format == "PNG" else None
    if raw_mode in ("RGB;16B", "RGBA;16B"):
        # Pillow keeps one byte of each 16-bit sample; told the other order, it keeps the other.
        again = _open(data)
        tile: Any = again.tile[0]  # a plain tuple before Pillow 11
        swapped = (*tile[:3], str(raw_mode).replace("16B", "16L"))
        again.tile = [tile._make(swapped) if hasattr(tile, "_make") else cast(Any, swapped)]
        whole: Samples = np.asarray(image).astype(np.uint16) << 8 | np.asarray(again)
        return whole
    if image.has_transparency_data:
        return np.asarray(image.convert("RGBA"))
    return np.asarray(image.convert("L" if image.mode in ("1", "L") else "RGB"))
