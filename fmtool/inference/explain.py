"""The evidence, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fmtool.formats import CHROMA, PixelFormat
from fmtool.inference import priors, seams
from fmtool.inference.data import Data, spread
from fmtool.inference.reading import Reading
from fmtool.inference.verdict import Ranking, row_of

_NOTICEABLE = 3.0  # bits
_MOST_NAMES = 4
_AGAINST = {
    "cost": "neighbouring samples predict each other less well",
    "seams": "its planes and frames do not end where the picture breaks off",
    "width": "its rows do not end where the picture breaks off",
    "rows": "its rows look like several rows side by side",
    "bytes": "it would leave so many equal bytes side by side only by chance",
    "filling": "it mixes up picture and padding",
    "repeats": "its frames are not where the picture repeats",
    "padding": "it needs unusual padding",
    "fit": "it explains the file's size less well",
    "size": "its size is less usual",
    "format": "its format is less usual",
    "name": "the file's name does not point to it",
    "depth": "the bits in use suit it less well",
    "mosaic": "the pattern of neighbouring pixels suits it less well",
    "colour": "its colours are less plausible",
}


def evidence(ranking: Ranking, reading: Reading) -> tuple[str, ...]:
    """Why the best reading won, or what tells another from it."""
    if reading is not ranking.best:
        return (_against(ranking, reading), _cost(reading))
    return (
        *_rows(ranking, reading),
        *_stack(ranking, reading),
        *_samples(reading),
        _cost(reading),
        *_ties(ranking),
    )


def doubts(ranking: Ranking) -> list[str]:
    """Why the verdict is not `sure`."""
    if ranking.verdict == "sure":
        return []
    rival = ranking.rival
    close = [f"{_name(rival)} fits nearly as well"] if rival and ranking.is_close else []
    return [*close, *ranking.reservations]


def no_rows(data: Data, offset: int, fits: bool) -> str:
    """For a file in which no picture shows."""
    length = min(240, data.size - offset)
    if length < 120:
        return f"{max(0, length)} bytes are too few to show a picture"
    sample = data.take(spread(offset, data.size - length, 64), length)
    if sample.min() == sample.max():
        what = f"every byte looked at is 0x{int(sample.max()):02x}, so the frame is blank"
    elif np.array_equal(sample[:, 60:], sample[:, :-60]):
        what = "a few bytes repeat throughout, so the frame is one flat colour"
    elif seams.filling(data, offset, data.size) == seams.RUBBISH:
        what = "the bytes look random: compressed, encrypted or never written"
    else:
        what = "no rows show in the bytes: they hold noise, or no picture"
    return what + ("; the sizes listed only fit the file's length" if fits else "")


def _name(reading: Reading) -> str:
    return f"{row_of(reading).name} {reading.pix.width}x{reading.pix.height}"


def _holding(kind: int | None) -> str:
    if kind is None or kind == seams.PICTURE:
        return "do not continue the picture"
    return "look random" if kind == seams.RUBBISH else f"are constant (0x{kind:02x})"


def _rows(ranking: Ranking, reading: Reading) -> Iterator[str]:
    place, offset = reading.layout.planes[0], reading.pix.offset
    if buffers := ranking.search.extent.buffers:
        sizes = " + ".join(map(str, buffers))
        yield f"v4l2-ctl's stream headers give buffers of {sizes} bytes"
    if tile := place.plane.tile:
        order = " in Z order" if tile.z_order else ""
        across = place.stride // tile.width
        yield f"tiles of {tile.width} bytes by {tile.height} rows lie {across} abreast{order}"
    else:
        spare = place.stride - place.row_bytes
        padding = f"; the last {spare} of each {_holding(reading.width.filling)}"
        shown = spare and reading.width.filling is not None
        yield f"rows repeat every {place.pitch} bytes" + (padding if shown else "")
    if offset and ranking.search.known.offset is None:
        yield f"the first row starts after {offset} bytes, which must be a header"


def _stack(ranking: Ranking, reading: Reading) -> Iterator[str]:
    layout, size = reading.layout, ranking.search.data.size - (reading.pix.offset or 0)
    if len(layout.planes) > 1 and not layout.format.interleaved:
        later = " and ".join(place.plane.name for place in layout.planes[1:])
        seen = "the picture breaks off" if reading.terms["seams"] < 0 else "the first plane ends"
        chroma = layout.planes[1]
        yield (
            f"{seen} after {layout.height} rows; from byte {chroma.offset} on, "
            f"the rest reads as {later} in rows of {chroma.pitch} bytes"
        )
    if layout.scanlines > layout.height:
        yield f"{layout.scanlines} rows are stored for the {layout.height} that hold the picture"
    tail = layout.sizeimage - max(p.offset + p.size for p in layout.planes)
    if tail > 0 and not layout.format.interleaved:
        paged = ", which round it up to whole pages" * (layout.sizeimage % priors.PAGE == 0)
        yield f"a frame ends with {tail} spare bytes{paged}"
    frames, rest = divmod(size, layout.sizeimage)
    if size > layout.sizeimage and reading.terms["repeats"] < -_NOTICEABLE:
        yield f"the picture comes again every {layout.sizeimage} bytes"
    if ranking.search.extent.whole:
        whole = f"{frames} frame{'s' * (frames != 1)} of {layout.sizeimage} bytes"
        cut = f"{whole}, and {rest} bytes of one that is cut short"
        yield f"the file holds {cut if rest else 'exactly ' + whole}"


def _samples(reading: Reading) -> Iterator[str]:
    row, pix = row_of(reading), reading.pix
    if row.cfa and reading.terms["mosaic"] < _NOTICEABLE:
        corner = "left" if row.cfa[0] == "G" else "right"
        yield f"pixels alternate as in a Bayer mosaic, with green at the top {corner}"
    if pix.endian == "big":
        yield "the words read smoothly only with their high byte first"
    if pix.packing:
        yield "the samples read smoothly as a little-endian bit stream, not as MIPI packs them"
    if row.bits > 8 and len(row.planes[0].words[0]) == 2 and reading.terms["depth"] < 6:
        end = "bottom" if row.planes[0].words[0][0].bits < 8 else "top"
        yield f"the samples keep to the {end} {row.bits} bits of their words"


def _cost(reading: Reading) -> str:
    return f"read this way, a byte takes {reading.cost:.2f} bits to predict from its neighbours"


def _difference(one: PixelFormat, other: PixelFormat) -> str:
    if one.bits != other.bits:
        return "another depth"
    return (
        "U and V swapped"
        if CHROMA[0] in dict.fromkeys(c.name for c in one.components)
        else ("R and B swapped" if one.model != "grey" else "its bits placed otherwise")
    )


def _against(ranking: Ranking, reading: Reading) -> str:
    best = ranking.best
    term = max(reading.terms, key=lambda term: reading.terms[term] - best.terms.get(term, 0))
    if ranking.is_twin(best, reading):
        difference = _difference(row_of(best), row_of(reading))
        return f"the same layout as {row_of(best).name} with {difference}; {_AGAINST[term]}"
    return f"against it: {_AGAINST[term]}"


def _ties(ranking: Ranking) -> Iterator[str]:
    """What the bytes left open, and what settled it."""
    best, rival = ranking.best, ranking.rival
    twin = next((r for r, _ in ranking.listed[1:] if ranking.is_twin(best, r)), None)
    if twin and twin.terms["depth"] < best.terms["depth"] + 2 * _NOTICEABLE:
        difference = _difference(row_of(best), row_of(twin))
        yield (
            f"structure cannot tell it from {row_of(twin).name} ({difference}); "
            f"{_decider(best, twin)}"
        )
    if rival and rival.measured_bits - best.measured_bits < _NOTICEABLE:
        yield f"the bytes hardly tell it from {_name(rival)}; {_decider(best, rival)}"
    if names := [row.name for row in ranking.same_picture(best)][:_MOST_NAMES]:
        yield f"{' or '.join(names)} would be the same bytes"


def _decider(best: Reading, other: Reading) -> str:
    reasons = {
        "colour": "its colours are more plausible",
        "depth": "the bits in use suit it better",
        "name": "the file's name decided",
        "size": "the more usual size decided",
        "format": "the more usual format decided",
    }
    return reasons[max(reasons, key=lambda term: other.terms[term] - best.terms[term])]
