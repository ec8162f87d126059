"""Do the samples look like what a row says they are: their depth, their mosaic, their alpha?"""

from __future__ import annotations

from math import log2
from typing import NamedTuple

import numpy as np

from fmtool.codecs.packing import spare_bits, unpack_rows
from fmtool.formats import PixelFormat, Plane
from fmtool.formats.plane import PADDING
from fmtool.frame import Bytes, Samples
from fmtool.inference import colours
from fmtool.inference.data import Data, Floats, Untiled, spread
from fmtool.inference.prediction import quantum
from fmtool.v4l2.layout import Layout, ceil_div

_BLOCKS = 384
_HIGH, _WIDE = 4, 8  # pixels of a block
_STRAY = 0.02  # the share of samples that may be damaged or unwritten
_DECISIVE = 40.0


class Mosaic(NamedTuple):
    """Signs of a Bayer pattern, in standard deviations."""

    strength: float
    diagonal: float  # positive when green is top right and bottom left
    stripes: float = 0  # even and odd lines differ, by more than a sensor's mismatch
    expected: float = 0  # bits against Bayer if none shows; a dim picture may well hide it


class Blocks:
    """Small blocks of pixels from all over the first frame, to be read as several rows."""

    def __init__(self, data: Data, layout: Layout) -> None:
        self._layout = layout
        offset = layout.pix.offset or 0
        present = (data.size - offset) // layout.planes[0].pitch * layout.format.planes[0].rows
        height = min(layout.height, present)
        self._y = spread(0, max(1, height // _HIGH), _BLOCKS) * _HIGH
        across = np.sort((np.arange(_BLOCKS) * 0.7548776662 % 1).reshape(-1, colours.BAND)).ravel()
        self._x = (across * max(1, layout.width // _WIDE)).astype(np.int64) * _WIDE
        self._groups: list[Bytes] = []
        for place in layout.planes:
            plane, start = place.plane, offset + place.offset
            view = Untiled(data, plane.tile, place.pitch, start) if plane.tile else data
            rows = self._y[:, None] // plane.rows + np.arange(ceil_div(_HIGH, plane.rows))
            starts = start + rows * place.pitch + self._x[:, None] // plane.pixels * plane.size
            count = ceil_div(_WIDE, plane.pixels) + bool(_WIDE % plane.pixels)
            self._groups.append(
                view.take(starts, count * plane.size).reshape(-1, count * plane.size)
            )
        self._unpacked: dict[tuple[Plane, ...], dict[str, Samples]] = {}
        self._mosaics: dict[object, Mosaic] = {}
        self._judged: dict[object, float] = {}

    def samples(self, row: PixelFormat) -> dict[str, Samples]:
        """Each component as blocks of pixels, with chroma repeated to the resolution of luma."""
        if row.planes not in self._unpacked:
            arrays: dict[str, Samples] = {}
            for plane, groups in zip(row.planes, self._groups, strict=True):
                unpack_rows(groups, plane, row, arrays)
            self._unpacked[row.planes] = {
                name: self._cropped(row, name, stored) for name, stored in arrays.items()
            }
        return self._unpacked[row.planes]

    def _cropped(self, row: PixelFormat, name: str, stored: Samples) -> Samples:
        plane = next(plane for plane in row.planes if name in plane.components)
        _, bits, across, down = row.component(name)
        blocks = stored.reshape(_BLOCKS, -1, stored.shape[1])
        if row.signed:
            blocks = blocks ^ 1 << bits - 1
        if _WIDE % plane.pixels == 0 and _HIGH % plane.rows == 0:
            return blocks.repeat(down, 1).repeat(across, 2) if across * down > 1 else blocks
        y = (self._y[:, None] % plane.rows + np.arange(_HIGH)) // down
        x = (self._x[:, None] % plane.pixels + np.arange(_WIDE)) // across
        cropped: Samples = blocks[np.arange(_BLOCKS)[:, None, None], y[:, :, None], x[:, None]]
        return cropped

    def colour(self, row: PixelFormat) -> float:
        """Bits against the picture that `row` makes."""
        key = row.cfa or row  # a mosaic is brightened anyway, so its depth hardly matters
        if key not in self._judged:
            samples = self.samples(row)
            levels = {c.name: (samples[c.name], c.bits) for c in row.components}
            self._judged[key] = colours.surprise(row, levels)
        return self._judged[key]

    def storage(self, row: PixelFormat) -> dict[str, float]:
        """Bits against `row` from the bits in use, and from the pattern of neighbouring pixels."""
        if row.planes not in self._judged:
            self._judged[row.planes] = self._depth_bits(row) + self._spare_bits(row)
        if self._judged[row.planes] >= _DECISIVE:
            return {"depth": self._judged[row.planes], "mosaic": 0}
        mosaic = self.mosaic(row) if row.model in ("bayer", "grey", "yuv") else Mosaic(0, 0)
        if row.cfa:
            agrees = mosaic.diagonal * (1 if row.cfa[1] == "G" else -1)
            pattern = max(0.0, mosaic.expected - 3 * mosaic.strength) + min(
                max(0.0, -3 * agrees), _DECISIVE
            )
        else:
            pattern = min(_DECISIVE, 3 * max(0.0, mosaic.strength - 3))
            pattern += min(_DECISIVE, 3 * max(0.0, mosaic.stripes - 4))
        return {"depth": self._judged[row.planes], "mosaic": pattern}

    def mosaic(self, row: PixelFormat) -> Mosaic:
        """Whether the four sites of a 2x2 differ in the same way in both halves of the blocks."""
        # The depths of one word share an answer, unless their samples lie elsewhere in it.
        name = row.components[0].name
        places = (s.runs[0][:3] for s in row.planes[0].samples if s.component == name)
        key = next(places, None), row.bits <= 8, row.signed
        if key not in self._mosaics:
            self._mosaics[key] = self._mosaic(row)
        return self._mosaics[key]

    def _mosaic(self, row: PixelFormat) -> Mosaic:
        name, bits, across, _ = row.components[0]
        if across > 1:
            return Mosaic(0, 0)
        values = self.samples(row)[name]
        step = quantum(values, bits)
        halves = values.astype(np.float32).reshape(_BLOCKS, _HIGH, 2, 4).transpose(2, 0, 1, 3)
        # Third differences see an alternation, and are blind to ramps and to curves.
        smooth, alternate = np.array([[1, 3, 3, 1], [1, -3, 3, -1]], np.float32) / 8
        by_column, by_row = halves @ alternate @ smooth, halves @ smooth @ alternate
        by_both = halves @ alternate @ alternate
        least = (0.35 * step) ** 2  # dither alternates too, by less than half a step
        checker = _agreement(by_both[0] * by_both[1], least)
        crossed = _agreement(np.stack([by_column[0] * by_row[1], by_column[1] * by_row[0]]), least)
        expected = min(16.0, 5 + 3 * log2(1 + float(values[:, 0, 0].std()) / step / 2))
        mismatch = (0.03 * float(values.max()) + step) ** 2
        # Interlaced motion alternates by row too, but not the same way all over the picture.
        banded = abs(_agreement(by_row * np.abs(by_row), mismatch))
        stripes = max(banded, _agreement(by_column[0] * by_column[1], mismatch))
        greener = -_agreement(by_both * np.abs(by_both), least)
        return Mosaic(max(checker, abs(crossed)), crossed + 0.15 * greener, stripes, expected)

    def _depth_bits(self, row: PixelFormat) -> float:
        """Samples should use the bits that they have, and alpha is rarely a picture."""
        samples, bits = self.samples(row), 0.0
        if "A" in samples:
            alpha, opaque = samples["A"], (1 << row.component("A").bits) - 1
            extreme = float(np.mean((alpha == 0) | (alpha == opaque)))
            varies = alpha.min() != alpha.max()
            bits += 4 + 16 * (1 - extreme) if varies else {opaque: 0, 0: 2}.get(int(alpha.max()), 6)
        name, depth, _, _ = row.components[0]
        word = row.planes[0].words[0]
        if depth > 8 and len(word) <= 2 and sum(field.bits for field in word) == 16:
            values = samples[name]
            brightest = float(np.partition(values[:, :2, :2], -3, None)[-3])
            # A picture too dark to fill even ten bits says no more than that.
            bits += min(8.0, 1.2 * max(0.0, depth - max(8.0, log2(brightest + 1)) - 0.5))
            bits += min(4, _idle_low_bits(values, depth))
        return bits

    def _spare_bits(self, row: PixelFormat) -> float:
        bits = 0.0
        for plane, groups in zip(row.planes, self._groups, strict=True):
            mask = spare_bits(plane)
            if not mask.any():
                continue
            spare = groups.reshape(-1, plane.size) & mask
            set_share = float(spare.any(1).mean())
            below = plane.words[0][-1].component == PADDING and len(plane.words[0]) == 2
            if below and row.bits > 8:
                bits += 0 if set_share < _STRAY or self._repeats_top_bits(plane, groups) else 6
            elif len(plane.words[0]) == 2:
                bits += min(_DECISIVE, set_share * _DECISIVE / _STRAY)
            elif (spare != spare[0]).any(1).mean() > (_STRAY if plane.pixels == 1 else 0.5):
                bits += _DECISIVE * 0.6
            else:
                bits += 0 if set_share < 0.5 else 1 if (spare[0] == mask).all() else 6
        return min(bits, _DECISIVE)

    def _repeats_top_bits(self, plane: Plane, groups: Bytes) -> bool:
        words = groups.view(">u2" if plane.big_endian else "<u2")
        spare = plane.words[0][-1].bits
        return _repeated(words, 16, spare) or _repeated(words, 16, 8)


def _repeated(values: Samples, depth: int, low: int) -> bool:
    """Whether the `low` bits are a copy of the top ones, as widening leaves them."""
    return bool(np.mean(values & (1 << low) - 1 == values >> depth - low) > 1 - _STRAY)


def _idle_low_bits(values: Samples, depth: int) -> int:
    """How many low bits hold nothing. Eight-bit pictures come widened to every depth alike."""
    for low in range(depth - 8, 0, -2):
        if np.mean(values & (1 << low) - 1 == 0) > 1 - _STRAY or _repeated(values, depth, low):
            return 1 if low == depth - 8 else 2 + low // 2
    return 0


def _agreement(products: Floats, least: float) -> float:
    votes = products / (np.abs(products) + least)
    return float(votes.mean() * np.sqrt(_BLOCKS))
