"""Picture files, chosen by extension."""

from __future__ import annotations

import io
import os

import numpy as np

from fmtool.colour import ycbcr
from fmtool.frame import Frame, Samples, frame_of_picture
from fmtool.output.png import encode_png
from fmtool.support.errors import OutputError
from fmtool.v4l2.spec import DumpSpec

KIND_OF = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".ppm": "PPM",
    ".pgm": "PGM",
    ".pnm": "PNM",
    ".bmp": "BMP",
    ".npy": "NPY",
    ".dng": "DNG",
}
_KEEPS_ALPHA = ("PNG", "TIFF", "NPY")


def picture_kind(path: str) -> str:
    """PNG for stdout, and for a name with no extension, such as a device's."""
    extension = os.path.splitext(path)[1].lower()
    if (
        extension
        and extension not in KIND_OF
        and (os.path.isfile(path) or not os.path.exists(path))
    ):
        raise OutputError(
            f"cannot tell a picture type from {extension!r}; use {', '.join(KIND_OF)}, "
            "or 'fmtool convert' for raw output"
        )
    return KIND_OF.get(extension, "PNG")


def keeps_alpha(kind: str) -> bool:
    return kind in _KEEPS_ALPHA


def encode_picture(picture: Samples, kind: str = "PNG") -> bytes:
    """A file's bytes, from an 8 or 16-bit array of rows, columns, and 1, 3 or 4 channels."""
    picture = np.atleast_3d(picture)
    if not keeps_alpha(kind):
        picture = picture[:, :, :3]
    if kind == "PNG":
        return encode_png(picture)
    if kind == "PGM" and picture.shape[2] > 1:
        picture = _grey(picture)
    if kind in ("PGM", "PPM", "PNM"):
        return _netpbm(picture.repeat(3 // picture.shape[2], axis=2) if kind == "PPM" else picture)
    if kind == "TIFF":
        return _tiff(picture)
    if kind == "DNG":
        raise OutputError("a DNG holds a sensor's frame, and this is a drawing; use .png")
    grey = picture.shape[2] == 1
    array = np.ascontiguousarray(picture[:, :, 0] if grey else picture)
    file = io.BytesIO()
    if kind == "NPY":
        np.save(file, array)
        return file.getvalue()
    if picture.itemsize > 1:
        raise OutputError(f"{kind} has no 16-bit form; use .png, .tif, .ppm or .npy")
    if kind == "JPEG":
        return encode_jpeg(frame_of_picture(picture))
    from PIL import Image

    Image.fromarray(array).save(file, kind)
    return file.getvalue()


def encode_jpeg(frame: Frame) -> bytes:
    from fmtool.codecs.jpeg import encode

    return encode(frame, DumpSpec())


def _grey(picture: Samples) -> Samples:
    """Luma, by the weights of BT.601."""
    luma = picture @ np.array(ycbcr.weights("601"), np.float32)
    grey: Samples = np.rint(luma).astype(picture.dtype)[:, :, None]
    return grey


def _netpbm(picture: Samples) -> bytes:
    """Written here because Pillow has no 16-bit colour."""
    height, width, channels = picture.shape
    header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{256**picture.itemsize - 1}\n"
    return header.encode() + picture.astype(picture.dtype.newbyteorder(">")).tobytes()


def _tiff(picture: Samples) -> bytes:
    import tifffile

    file, channels = io.BytesIO(), picture.shape[2]
    tifffile.imwrite(
        file,
        picture[:, :, 0] if channels == 1 else picture,
        photometric="minisblack" if channels == 1 else "rgb",
        extrasamples=["unassalpha"] if channels == 4 else None,
        software="fmtool",
        metadata=None,
    )
    return file.getvalue()
