"""The finding for a frame's damaged regions."""

from __future__ import annotations

from typing import Any, NamedTuple

from fmtool.check.codes import Kind
from fmtool.check.damage import contents
from fmtool.check.damage.regions import MOST_REGIONS, Region
from fmtool.check.fill import POISON
from fmtool.check.finding import ERROR, WARNING, Finding, Span, span_text
from fmtool.check.view import View

_SHOWN = 3
_BLOCK_SIDES = (64, 32, 16, 8)  # pixels
_ALIGNED_TO = {4096: "a page", 64: "a cache line"}
_NO_CAUSE = "The bytes do not show the cause."
_MOST_OF_A_FRAME = 0.5
_WIDESPREAD = " Wrong options can spoil this much too; 'fmtool identify' lists its guesses."
_DOUBT = " A scene or an overlay can look like this too, so look at the picture."


class _Place(NamedTuple):
    """A region in pixels of the frame."""

    region: Region
    rows: Span
    columns: Span
    stored: contents.Stored | None

    @property
    def area(self) -> int:
        return (self.rows[1] + 1 - self.rows[0]) * (self.columns[1] + 1 - self.columns[0])

    def covers(self, other: _Place) -> bool:
        """Whether most of `other` is the same damage, seen in another component."""
        if self.stored and other.stored and self.stored.plane != other.stored.plane:
            return False
        pairs = (self.rows, other.rows), (self.columns, other.columns)
        return all(2 * (min(a[1], b[1]) - max(a[0], b[0]) + 2) > b[1] - b[0] for a, b in pairs)


def finding_for(view: View, regions: list[Region], sure: bool) -> Finding:
    """It is an error if the nets are `sure`, or if the bytes bear them out."""
    places: list[_Place] = []
    for place in (_place(view, region) for region in regions):
        if len(places) < MOST_REGIONS and not any(kept.covers(place) for kept in places):
            places.append(place)
    described = [_details(view, place) for place in places]
    sure |= view.photographic and any(map(_is_junk, described))
    shown = sorted(range(len(places))[:_SHOWN], key=lambda index: places[index].rows)
    lines = [_sentence(view, places[index], described[index]) for index in shown]
    if (more := len(places) - _SHOWN) > 0:
        lines.append(f"And {more}{' or' * (len(places) == MOST_REGIONS)} more.")
    alignment = contents.alignment(view, [place.stored for place in places if place.stored])
    block = _block_side(view, places)
    if block:
        lines.append(f"The edges lie on a grid of {block}x{block} pixels, like a codec's blocks.")
    elif alignment:
        unit = f" ({_ALIGNED_TO[alignment]})" if alignment in _ALIGNED_TO else ""
        lines.append(f"It starts and ends at multiples of {alignment:,} bytes{unit} in the buffer.")
    in_file = (
        "" if view.offset is None or not view.rows else f" Bytes are those of frame {view.number}."
    )
    opening = "This does not look like a camera's picture."
    share = sum(place.area for place in places) / (view.frame.width * view.frame.height)
    return Finding(
        Kind.DAMAGED_REGION,
        ERROR if sure else WARNING,
        "\n  ".join([opening + in_file * (view.number > 0), *lines]),
        _NO_CAUSE + _WIDESPREAD * (share > _MOST_OF_A_FRAME) + _DOUBT * (not sure),
        rows=_hull([place.rows for place in places]),
        component=places[0].region.component,
        details={
            "columns": list(_hull([place.columns for place in places])),
            "byte_ranges": sorted(each["bytes"] for each in described if each["bytes"]),
            "alignment": alignment,
            "block": block,
            "regions": described,
            "log_odds": round(regions[0].odds, 1),
        },
    )


def _is_junk(details: dict[str, Any]) -> bool:
    fill = bytes.fromhex(details["fill"] or "")
    return details["holds"] == "random" or (len(fill) == 1 and fill[0] in POISON)


def _place(view: View, region: Region) -> _Place:
    frame = view.frame
    _, _, hsub, vsub = frame.format.component(region.component)
    rows, columns = (
        (start + part.start * sub, min(start + part.stop * sub, side) - 1)
        for part, sub, start, side in (
            (region.rows, vsub, view.top, frame.height),
            (region.columns, hsub, 0, frame.width),
        )
    )
    return _Place(region, rows, columns, contents.stored(view, region))


def _details(view: View, place: _Place) -> dict[str, Any]:
    stored, start = place.stored, view.offset
    holds = contents.holding(view, stored) if stored and not place.region.is_break else None
    kind, fill = holds or (None, "")
    return {
        "component": place.region.component,
        "rows": list(place.rows),
        "columns": list(place.columns),
        "bytes": [start + stored.first, start + stored.last]
        if stored and start is not None
        else None,
        "holds": "break" if place.region.is_break else kind,
        "fill": fill or None,
    }


def _sentence(view: View, place: _Place, details: dict[str, Any]) -> str:
    name = place.stored.place.plane.name if place.stored else place.region.component
    whole_rows = place.columns == (0, view.frame.width - 1)
    where = [_named("row", place.rows), *[_named("column", place.columns)] * (not whole_rows)]
    if details["bytes"]:
        first, last = details["bytes"]
        within = "" if whole_rows or place.rows[0] == place.rows[1] else "within "
        where.append(f"{within}bytes {first:,}-{last:,}")
    what = {
        "break": "a straight break",
        "fill": f"filled with {bytes.fromhex(details['fill'] or '').hex(' ')}",
        "repeated rows": "one row over and over",
        "random": "like random bytes",
    }.get(details["holds"])
    return f"{name}, {', '.join(where)}{f': {what}' if what else ''}."


def _named(noun: str, span: Span) -> str:
    return f"{noun}{'s' * (span[1] > span[0])} {span_text(span)}"


def _hull(spans: list[Span]) -> Span:
    return min(first for first, _ in spans), max(last for _, last in spans)


def _block_side(view: View, places: list[_Place]) -> int | None:
    """The largest grid that nearly all measured edges lie on. The frame's own do not count."""
    measured = [place for place in places if place.region.measured and not place.region.is_break]
    sides = (
        [(p.rows, view.frame.height) for p in measured],
        [(p.columns, view.frame.width) for p in measured],
    )
    edges = [
        [edge for (first, last), end in spans for edge in (first, last + 1) if 0 < edge < end]
        for spans in sides
    ]
    fitting = (
        side
        for side in _BLOCK_SIDES
        if all(len(e) >= 2 and sum(n % side == 0 for n in e) >= 0.7 * len(e) for e in edges)
    )
    return next(fitting, None)
