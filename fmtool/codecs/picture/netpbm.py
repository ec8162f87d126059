"""Binary PGM and PPM. Pillow would cut 16-bit colour to 8 bits, and stop at the first picture."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from fmtool.codecs.picture.samples import Page, check_size, frame_of
from fmtool.frame import Frame

_NUMBER = rb"(?:\s|#[^\n]*\n)+(\d{1,9})"
_HEADER = re.compile(rb"\s*P([56])" + 3 * _NUMBER + rb"\s")


def pages(data: bytes) -> Iterator[Page]:
    end = 0
    while header := _HEADER.match(data, end):
        kind, width, height, top = map(int, header.groups())
        check_size(width, height, len(data))
        if not 0 < top < 1 << 16:
            raise ValueError(f"its maximum sample value is {top}")
        shape, word = (height, width, 1 if kind == 5 else 3), 1 if top < 256 else 2
        end = header.end() + height * width * shape[2] * word
        yield partial(_frame, memoryview(data)[header.end() : end], shape, word, top)
    if not end:
        raise ValueError("its header is not whole")


def _frame(data: memoryview, shape: tuple[int, int, int], word: int, top: int) -> Frame:
    if len(data) < (needed := word * int(np.prod(shape))):
        raise ValueError(f"it is cut short at {len(data):,} of {needed:,} bytes")
    return frame_of(np.frombuffer(data, f">u{word}").reshape(shape), top)
