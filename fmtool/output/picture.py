"""Picture files, chosen by extension."""

from __future__ import annotations

import io
import os
import struct

import numpy as np

from fmtool.frame import Samples
from fmtool.output.png import encode_png
from fmtool.support.errors import OutputError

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
    if kind == "TIFF":
        return _tiff(picture)
    grey = picture.shape[2] == 1
    array = np.ascontiguousarray(picture[:, :, 0] if grey else picture)
    file = io.BytesIO()
    if kind == "NPY":
        np.save(file, array)
        return file.getvalue()
    if picture.itemsize > 1:
        raise OutputError(f"{kind} has no 16-bit form; use .png, .tif, .ppm or .npy")
    from PIL import Image

    options = {"quality": _JPEG_QUALITY, "subsampling": 0} if kind == "JPEG" else {}
    Image.fromarray(array).save(file, kind, **options)
    return file.getvalue()


def _netpbm(picture: Samples) -> bytes:
    """Written here because Pillow has no 16-bit colour."""
    height, width, channels = picture.shape
    header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{256**picture.itemsize - 1}\n"
    return header.encode() + picture.astype(picture.dtype.newbyteorder(">")).tobytes()


def _tiff(picture: Samples) -> bytes:
    """Baseline TIFF in one uncompressed strip; Pillow has no 16-bit colour here either."""
    height, width, channels = picture.shape
    bits = [8 * picture.itemsize] * channels
    bits_at, data_at = 8, 16
    short, long = 3, 4
    # Tag: type, count, and the value or its offset.
    tags = {
        256: (long, 1, width),
        257: (long, 1, height),
        258: (short, channels, bits[0] if channels == 1 else bits_at),
        259: (short, 1, 1),  # no compression
        262: (short, 1, 1 if channels == 1 else 2),  # grey or RGB
        273: (long, 1, data_at),
        277: (short, 1, channels),
        278: (long, 1, height),
        279: (long, 1, picture.nbytes),
    }
    if channels == 4:
        tags[338] = (short, 1, 2)  # unassociated alpha
    pad = bytes(picture.nbytes % 2)
    header = struct.pack("<4sI", b"II*\0", data_at + picture.nbytes + len(pad))
    header += struct.pack(f"<{channels}H", *bits).ljust(data_at - bits_at, b"\0")
    entries = [struct.pack("<HHII", tag, *entry) for tag, entry in tags.items()]
    data = picture.astype(picture.dtype.newbyteorder("<")).tobytes()
    return b"".join([header, data, pad, struct.pack("<H", len(tags)), *entries, bytes(4)])
