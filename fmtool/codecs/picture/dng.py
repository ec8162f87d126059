"""The raw image of an uncompressed DNG, and the levels that it states (DNG 1.4)."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from fmtool.codecs.picture.tiff import open_tiff, stored_samples
from fmtool.formats import lookup, mosaic
from fmtool.formats.quirks import with_quirks
from fmtool.frame import Frame, sample_type

CFA, LINEAR_RAW = 32803, 34892  # values of PhotometricInterpretation
COLOURS = "RGB"  # by their numbers in CFAPattern
# No tag gives the depth of samples in wider words, so fmtool's own files name it here.
CAMERA_MODEL = "{}-bit sensor (fmtool)"
_UNCOMPRESSED = 1
_DEPTHS = range(8, 26, 2)

# Black, white and gains; None for one that changes nothing.
Levels = tuple[float | None, float | None, tuple[float, float, float] | None]


def raw_frame(data: bytes) -> Frame:
    main, page = _pages(data)
    if page.compression != _UNCOMPRESSED:
        raise ValueError("its raw image is compressed; only uncompressed DNG can be read")
    samples = stored_samples(page, data)
    if samples.dtype.kind != "u" or samples.shape[2] > 1:
        raise ValueError("its raw image is no mosaic of whole numbers")
    samples = samples[:, :, 0]
    if (table := page.tags.valueof("LinearizationTable")) is not None:
        samples = np.take(np.array(table, np.uint16), samples, mode="clip")
    own = re.fullmatch(r"(\d+)-bit sensor \(fmtool\)", main.tags.valueof("UniqueCameraModel", ""))
    top = max(int(samples.max()), 2 ** int(own[1]) - 1 if own else int(_white(page)))
    bits = next((depth for depth in _DEPTHS if top < 2**depth), None)
    if bits is None:
        raise ValueError(f"its samples have more than {_DEPTHS[-1]} bits")
    cfa = _mosaic(page) if page.photometric == CFA else None
    if cfa in mosaic.BAYER_ORDERS:
        fmt = lookup(f"S{cfa}{bits}")
    else:
        fmt = with_quirks(lookup(f"Y{bits}" if bits > 8 else "GREY"), cfa=cfa)
    components = {fmt.components[0].name: samples.astype(sample_type(bits), copy=False)}
    return Frame(fmt, page.imagewidth, page.imagelength, components)


def levels(data: bytes) -> Levels:
    main, page = _pages(data)
    black, gains = float(np.mean(_numbers(page, "BlackLevel") or [0])), None
    if len(neutral := _numbers(main, "AsShotNeutral")) == len(COLOURS) and min(neutral) > 0:
        red, green, blue = (round(max(neutral) / level, 4) for level in neutral)
        gains = (red, green, blue)
    white, top = _white(page), 2 ** raw_frame(data).format.bits - 1
    return black or None, None if white == top else white, None if gains == (1, 1, 1) else gains


def moved(cfa: str, down: int, across: int) -> str:
    """The pattern as it is seen from another first sample."""
    cell = np.array(list(cfa)).reshape(mosaic.side(cfa), -1)
    return "".join(np.roll(cell, (-down, -across), (0, 1)).flat)


def _pages(data: bytes) -> tuple[Any, Any]:
    """The first page, which describes the camera, and the raw one, which may lie below it."""
    file = open_tiff(data)
    main = file.pages[0]
    for page in (main, *(main.pages or ()), *file.pages):
        if page.photometric in (CFA, LINEAR_RAW) and not page.is_reduced:
            return main, page
    raise ValueError("it has no raw image")


def _mosaic(page: Any) -> str:
    numbers, shape = page.tags.valueof("CFAPattern"), _numbers(page, "CFARepeatPatternDim")
    if shape not in ([2, 2], [4, 4]) or not numbers or max(numbers) >= len(COLOURS):
        raise ValueError("its mosaic is not 2x2 or 4x4 of red, green and blue")
    top, left = map(int, _numbers(page, "ActiveArea")[:2] or (0, 0))  # where the pattern starts
    return mosaic.parse(moved("".join(COLOURS[number] for number in numbers), -top, -left))


def _white(page: Any) -> float:
    bits = 16 if "LinearizationTable" in page.tags else page.bitspersample
    return max(_numbers(page, "WhiteLevel") or [2**bits - 1])


def _numbers(page: Any, name: str) -> list[float]:
    if (tag := page.tags.get(name)) is None:
        return []
    values = np.array(tag.value, float).ravel()
    if "RATIONAL" in tag.dtype.name:
        values = values[::2] / np.maximum(values[1::2], 1)
    return list(map(float, values))
