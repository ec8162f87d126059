"""Scattered reads from a dump, so that the cost of measuring does not grow with the file."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmtool.codecs.tiling import z_order
from fmtool.formats import Tile
from fmtool.frame import Bytes
from fmtool.input.source import Source

Places = NDArray[Any]  # 64-bit byte offsets
Floats = NDArray[Any]

_RUN = 24  # bytes; a whole number of most groups
_LOADED_WHOLE = 48 << 20
_CALL_BYTES = 1024  # pieces this close together are quicker to fetch with a single read


class Data:
    """The bytes of a seekable source. A small one is held in memory."""

    def __init__(self, source: Source) -> None:
        self.size = source.size or 0
        self._source = source
        self._held = source.read(0, self.size) if self.size <= _LOADED_WHOLE else None

    def span(self, start: int, length: int) -> Bytes:
        """Consecutive bytes; fewer at the end."""
        if self._held is None:
            return np.frombuffer(self._source.read(start, length), np.uint8)
        return np.frombuffer(self._held, np.uint8)[start : start + length]

    def take(self, starts: Places, length: int) -> Bytes:
        """`length` bytes from each start, along a new last axis. Starts are kept in the file."""
        starts = np.maximum(np.minimum(starts, self.size - length), 0)
        if self._held is not None:
            return _windows(self._held, length)[starts]
        lines = starts.reshape(-1, starts.shape[-1])
        pieces = np.empty((*lines.shape, length), np.uint8)
        for line, into, low, high in zip(
            lines, pieces, lines.min(1).tolist(), lines.max(1).tolist(), strict=True
        ):
            if high - low < _CALL_BYTES * len(line):
                into[...] = _windows(self._read(low, high - low + length), length)[line - low]
            else:
                joined = b"".join(self._read(start, length) for start in line.tolist())
                into[...] = np.frombuffer(joined, np.uint8).reshape(-1, length)
        return pieces.reshape(*starts.shape, length)

    def _read(self, start: int, length: int) -> bytes:
        return self._source.read(start, length).ljust(length, b"\0")


def _windows(data: bytes, length: int) -> Bytes:
    data = data.ljust(length, b"\0")
    return np.ndarray((len(data) - length + 1, length), np.uint8, data, strides=(1, 1))


class Untiled(Data):
    """Tiled bytes as if they lay in plain rows of `pitch` bytes from `origin` on."""

    def __init__(self, tiled: Data, tile: Tile, pitch: int, origin: int) -> None:
        self.size = tiled.size
        self._tiled, self._tile, self._pitch, self._origin = tiled, tile, pitch, origin

    def span(self, start: int, length: int) -> Bytes:
        flat: Bytes = self.take(np.array([start]), max(0, min(length, self.size - start)))[0]
        return flat

    def place_of(self, tiled: Places) -> Places:
        """Where bytes of the file come to lie."""
        tile, across = self._tile, self._pitch // self._tile.width
        index, within = np.divmod(tiled - self._origin, tile.width * tile.height)
        if tile.z_order:
            pair, index = np.divmod(index, 2 * across)
            index = 2 * across * pair + np.argsort(z_order(across, 2).ravel())[index]
        (band, column), (line, byte) = np.divmod(index, across), np.divmod(within, tile.width)
        row = band * tile.height + line
        places: Places = self._origin + row * self._pitch + column * tile.width + byte
        return places

    def take(self, starts: Places, length: int) -> Bytes:
        tile, across = self._tile, self._pitch // self._tile.width
        first, skipped = np.divmod(starts - self._origin, tile.width)
        count = -(-(length + int(skipped.max())) // tile.width)
        row, column = np.divmod(first[..., None] + np.arange(count), across)
        band, line = np.divmod(row, tile.height)
        if tile.z_order:
            index = band // 2 * 2 * across + z_order(across, 2)[band % 2, column]
        else:
            index = band * across + column
        places = self._origin + (index * tile.height + line) * tile.width
        pieces = self._tiled.take(places.reshape(len(starts), -1), tile.width)
        return cut(pieces.reshape(starts.size, -1), skipped.ravel(), length).reshape(
            *starts.shape, length
        )


def cut(lines: Bytes, starts: Places, length: int) -> Bytes:
    """`length` bytes of each line, from a start of its own."""
    places = np.arange(len(lines)) * lines.shape[1] + starts
    pieces: Bytes = _windows(lines.tobytes(), length)[places]
    return pieces


class Joined(Source):
    """Some spans of a source, given as offset and size, laid end to end."""

    def __init__(self, source: Source, spans: Sequence[tuple[int, int]]) -> None:
        self._source, self._spans = source, spans
        self._starts = list(accumulate((size for _, size in spans), initial=0))
        self.name, self.size = source.name, self._starts[-1]

    def read(self, offset: int, count: int) -> bytes:
        parts = []
        index = bisect_right(self._starts, offset) - 1
        while count > 0 and index < len(self._spans):
            start, size = self._spans[index]
            skipped = max(0, offset - self._starts[index])
            parts.append(self._source.read(start + skipped, min(count, size - skipped)))
            count -= len(parts[-1])
            index += 1
        return b"".join(parts)


def spread(start: int, stop: int, count: int, seed: int = 0) -> Places:
    """One place in each of `count` equal parts of a range, jittered so as to follow no period."""
    steps = np.arange(count)
    jitter = ((steps + 1 + 31 * seed) ** 2 * 0.6180339887) % 1
    return start + ((steps + jitter) * (max(0, stop - start) / count)).astype(np.int64)


def unlikeness(first: Bytes, second: Bytes) -> Floats:
    """For each line, in bits. Sums of runs count too: they show a faint picture under noise."""
    gaps = np.subtract(first, second, dtype=np.float32).reshape(-1, _RUN)
    sums = (gaps @ np.full(_RUN, _RUN**-0.5, np.float32)).reshape(len(first), -1)
    both: Floats = np.log2(np.abs(sums) + 1).mean(1) + log_distance(first, second).mean(1)
    return both / 2


def log_distance(first: NDArray[Any], second: NDArray[Any]) -> Floats:
    """How far apart samples are, in bits: a few large differences do not drown the rest."""
    gap: Floats = np.subtract(first, second, dtype=np.float32)
    np.abs(gap, out=gap)
    gap += 1
    np.log2(gap, out=gap)
    return gap
