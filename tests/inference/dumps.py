"""Small dumps for the tests of identify, written without fmtool's encoder."""

import numpy as np

from fmtool.inference import identify
from fmtool.input.source import MemorySource
from fmtool.v4l2.spec import DumpSpec
from tests.bench import identify_scenes as scenes
from tests.support import photo


def scene(width, height, name="coffee.png"):
    return photo(width, height, name).astype(np.float32) / 255


def codes(values, bits=8, noise=0.004, seed=0):
    noisy = scenes.add_noise(np.random.default_rng(seed), values, noise)
    return np.rint(noisy * (2**bits - 1)).astype(np.uint8 if bits == 8 else "<u2")


def planes(rgb, across=2, down=2, **options):
    """Y, Cb and Cr."""
    values = scenes.ycbcr(rgb, full_range=False)
    chroma = (scenes.shrink(values[name], across, down) for name in ("Cb", "Cr"))
    return [codes(plane, **options) for plane in (values["Y"], *chroma)]


def nv12(rgb, **options):
    luma, blue, red = planes(rgb, **options)
    return luma, np.dstack([blue, red]).reshape(len(blue), -1)


def yuyv(rgb, **options):
    luma, blue, red = planes(rgb, 2, 1, **options)
    return np.dstack([luma[:, ::2], blue, luma[:, 1::2], red]).reshape(len(luma), -1)


def bayer(rgb, order, bits, **options):
    return codes(scenes.mosaic(rgb, order, (0.6, 0.5, 1 / 16)), bits, **options)


def padded(rows, stride, count=None, fill=None):
    """`fill` is a byte, or None for rubbish."""
    shape = (count or len(rows), stride)
    buffer = np.random.default_rng(1).integers(0, 256, shape, np.uint8)
    if fill is not None:
        buffer[...] = fill
    buffer[: len(rows), : rows.shape[1]] = rows
    return buffer


def joined(*parts):
    return b"".join(part if isinstance(part, bytes) else part.tobytes() for part in parts)


def ask(data, name="dump", **known):
    return identify(MemorySource(data, name), DumpSpec(**known))


def options(answer, rank=0):
    return " ".join(answer.candidates[rank].pix.args())
