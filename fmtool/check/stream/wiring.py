"""`swapped-bits`: the data lines of a parallel bus are exchanged, reversed or noisy."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

import numpy as np

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.measures import colours, main_component, site_step, spread
from fmtool.codecs.packing import unpack_rows
from fmtool.codecs.raw import plane_rows
from fmtool.frame import Bytes, Frame, Samples
from fmtool.v4l2.layout import Layout

Order = tuple[int, ...]  # for each bit from the lowest, the bit in which it arrives

_LEAST_SIDE = 32
_BANDS, _COLUMNS = 24, 384
_LEAST_GAIN = 0.04  # of the roughness, for one exchange
_CHECK = "Check the wiring, the pin multiplexing and the receiver's bit order."


def exchanged_lines(frame: Frame, buffer: Bytes, layout: Layout) -> Finding | None:
    fmt = frame.format
    if not _may_cross_a_bus(frame, layout):
        return None
    if fmt.bits < 8:
        rows = plane_rows(buffer, layout.planes[0])
        return _exchanged_in_bytes(frame, rows) if fmt.planes[0].size == 2 else None
    component = main_component(fmt)
    bands = _bands(frame.components[component.name], site_step(fmt))
    return _exchanged(bands, component.bits, lambda samples: [samples])


def _may_cross_a_bus(frame: Frame, layout: Layout) -> bool:
    fmt = layout.format
    is_light = fmt.family in ("yuv", "rgb", "grey", "bayer") and not fmt.companding
    large = min(frame.width, frame.height) >= _LEAST_SIDE
    return is_light and large and not frame.lost and 5 <= fmt.bits <= 16


def _bands(samples: Samples, step: int) -> Samples:
    """Bands of three rows of one colour, from the middle columns."""
    samples = samples[::step, ::step]
    left = max(0, samples.shape[1] - _COLUMNS) // 8 * 4
    return samples[spread(len(samples) - 2, _BANDS)[:, None] + np.arange(3), left : left + _COLUMNS]


def _exchanged_in_bytes(frame: Frame, rows: Bytes) -> Finding | None:
    """RGB565 and its kin cross an 8-bit bus as bytes, so a line carries bits of two colours."""
    plane = frame.format.planes[0]

    def components(bands: Samples) -> list[Samples]:
        arrays: dict[str, Samples] = {}
        unpack_rows(bands.reshape(-1, bands.shape[2]), plane, frame.format, arrays)
        return [arrays[c.name].reshape(len(bands), 3, -1) for c in colours(frame.format)]

    return _exchanged(_bands(rows, 1), 8, components)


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
        "swapped-bits",
        ERROR,
        f"{what.capitalize()}. Put right, neighbouring samples differ {gain:.0%} less. Noise "
        "may hide an exchange among the lowest bits.",
        _CHECK,
        bit=moved[-1],
        details={"bits": moved, "arrives_as": list(order)},
    )


def _is_screen(bands: Samples) -> bool:
    """Lettering and dither on flat ground stand out by one value too."""
    return bool(np.mean((bands == bands[:, :1]).all(1)) > 0.4)


def noisy_lines(frame: Frame, layout: Layout) -> Finding | None:
    fmt, step = frame.format, site_step(frame.format)
    if fmt.bits < 8 or not _may_cross_a_bus(frame, layout):
        return None
    if _is_screen(_bands(frame.components[main_component(fmt).name], step)):
        return None
    shares: dict[int, float] = {}
    for component in colours(fmt):
        bands = _bands(frame.components[component.name], step)
        for bit, share in _flips(bands.astype(np.int32), component.bits).items():
            shares[bit] = max(share, shares.get(bit, 0))
    if not shares:
        return None
    bits = sorted(shares, reverse=True)
    names = f"bit{'s' * (len(bits) > 1)} {', '.join(map(str, bits))}"
    return Finding(
        "swapped-bits",
        ERROR if max(shares.values()) > 0.02 else WARNING,
        f"In calm places, up to {max(shares.values()):.1%} of the samples stand out from their "
        f"neighbours by just the value of {names}, and agree with them once that is flipped.",
        "A data line is noisy, or is sampled while it changes. Check the polarity and speed of "
        "the pixel clock, and the length and grounding of the wires.",
        bit=bits[0],
        details={"bits": bits, "share": max(shares.values())},
    )


def _flips(bands: Samples, bits: int) -> dict[int, float]:
    """For each noisy bit, the share of the samples in calm places that have it flipped."""
    here = bands[:, 1, 1:-1]
    around = np.sort([bands[:, 0, 1:-1], bands[:, 2, 1:-1], bands[:, 1, :-2], bands[:, 1, 2:]], 0)
    usual = (around[1] + around[2]) // 2
    shares = {}
    for bit in range(max(4, bits - 4), bits):
        value = 1 << bit
        # Three of the four neighbours agree, which those of a line or an edge do not.
        calm = np.minimum(around[2] - around[0], around[3] - around[1]) <= value // 8
        errors = np.abs((here ^ value) - usual)
        flipped = calm & (errors <= value // 8)
        count, off = int(flipped.sum()), np.abs(here - usual)[calm]
        # Glints stand out by any amount, lettering has no noise, and dither keeps a rhythm.
        glints = int(np.count_nonzero((off > 0.6 * value) & (off < 0.85 * value)))
        if count < max(20, 0.003 * len(off), 4 * glints):
            continue
        noisy = len(np.unique(here[flipped])) > 1 and np.mean(errors[flipped] > 0) > 0.2
        rhythm = max(np.count_nonzero(flipped[:, n:] & flipped[:, :-n]) for n in range(2, 9))
        if noisy and rhythm < count / 2:
            shares[bit] = count / len(off)
    return shares
