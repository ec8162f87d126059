"""V4L2's reserved vendor formats."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fmtool.formats.pixel_format import PixelFormat, coded, opaque
from fmtool.formats.plane import Plane, Sample


@dataclass(frozen=True)
class _TwoLumaBlocks(Plane):
    """A 16x8 group whose luma is the left 8x8 block and then the right one."""

    @cached_property
    def samples(self) -> tuple[Sample, ...]:
        def moved(sample: Sample) -> Sample:
            block, index = divmod(16 * sample.y + sample.x, 64)
            return sample._replace(x=8 * block + index % 8, y=index // 8)

        return tuple(moved(s) if s.component == "Y" else s for s in super().samples)


_EVEN_LUMA = Plane("Y8", rows=2)
_ODD_LUMA = Plane("Y8", rows=2, first=(0, 1))
_CB = Plane("Cb8", pixels=2, rows=2)
_CR = Plane("Cr8", pixels=2, rows=2)
_ODD_VYUY = Plane("Cr8, Y8, Cb8, Y8", pixels=2, rows=2, first=(0, 1))
_MACROBLOCK = _TwoLumaBlocks("Y8," * 128 + "Cb8," * 32 + "Cr8," * 32, pixels=16, rows=8, lines=8)


def _by_line(name: str, fourcc: str, *planes: Plane, signed: bool = True) -> PixelFormat:
    return PixelFormat(name, fourcc, "vendor", planes, (2, 2), interleaved=True, signed=signed)


def _coded(name: str, fourcc: str, decodes_to: str, **fields: Any) -> PixelFormat:
    codec = f"fmtool.codecs.vendor.{name.lower()}"
    return coded(name, fourcc, "vendor", codec, decodes_to=decodes_to, **fields)


_UNTRIED = "Read as ChromiumOS's converter reads it; no hardware capture was tried."

# fmt: off
_LAYOUTS = (
    _by_line("SPCA501", "S501", _EVEN_LUMA, _CB, _ODD_LUMA, _CR),
    _by_line("SPCA505", "S505", _EVEN_LUMA, _ODD_LUMA, _CB, _CR),
    _by_line("SPCA508", "S508", _EVEN_LUMA, _CB, _CR, _ODD_LUMA),
    _by_line("CIT_YYVYUY", "CITV", _EVEN_LUMA, _ODD_VYUY, signed=False),
    PixelFormat("SN9C20X_I420", "S920", "vendor", (_MACROBLOCK,), (2, 2)),
    _coded("KONICA420", "KONI", "YUV420", codec_encodes=True),
    _coded("STV0680", "S680", "SRGGB8", codec_encodes=True),
    _coded("TM6000", "TM60", "YUYV", codec_encodes=True,
           note="The bridge's own packets. Sound, VBI and time stamps are skipped."),
)

_BITSTREAMS = (
    _coded("SN9C10X", "S910", "SBGGR8"),
    _coded("SN9C2028", "SONX", "SBGGR8",
           note="videodev2.h calls the mosaic GBRG; fmtool follows libv4lconvert, which has BGGR."),
    _coded("PAC207", "P207", "SBGGR8"),
    _coded("MR97310A", "M310", "SBGGR8"),
    _coded("SQ905C", "905C", "SRGGB8"),
    _coded("SPCA561", "S561", "SGBRG8"),
    _coded("JL2005BCD", "JL20", "SRGGB8"),
    _coded("SE401", "S401", "RGB24"),
    _coded("CPIA1", "CPIA", "YUV420"),
    _coded("OV511", "O511", "YUV420"),
    _coded("OV518", "O518", "YUV420"),
    _coded("PWC2", "PWC2", "YUV420"),
    _coded("PJPG", "PJPG", "YUV422P",
           note="The quantiser's scale factors are libv4lconvert's, which were found by trial."),
    _coded("JPGL", "JPGL", "YUV411P",
           note="The driver reports the JPEG colorspace; fmtool follows libv4lconvert, which "
                "takes the samples as limited range."),
    _coded("HEXTILE", "HXTL", "RGB565"),
)

_OPAQUE = (
    opaque("ET61X251", "E625", "vendor",
           "Etoms' compression has no public description; capture SBGGR8, which the same "
           "cameras offer",
           note="Compressed Bayer data from the et61x251 driver, which Linux no longer has."),
    opaque("PWC1", "PWC1", "vendor",
           "the compression of Philips' first chipset has no public description, and the pwc "
           "driver cannot undo it either; capture YUV420 in a mode that is not compressed",
           note="From the PCA645 and PCA646. It has PWC2's 8-byte header; when bytes 2 and 3 "
                "are zero the frame is not compressed, and '-f PWC2' reads it."),
    opaque("WNVA", "WNVA", "vendor",
           "Winnov's hardware compression has no public description; capture an uncompressed "
           "format instead",
           note="From Winnov Videum cards, whose driver was never part of Linux."),
    _coded("MT21C", "MT21", "NV12", codec_encodes=True, multiplanar=True, note=_UNTRIED),
    _coded("QC08C", "Q08C", "NV12", codec_encodes=True, note=_UNTRIED),
    opaque("QC10C", "Q10C", "vendor",
           "Qualcomm has not published its UBWC compression; have the decoder write P010 instead",
           note="10-bit Y'CbCr 4:2:0 in losslessly compressed macro-tiles. Luma and chroma each "
                "have a metadata plane and a data plane."),
    opaque("AJPG", "AJPG", "vendor",
           "its quantiser is chosen by the driver's controls, and a dump does not record them; "
           "have aspeed-video write JPEG, or give the controls' values to ASPEED's aspeed_codec",
           note="JPEG-like macroblocks of a screen; only those that changed are sent."),
)
# fmt: on

FORMATS = _LAYOUTS + _BITSTREAMS + _OPAQUE
