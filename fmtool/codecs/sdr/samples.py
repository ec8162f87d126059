"""Radio samples between their stored form and floats from -1 to 1.

The lowest code is -1 and the highest is 1, as in the vivid and rtl2832_sdr drivers. So zero lies
between two codes, and widening 8 bits to 16 repeats the byte.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmtool.formats import PixelFormat
from fmtool.input import framing
from fmtool.input.source import Source
from fmtool.support import limits
from fmtool.support.errors import FormatError, InputError
from fmtool.v4l2.spec import DumpSpec

PLANAR_BUFFER_BYTES = 65536  # of rcar_drif, the one driver with planar formats

Signal = NDArray[np.float32]  # a row for each sample: I and Q, or I alone

_LARGEST_FLOAT = 1e9  # so that powers stay finite


class Coding(NamedTuple):
    """How a format stores one part of a sample."""

    word: np.dtype[np.generic]
    bits: int  # 0 for floats
    shift: int
    signed: bool
    parts: int
    planar: bool

    @classmethod
    def of(cls, fmt: PixelFormat) -> Coding:
        if not fmt.planes:
            return cls(np.dtype("<f4"), 0, 0, True, 2, False)
        plane = fmt.planes[0]
        size = plane.size // len(plane.samples)
        shift = 8 * size - fmt.bits if plane.big_endian else 0
        word = np.dtype(f"{'>' if plane.big_endian else '<'}u{size}")
        return cls(word, fmt.bits, shift, fmt.signed, len(fmt.components), len(fmt.planes) > 1)

    @property
    def sample_bytes(self) -> int:
        return self.parts * self.word.itemsize

    def words(self, data: bytes) -> NDArray[np.generic]:
        """The whole samples of one buffer, a row for each."""
        words = np.frombuffer(data, self.word, len(data) // self.sample_bytes * self.parts)
        return words.reshape(self.parts, -1).T if self.planar else words.reshape(-1, self.parts)

    def unpack(self, data: bytes) -> Signal:
        if not self.bits:
            floats = np.nan_to_num(self.words(data).astype(np.float32))
            return np.clip(floats, -_LARGEST_FLOAT, _LARGEST_FLOAT)
        top = (1 << self.bits) - 1
        codes = self.words(data).astype(np.uint32, order="C") >> self.shift & top
        codes ^= self.signed << self.bits - 1
        return (codes.astype(np.float32) - np.float32(top / 2)) / np.float32(top / 2)

    def pack(self, signal: Signal) -> bytes:
        """One buffer. A Q that the signal lacks is zero."""
        if signal.shape[1] < self.parts:
            signal = np.pad(signal, ((0, 0), (0, 1)))
        signal = signal[:, : self.parts]
        if not self.bits:
            return signal.astype(self.word).tobytes()
        top = (1 << self.bits) - 1
        codes = np.rint((signal.astype(np.float64).clip(-1, 1) + 1) * (top / 2)).astype(np.uint32)
        words = ((codes ^ self.signed << self.bits - 1) << self.shift).astype(self.word)
        return bytes((words.T if self.planar else words).tobytes())


class Reader:
    """The samples of a dump, a block at a time. Its counts are final once it is read."""

    def __init__(self, source: Source, pix: DumpSpec) -> None:
        assert pix.format
        self.source, self.pix, self.coding = source, pix, Coding.of(pix.format)
        self.samples = 0
        self.trailing_bytes = 0  # that make no whole sample
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Signal]:
        rest = b""
        for data in self._buffers():
            data = rest + data
            signal = self.coding.unpack(data)
            rest = data[len(signal) * self.coding.sample_bytes :]
            if self.coding.planar:
                self.trailing_bytes, rest = self.trailing_bytes + len(rest), b""
            if len(signal):
                self.samples += len(signal)
                yield signal
        self.trailing_bytes += len(rest)
        if not self.samples:
            raise InputError(
                f"{self.source.name} holds no whole sample; one takes "
                f"{self.coding.sample_bytes} bytes"
            )

    def _buffers(self) -> Iterator[bytes]:
        source, offset = self.source, self.pix.offset or 0
        if framing.is_framed(source, offset):
            return (b"".join(record.read(source)) for record in framing.records(source, offset))
        return self._planar_buffers(offset) if self.coding.planar else source.chunks(offset)

    def _planar_buffers(self, start: int) -> Iterator[bytes]:
        size = sum(self.pix.sizeimage) or PLANAR_BUFFER_BYTES
        limits.check_buffer(size)
        if size % self.coding.sample_bytes:
            raise FormatError(f"a buffer of {size:,} bytes is no whole number of 8-byte samples")
        offset = start
        while data := self.source.read(offset, size):
            if len(data) < size and (offset > start or self.pix.sizeimage):
                self.notes.append(
                    f"the last buffer has {len(data):,} bytes, not {size:,}, and was split in half "
                    "too; --sizeimage sets the size of a buffer"
                )
            offset += len(data)
            self.source.release(offset)
            yield data


def regrouped(blocks: Iterable[Signal], count: int) -> Iterator[Signal]:
    """Blocks whose lengths are multiples of `count`, and then what is left."""
    held: list[Signal] = []
    for block in blocks:
        held.append(block)
        if sum(map(len, held)) >= count:
            joined = np.concatenate(held)
            whole = len(joined) // count * count
            yield joined[:whole]
            held = [joined[whole:]]
    if sum(map(len, held)):
        yield np.concatenate(held)


def packed(blocks: Iterable[Signal], fmt: PixelFormat) -> Iterator[bytes]:
    """The samples in another format. A planar one gets its driver's buffers."""
    coding = Coding.of(fmt)
    if not coding.planar:
        return map(coding.pack, blocks)
    count = PLANAR_BUFFER_BYTES // coding.sample_bytes
    return (
        coding.pack(block[start : start + count])
        for block in regrouped(blocks, count)
        for start in range(0, len(block), count)
    )
