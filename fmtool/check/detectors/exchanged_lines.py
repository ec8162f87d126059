"""`swapped-bits`: the data lines of a parallel bus are exchanged or reversed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from fmtool.check.bus import may_cross_a_bus, sample_bands
from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, Finding
from fmtool.check.view import View
from fmtool.codecs.packing import unpack_rows
from fmtool.codecs.raw import plane_rows
from fmtool.frame import Bytes, Frame, Samples
from fmtool.measure.components import colours, main_component, site_step
from fmtool.v4l2.layout import Layout

Order = tuple[int, ...]  # for each bit from the lowest, the bit in which it arrives

_LEAST_GAIN = 0.04  # of the roughness, for one exchange
_CHECK = "Check the wiring, the pin multiplexing and the receiver's bit order."


class ExchangedLines(Detector):
    def __init__(self) -> None:
        self._found: Finding | None = None

    def add(self, view: View) -> Iterable[Finding]:
        if view.first and view.buffer is not None and view.layout:
            self._found = exchanged_lines(view.picture, view.buffer, view.layout)
        return ()

    def end(self) -> Iterable[Finding]:
        return [self._found] if self._found else []


def exchanged_lines(frame: Frame, buffer: Bytes, layout: Layout) -> Finding | None:
    fmt = frame.format
    if not may_cross_a_bus(frame, layout):
        return None
    if fmt.bits < 8:
        rows = plane_rows(buffer, layout.planes[0])
        return _exchanged_in_bytes(frame, rows) if fmt.planes[0].size == 2 else None
    component = main_component(fmt)
    bands = sample_bands(frame.components[component.name], site_step(fmt))
    return _exchanged(bands, component.bits, lambda samples: [samples])


def _exchanged_in_bytes(frame: Frame, rows: Bytes) -> Finding | None:
    """RGB565 and its kin cross an 8-bit bus as bytes, so a line carries bits of two colours."""
    plane = frame.format.planes[0]

    def components(bands: Samples) -> list[Samples]:
        arrays: dict[str, Samples] = {}
        unpack_rows(bands.reshape(-1, bands.shape[2]), plane, frame.format, arrays)
        return [arrays[c.name].reshape(len(bands), 3, -1) for c in colours(frame.format)]

    return _exchanged(sample_bands(rows, 1), 8, components)


def _exchanged(
    words: Samples, bits: int, components: Callable[[Samples], list[Samples]]
) -> Finding | None:
    """The right order of the bits makes the picture smoother, and its histogram no worse."""
    if not any(map(_has_restless_high_bit, components(words))):
        return None
    changing = int(np.bitwise_or.reduce(words ^ words.flat[0], None))
    # Eight bits that were widened have copies of their top bits at the bottom.
    lowest = bits - 8 if len(np.unique(words)) <= 256 else 0
    lines = [bit for bit in range(lowest, bits) if changing >> bit & 1]

    def read(order: Order) -> list[Samples]:
        return components(_rewired(words, order))

    def roughness(order: Order) -> float:
        return sum(map(_roughness, read(order)))

    straight, backwards = tuple(range(bits)), tuple(reversed(range(bits)))
    start = min((straight, backwards), key=lambda order: roughness(order) * (1 + (order[0] > 0)))
    order = _smoothest(start, lines if start == straight else list(straight), roughness)
    if order == straight:
        return None
    before, after = (sum(map(_raggedness, read(each))) for each in (straight, order))
    gain = 1 - roughness(order) / roughness(straight)
    # Levels that were scaled or widened also gain by an exchange, but stay a comb.
    comb = after > 0.8 * len(read(order))
    proved = after < (1.1 if gain > 0.2 else 0.9) * before and gain > 2 * _LEAST_GAIN
    return _exchange_finding(order, gain) if proved and not comb else None


def _has_restless_high_bit(bands: Samples) -> bool:
    """Between neighbours, each bit of a picture changes no more often than the bits below it."""
    changes = (bands[..., 1:] ^ bands[..., :-1]).ravel()
    rates = np.array([np.count_nonzero(changes & 1 << bit) for bit in range(8 * changes.itemsize)])
    rates = rates[rates > 0] / len(changes)
    return bool(len(rates) and (rates - np.minimum.accumulate(rates)).max() > 0.03)


def _rewired(words: Samples, order: Order) -> Samples:
    moved = [(bit, source) for bit, source in enumerate(order) if bit != source]
    rewired: Samples = words & words.dtype.type(
        sum(1 << bit for bit, to in enumerate(order) if bit == to)
    )
    for bit, source in moved:
        rewired |= (words >> source & 1) << bit
    return rewired


def _roughness(bands: Samples) -> float:
    return float(np.abs(np.diff(bands[:, 0].astype(np.int32))).mean()) + 1e-6


def _raggedness(bands: Samples) -> float:
    """The steps between the bars of the histogram: near 0 if it is smooth, and 2 for a comb."""
    samples = bands.ravel()
    counts = np.bincount(samples >> max(0, int(samples.max()).bit_length() - 8))
    counts = counts[:: np.gcd.reduce(np.flatnonzero(counts)) or 1][1:-1]  # the ends are clipped
    return float(np.abs(np.diff(counts)).sum() / max(1, counts.sum()))


def _smoothest(order: Order, lines: list[int], roughness: Callable[[Order], float]) -> Order:
    """Exchanges two of `lines` at a time, for as long as that clearly helps."""
    for _ in lines:
        trials = [
            tuple(order[{a: b, b: a}.get(bit, bit)] for bit in range(len(order)))
            for a, b in combinations(lines, 2)
        ]
        best = min(trials, key=roughness, default=order)
        if roughness(best) > (1 - _LEAST_GAIN) * roughness(order):
            break
        order = best
    return order


def _exchange_finding(order: Order, gain: float) -> Finding:
    moved = [bit for bit, source in enumerate(order) if bit != source]
    if order == tuple(reversed(range(len(order)))):
        what = f"The {len(order)} bits arrive in reverse order"
    elif all(order[order[bit]] == bit for bit in moved):
        pairs = [f"{order[bit]} and {bit}" for bit in reversed(moved) if bit < order[bit]]
        what = f"Bits {', and bits '.join(pairs)} are exchanged"
    else:
        what = ", ".join(f"bit {bit} arrives as bit {order[bit]}" for bit in reversed(moved))
    return Finding(
        Kind.EXCHANGED_LINES,
        ERROR,
        f"{what.capitalize()}. Put right, neighbouring samples differ {gain:.0%} less. Noise "
        "may hide an exchange among the lowest bits.",
        _CHECK,
        bit=moved[-1],
        details={"bits": moved, "arrives_as": list(order)},
    )
