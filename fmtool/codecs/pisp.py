"""The Raspberry Pi 5's PISP_COMP formats: 16-bit samples, less an offset, at 8 bits each.

Mode 2 maps each byte through six straight chords.

Mode 1 codes 8 pixels as two little-endian 32-bit words, the even pixels and then the odd.
The low two bits of a word choose a quantiser, and the rest hold four levels, q0 to q3:

- Quantisers 0 to 2 have fields of 9, 7, 7 and 7 bits. The first is the lesser of q1 and q2,
  and the second is q2 - q1 + 64. The last two are q0 and q3, each counted from 64 below its
  inner neighbour, but not from below 0. Quantiser 2 ends at level 511, so it counts from 384
  at most, and when q1 and q2 are both 384 or more, the fields are q1 and q2 - 384.
- Quantiser 3 has 176 levels. Each pair (a, b) is the 15 bits 2816 (a >> 4) + 16 b + (a & 15).
"""

from __future__ import annotations

from functools import cache

import numpy as np

from fmtool.frame import Mask, Samples

OFFSET = 2048
_ESCAPE = 3
_TOP_QUARTER = 384
# For each quantiser: its step, the level from which the step doubles, and its last level.
_STEP = np.array([16, 64, 128, 256], np.int32)
_KNEE = np.array([320, 1024, 1024, 94], np.int32)
_LAST = np.array([637, 637, 511, 175], np.int32)


@cache
def chord_levels() -> Samples:
    corners = (0, 16, 24, 48, 96, 192, 256)
    values = (0, 256, 512, 2048, 8192, 32768, 65536)
    return _with_offset(np.interp(np.arange(256), corners, values))


def expand_blocks(codes: Samples) -> Samples:
    words = np.ascontiguousarray(codes).view("<u4")
    mode = (words & 3).astype(np.intp)
    least = (words >> 2 & 511).astype(np.int32)
    delta, left, right = ((words >> shift & 127).astype(np.int32) for shift in (11, 18, 25))
    high = (mode == 2) & (least >= _TOP_QUARTER)
    q1 = np.where(high, least, least + np.maximum(64 - delta, 0))
    q2 = np.where(high, delta + _TOP_QUARTER, least + np.maximum(delta - 64, 0))
    levels = [_base(q1, mode) + left, q1, q2, _base(q2, mode) + right]
    escaped = mode == _ESCAPE
    for first, shift in ((0, 2), (2, 17)):
        top, rest = np.divmod(words[escaped] >> shift & 0x7FFF, 2816)
        levels[first][escaped] = top << 4 | rest & 15
        levels[first + 1][escaped] = rest >> 4
    samples = np.empty((len(codes), words.shape[1] // 2, 4, 2), np.uint16)
    for index, level in enumerate(levels):
        value = _STEP[mode] * (level + np.maximum(level - _KNEE[mode], 0))
        samples[:, :, index] = _with_offset(value).reshape(len(codes), -1, 2)
    return samples.reshape(len(codes), -1)


def compress_blocks(samples: Samples) -> Samples:
    """Each word takes the finest quantiser whose fields can hold its four samples."""
    whole = np.pad(samples, ((0, 0), (0, -samples.shape[1] % 8)), mode="edge").astype(np.int32)
    quads = np.maximum(whole - OFFSET, 0).reshape(len(whole), -1, 4, 2).transpose(2, 0, 1, 3)
    q = _quantise(quads, _ESCAPE).clip(0, _LAST[_ESCAPE]).astype(np.int64)
    pairs = 2816 * (q[::2] >> 4) + 16 * q[1::2] + (q[::2] & 15)
    words = _ESCAPE | pairs[0] << 2 | pairs[1] << 17
    for mode in (2, 1, 0):
        candidate, fits = _delta_words(_quantise(quads, mode).astype(np.int64), mode)
        words = np.where(fits, candidate, words)
    codes: Samples = np.ascontiguousarray(words, "<u4").reshape(len(whole), -1).view(np.uint8)
    return codes


def _with_offset(values: Samples) -> Samples:
    limited: Samples = np.minimum(values + OFFSET, 0xFFFF).astype(np.uint16)
    return limited


def _base(inner: Samples, mode: Samples | int) -> Samples:
    base: Samples = np.maximum(inner - 64, 0)
    return np.where(mode == 2, np.minimum(base, _TOP_QUARTER), base)


def _quantise(values: Samples, mode: int) -> Samples:
    step, knee = int(_STEP[mode]), int(_KNEE[mode])
    fine: Samples = (values + step // 2) // step
    coarse: Samples = knee + (values - knee * step + step) // (2 * step)
    return np.where(fine <= knee, fine, coarse)


def _delta_words(q: Samples, mode: int) -> tuple[Samples, Mask]:
    least = np.minimum(q[1], q[2])
    high = (least >= _TOP_QUARTER) & (mode == 2)
    least = np.where(high, q[1], least)
    delta = np.where(high, q[2] - _TOP_QUARTER, q[2] - q[1] + 64)
    small = np.stack([delta, q[0] - _base(q[1], mode), q[3] - _base(q[2], mode)])
    fits = (least < 512) & ((small >= 0) & (small < 128)).all(0) & (q <= _LAST[mode]).all(0)
    return mode | least << 2 | small[0] << 11 | small[1] << 18 | small[2] << 25, fits
