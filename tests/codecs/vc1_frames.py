"""A tiny VC-1 writer, since no encoder is at hand: intra frames of one flat grey.

Every block has a DC difference of zero and no AC terms (SMPTE 421M, 7.1.1 to 7.1.4).
"""

import struct

_FLAT_MACROBLOCK = "1" + "{ac}" + "1" * 4 + "00" * 2  # no coded blocks, then six DC codes


def _bytes(*fields):
    bits = "".join(f"{value:0{count}b}" if count else value for value, count in fields) + "1"
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8), "big")


def main_profile(width, height):
    """The four bytes of a sequence header, and one frame."""
    header = _bytes((1, 2), (0, 2), (7, 3), (31, 5), ("0001", 0), (0, 15))
    blocks = _FLAT_MACROBLOCK.format(ac="0") * (width // 16 * height // 16)
    return header, _bytes((0, 2), ("0", 0), (0, 7), (10, 5), ("000", 0), (blocks, 0))


def annex_l(width, height, count):
    header, frame = main_profile(width, height)
    start = struct.pack("<II4sIIIIII", 0xC5 << 24 | count, 4, header, height, width, 12, 0, 0, 25)
    return start + (struct.pack("<II", 1 << 31 | len(frame), 0) + frame) * count


def annex_g(width, height, count):
    size = ((width // 2 - 1, 12), (height // 2 - 1, 12))
    sequence = _bytes((3, 2), (1, 3), (1, 2), (7, 3), (31, 5), (0, 1), *size, ("00001000", 0))
    entry_point = _bytes(("0100000000000000", 0))
    blocks = _FLAT_MACROBLOCK.format(ac="") * (width // 16 * height // 16)
    unpredicted = "0" + "10" + "0" * (width // 16 * height // 16)  # a bit plane in pairs
    unpredicted = unpredicted[: 3 + -(-(len(unpredicted) - 3) // 2)]
    frame = _bytes(("110", 0), (0, 1), (10, 5), (unpredicted, 0), ("000", 0), (blocks, 0))
    return b"\0\0\1\x0f" + sequence + b"\0\0\1\x0e" + entry_point + (b"\0\0\1\x0d" + frame) * count
