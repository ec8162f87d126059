"""Formats that squeeze each sample into a byte: A-law, DPCM and the Raspberry Pi's PiSP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fmtool.codecs import pisp
from fmtool.formats import PixelFormat, lookup
from fmtool.formats.quirks import with_quirks
from fmtool.frame import Frame, Samples

# The A that gives the straight part of the curve a slope of one code for each step.
_ALAW_A = 14.83


class Scheme(NamedTuple):
    expand: Callable[[Samples], Samples]
    compress: Callable[[Samples], Samples]


def expand(frame: Frame) -> Frame:
    """The frame of plain samples that a frame of codes stands for."""
    ((name, codes),) = frame.components.items()
    samples = SCHEMES[str(frame.format.companding)].expand(codes)[:, : frame.width]
    plain = with_quirks(lookup(str(frame.format.decodes_to)), cfa=frame.format.cfa)
    return replace(frame, format=plain, components={name: samples})


def compress(frame: Frame, fmt: PixelFormat) -> Frame:
    ((name, samples),) = frame.components.items()
    codes = SCHEMES[str(fmt.companding)].compress(samples)
    return replace(frame, format=fmt, components={name: codes})


def _by_table(levels: Callable[[], Samples]) -> Scheme:
    """A scheme in which each code stands for one of 256 rising levels."""

    def to_codes(samples: Samples) -> Samples:
        table = levels().astype(np.int32)
        return np.searchsorted((table[:-1] + table[1:]) // 2, samples).astype(np.uint8)

    return Scheme(lambda codes: levels()[codes], to_codes)


@cache
def _alaw_levels() -> Samples:
    """The A-law: a straight line up to 1/A of full scale, and a logarithm above."""
    scaled = np.arange(256) / 255 * (1 + np.log(_ALAW_A))
    linear = np.where(scaled < 1, scaled, np.exp(scaled - 1)) / _ALAW_A
    levels: Samples = np.rint(linear * 1023).astype(np.uint16)
    return levels


@cache
def _dpcm_results() -> Samples:
    """MIPI CSI-2's 10-8-10: the sample for each prediction (rows) and code (columns).

    With `s` the sign, `00svvvvv` adds v, `010svvvv` adds 32 + 2v, and `011svvvv` adds 65 + 4v.
    `1vvvvvvv` is the sample's own top seven bits, centred towards the prediction.
    """
    prediction, code = np.indices((1024, 256))
    small = code < 0x40
    step = np.where(
        small, code & 31, np.where(code < 0x60, 32 + 2 * (code & 15), 65 + 4 * (code & 15))
    )
    negative = np.where(small, code & 0x20, code & 0x10)
    coarse = (code & 0x7F) * 8
    absolute = coarse + np.where(coarse > prediction, 3, 4)
    result = np.where(code < 0x80, prediction + np.where(negative, -step, step), absolute)
    return result.clip(0, 1023).astype(np.uint16)


def _dpcm_expand(codes: Samples) -> Samples:
    """Predictor 1 is the sample two to the left. The first two of a row are sent as 8 bits."""
    columns = np.ascontiguousarray(codes.T).astype(np.uint16)
    results = _dpcm_results()
    columns[:2] = columns[:2] * 4 + 2
    for x in range(2, len(columns), 2):
        pair = columns[x : x + 2]
        pair[...] = results[columns[x - 2 : x - 2 + len(pair)], pair]
    return np.ascontiguousarray(columns.T)


def _dpcm_compress(samples: Samples) -> Samples:
    columns = np.ascontiguousarray(samples.T).astype(np.int16)
    codes = np.empty(columns.shape, np.uint8)
    codes[:2] = np.maximum(columns[:2] >> 2, 1)  # the link never carries a zero byte
    previous = codes[:2].astype(np.int16) * 4 + 2
    for x in range(2, len(columns), 2):
        pair = columns[x : x + 2]
        previous = previous[: len(pair)]
        size, down = np.abs(pair - previous), pair <= previous
        codes[x : x + 2] = np.select(
            [size < 32, size < 64, size < 128],
            [
                down * 0x20 + size,
                0x40 + down * 0x10 + (size - 32 >> 1),
                0x60 + down * 0x10 + (size - 64 >> 2),
            ],
            0x80 + (pair >> 3),
        )
        previous = _dpcm_results()[previous, codes[x : x + 2]].astype(np.int16)
    return codes.T


SCHEMES = {
    "alaw": _by_table(_alaw_levels),
    "dpcm": Scheme(_dpcm_expand, _dpcm_compress),
    "pisp1": Scheme(pisp.expand_blocks, pisp.compress_blocks),
    "pisp2": _by_table(pisp.chord_levels),
}
