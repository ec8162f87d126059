"""Builds S5CI frames from the kernel's description of V4L2_PIX_FMT_S5C_UYVY_JPG.

`python -m tests.codecs.s5c_frames OUT` writes the frame in samples/.
"""

import random
import struct
import sys
from pathlib import Path

import numpy as np

from tests.codecs.coded import jpeg_of, photo


def uyvy_of(picture):
    """Full-range BT.601, by Pillow."""
    ycbcr = np.asarray(picture.convert("YCbCr"))
    packed = np.empty((picture.height, picture.width * 2), np.uint8)
    packed[:, 0::4], packed[:, 2::4] = ycbcr[:, ::2, 1], ycbcr[:, ::2, 2]
    packed[:, 1::2] = ycbcr[..., 0]
    return packed.tobytes()


def planes(uyvy, height, jpeg, *, first="uyvy", touching=0.3, size=0, seed=1, edit=None):
    """Plane 0 and plane 1. `touching` is the share of lines with no JPEG chunk before them."""
    rng = random.Random(seed)
    line = len(uyvy) // height
    weights = [0 if rng.random() < touching else rng.uniform(1, 3) for _ in range(height)] + [1]
    weights[0] = 2 * (first == "jpeg")
    cuts = [0, *(np.cumsum(weights) / sum(weights) * len(jpeg)).astype(int)]
    data, entries = b"", []
    for row in range(height):
        data += jpeg[cuts[row] : cuts[row + 1]]
        entries.append(len(data))
        data += uyvy[row * line : (row + 1) * line]
    data += jpeg[cuts[height] :]
    if edit:
        edit(entries)
    pointer = struct.pack(">II", len(data), 4 * height)
    data += struct.pack(f">{height}I", *entries)
    stale = rng.randbytes(max(0, size - len(data)))
    return data + stale, rng.randbytes(4046) + b"\1" + rng.randbytes(37) + pointer + bytes(4)


if __name__ == "__main__":
    sample = planes(uyvy_of(photo(320, 240)), 240, jpeg_of(photo(640, 480), subsampling="4:2:2"))
    Path(sys.argv[1]).write_bytes(b"".join(sample))
