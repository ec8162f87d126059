"""H.264 and HEVC: the picture size from a sequence parameter set (SPS)."""

from __future__ import annotations

from fmtool.codecs.video.bits import HeaderBits, require

Size = tuple[int, int]

_PLAIN_PROFILES = (66, 77, 88)
_HIGH_PROFILES = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)
_CHROMA_STEPS = {0: (1, 1), 1: (2, 2), 2: (2, 1), 3: (1, 1)}  # by chroma_format_idc


def unescaped(unit: bytes) -> HeaderBits:
    """Without the bytes that keep a payload from spelling a start code."""
    return HeaderBits(unit[:2048].replace(b"\0\0\3", b"\0\0"))


def h264_size(sps: bytes) -> Size:
    """ITU-T H.264, 7.3.2.1.1. `sps` starts with its NAL header."""
    bits = unescaped(sps[1:])
    profile, _, level = bits.take(8), bits.take(8), bits.take(8)
    require(profile in _PLAIN_PROFILES + _HIGH_PROFILES and level <= 62)
    bits.golomb(31)
    chroma = 1
    if profile in _HIGH_PROFILES:
        chroma = bits.golomb(3)
        bits.take(chroma == 3)  # separate colour planes
        bits.golomb(6), bits.golomb(6), bits.take()  # depths, and the lossless flag
        if bits.take():
            _skip_scaling_lists(bits, 12 if chroma == 3 else 8)
    bits.golomb(12)
    _skip_picture_order(bits)
    bits.golomb(16), bits.take()  # reference frames, and gaps in their numbers
    width, height = 16 * (bits.golomb() + 1), 16 * (bits.golomb() + 1)
    fields = 2 - bits.take()
    bits.take(fields)  # adaptive frame/field where there are fields, then 8x8 inference
    across, down = _CHROMA_STEPS[chroma]
    return _cropped(bits, width, height * fields, across, down * fields)


def hevc_size(sps: bytes) -> Size:
    """ITU-T H.265, 7.3.2.2. `sps` starts with its NAL header."""
    bits = unescaped(sps[2:])
    _, sub_layers, _ = bits.take(4), bits.take(3), bits.take()
    bits.expect(0, 2)  # profile space
    bits.take(94)  # the rest of the general profile, tier and level
    present = [(bits.take(), bits.take()) for _ in range(sub_layers)]
    bits.take(2 * (8 - sub_layers) if sub_layers else 0)
    bits.take(sum(88 * profile + 8 * level for profile, level in present))
    bits.golomb(15)
    chroma = bits.golomb(3)
    bits.take(chroma == 3)
    width, height = bits.golomb(), bits.golomb()
    require(width % 8 == height % 8 == 0)
    return _cropped(bits, width, height, *_CHROMA_STEPS[chroma])


def _cropped(bits: HeaderBits, width: int, height: int, across: int, down: int) -> Size:
    if bits.take():
        width -= across * (bits.golomb() + bits.golomb())
        height -= down * (bits.golomb() + bits.golomb())
    return width, height


def _skip_scaling_lists(bits: HeaderBits, count: int) -> None:
    for index in range(count):
        scale = 8 * bits.take()
        for _ in range(16 if index < 6 else 64):
            if scale:  # a zero repeats the last value to the end of the list
                scale = (scale + bits.signed_golomb()) % 256


def _skip_picture_order(bits: HeaderBits) -> None:
    kind = bits.golomb(2)
    if kind == 0:
        bits.golomb(12)
    elif kind == 1:
        bits.take(), bits.golomb(), bits.golomb()
        for _ in range(bits.golomb(255)):
            bits.golomb()
