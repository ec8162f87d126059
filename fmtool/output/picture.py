"""Picture files, chosen by extension."""

from __future__ import annotations

import io
import os

import numpy as np

from fmtool.errors import OutputError
from fmtool.frame import Samples
from fmtool.output.png import encode_png

_KIND_OF = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".ppm": "PPM",
    ".pgm": "PNM",
    ".pnm": "PNM",
    ".bmp": "BMP",
    ".npy": "NPY",
}
_KEEPS_ALPHA = ("PNG", "TIFF", "NPY")
_JPEG_QUALITY = 95


def picture_kind(path: str) -> str:
    """PNG for stdout, and for a name with no extension, such as a device's."""
    extension = os.path.splitext(path)[1].lower()
    if (
        extension
        and extension not in _KIND_OF
        and (os.path.isfile(path) or not os.path.exists(path))
    ):
        raise OutputError(
            f"cannot tell a picture type from {extension!r}; use {', '.join(_KIND_OF)}, "
            "or 'fmtool convert' for raw output"
        )
    return _KIND_OF.get(extension, "PNG")


def keeps_alpha(kind: str) -> bool:
    return kind in _KEEPS_ALPHA


def encode_picture(picture: Samples, kind: str = "PNG") -> bytes:
    """A file's bytes, from an 8 or 16-bit array of rows, columns, and 1, 3 or 4 channels."""
    picture = np.atleast_3d(picture)
    if not keeps_alpha(kind):
        picture = picture[:, :, :3]
    if kind == "PNG":
        return encode_png(picture)
    if kind in ("PPM", "PNM"):
        return _netpbm(picture.repeat(3 // picture.shape[2], axis=2) if kind == "PPM" else picture)
    grey = picture.shape[2] == 1
    array = np.ascontiguousarray(picture[:, :, 0] if grey else picture)
    file = io.BytesIO()
    if kind == "NPY":
        np.save(file, array)
        return file.getvalue()
    if picture.itemsize > 1 and not (grey and kind == "TIFF"):
        raise OutputError(f"this picture cannot be a 16-bit {kind}; use .png, .ppm or .npy")
    from PIL import Image

    options = {"quality": _JPEG_QUALITY, "subsampling": 0} if kind == "JPEG" else {}
    Image.fromarray(array).save(file, kind, **options)
    return file.getvalue()


def _netpbm(picture: Samples) -> bytes:
    """Written here because Pillow has no 16-bit colour."""
    height, width, channels = picture.shape
    header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{256**picture.itemsize - 1}\n"
    return header.encode() + picture.astype(picture.dtype.newbyteorder(">")).tobytes()
