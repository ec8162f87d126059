"""`fmtool formats`."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import click

from fmtool.cli import console, options
from fmtool.cli.help import Command, examples
from fmtool.cli.values import Value
from fmtool.errors import FormatError
from fmtool.formats import PixelFormat, all_formats, lookup
from fmtool.formats.summary import ability, summary
from fmtool.formats.table import names_of

_MOST_IN_DETAIL = 8


@click.command(
    "formats",
    cls=Command,
    epilog=examples(
        ("fmtool formats bayer", "List one family."),
        ("fmtool formats yuyv422", "Find the V4L2 name of an FFmpeg format."),
        ("fmtool formats --json", "Print the whole table for a script."),
    ),
)
@click.argument("query", required=False, type=Value("QUERY", str, options.format_names))
@options.json_option
def command(query: str | None, as_json: bool) -> None:
    """List the formats that fmtool knows.

    QUERY is a family (yuv, rgb, grey, bayer, hsv, palette, depth, touch, vendor, compressed,
    sdr), or any part of a name, a fourcc or an alias. An exact name comes first. A short list
    also has each format's other names, and what fmtool assumes about it.
    """
    rows = _matching(query) if query else list(all_formats())
    if as_json:
        for row in rows:
            console.print_json(_record(row))
        return
    table = console.table("name", "fourcc", "family", "layout", "does")
    for row in rows:
        mark = "*" if row.note or row.reason else ""
        cells = (row.name, row.fourcc or "-", row.family, summary(row), ability(row) + mark)
        table.add_row(*map(console.printable, cells))
    screen = console.rich_console()
    screen.print(table)
    for row in (
        rows
        if len(rows) <= _MOST_IN_DETAIL
        else [r for r in rows[:1] if query and r is _exact(query)]
    ):
        remarks = [
            f"Also called {', '.join(row.aliases)}." if row.aliases else None,
            row.note,
            row.reason,
        ]
        if any(remarks):
            screen.print("\n" + console.printable(f"{row.name}: {' '.join(filter(None, remarks))}"))
    if len(rows) > _MOST_IN_DETAIL:
        screen.print(f"\n{len(rows)} formats. * has a remark, which 'fmtool formats NAME' shows.")


def _exact(query: str) -> PixelFormat | None:
    with suppress(FormatError):
        return lookup(query)
    return None


def _matching(query: str) -> list[PixelFormat]:
    wanted = query.strip().lower().replace("gray", "grey")
    if family := [row for row in all_formats() if row.family == wanted]:
        return family
    texts = {
        row: " ".join([*names_of(row), summary(row)]).lower().replace("gray", "grey")
        for row in all_formats()
    }
    partial = [row for row, text in texts.items() if wanted in text]
    exact = _exact(query) if partial else lookup(query)  # which raises with the nearest names
    return list(dict.fromkeys([exact, *partial] if exact else partial))


def _record(row: PixelFormat) -> dict[str, Any]:
    return {
        "name": row.name,
        "fourcc": row.fourcc,
        "family": row.family,
        "aliases": list(row.aliases),
        "decode": row.can_decode,
        "encode": row.can_encode,
        "reason": row.reason,
        "note": row.note,
        "layout": summary(row),
        "bits_per_pixel": round(row.bits_per_pixel, 3) if row.regular else None,
    }
