"""The ways in which people describe a dump wrongly."""

from collections.abc import Iterator
from dataclasses import replace

from fmtool.formats import lookup
from fmtool.inference.difference import differences
from fmtool.inference.propose import usual
from fmtool.inference.propose.shapes import bare_spec
from fmtool.v4l2.layout import Layout, align, try_layout
from fmtool.v4l2.spec import DumpSpec
from tools.corpus.chance import Random, pick

_USUAL = (
    "YUYV YUYV UYVY NV12 NV12 YUV420 YUV420 NV16 YUV422P GREY RGB24 RGB565 XBGR32 ARGB32 SRGGB8 "
    "SGRBG8 SRGGB10 SGBRG10 SBGGR12 SRGGB10P SBGGR12P Y10 Y16 P010 NV12_16L16"
)


def _mistakes(rng: Random, truth: Layout) -> Iterator[DumpSpec]:
    spec, stride, fmt = truth.pix, truth.bytesperline[0], truth.format
    tight = replace(bare_spec(spec), width=truth.width, height=truth.height)
    yield tight
    yield replace(spec, offset=None, frame_header=None, row_header=None)
    yield replace(spec, scanlines=None, plane_offsets=(), sizeimage=())
    yield replace(tight, scanlines=align(truth.height + 1, pick(rng, [16, 32])))
    yield replace(tight, bytesperline=(align(stride + 1, pick(rng, [8, 32, 64, 256])),))
    width, height = pick(rng, usual.SIZE_RANKS)
    yield replace(tight, width=width, height=height)
    yield replace(tight, width=truth.width - pick(rng, [2, 8, 16]))
    yield replace(
        spec, bit_align=None, endian=None, packing=None, cfa=None, modifier=None, signed=None
    )
    yield replace(spec, endian="little" if fmt.planes[0].big_endian else "big")
    yield replace(spec, bit_align=pick(rng, ["msb", "lsb"]))
    others = [lookup(name) for name in rng.permutation(_USUAL.split())]
    alike = [other for other in others if other.bits_per_pixel == fmt.bits_per_pixel]
    for other in others[:2] + alike[:3]:
        yield DumpSpec(other, truth.width, truth.height, offset=spec.offset)


def misstated(rng: Random, truth: Layout, count: int) -> list[Layout]:
    """Up to `count` layouts that read the first frame otherwise than `truth` does."""
    layouts = filter(None, map(try_layout, dict.fromkeys(_mistakes(rng, truth))))
    wrong = [layout for layout in layouts if differences(layout, truth)]
    return [wrong[index] for index in rng.permutation(len(wrong))[:count]]
