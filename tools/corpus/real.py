"""Dumps that were not generated: other people's, and captures from the kernel's test drivers."""

import json
import lzma
import shlex
import tarfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import click

from fmtool.cli import options
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tools.corpus.case import Case
from tools.corpus.manifest import entries, require
from tools.corpus.split import groups

CAPTURES = Path(__file__).parents[2] / "tests" / "data" / "patterns.tar.xz"


def parsed(args: str) -> DumpSpec:
    """The format options of a command line."""
    command = click.command()(options.format_options()(lambda stated: stated.pix))
    return command.main(shlex.split(args), standalone_mode=False)


def _case(entry: dict, kind: str, name: str, source: str, data: bytes) -> Case:
    specs = [parsed(args) for args in entry["options"]]
    coded = next((spec.format.name for spec in specs if not spec.format.regular), None)
    truths = [] if coded else list(map(Layout.of, specs))
    case = Case(name, source, data, truths, coded=coded, healthy=entry.get("healthy"), kind=kind)
    return replace(
        case, exact=entry.get("exact", True), may_abstain=entry.get("may_abstain", False)
    )


def real_dumps(corpus: Path, held_out: bool) -> Iterator[Case]:
    """The manifest's dumps on one side of the split. Raises at once if any is absent."""
    dumps = [e for e in entries() if e.kind == "dump" and e.held_out == held_out]
    require(corpus, dumps)
    group = groups(entries())
    return (
        _case(asdict(e), "real", e.sha256[:12], group[e.owner], e.place(corpus).read_bytes())
        for e in dumps
    )


def driver_captures() -> Iterator[Case]:
    """Test patterns from the kernel's vivid and vimc drivers."""
    with lzma.open(CAPTURES) as packed, tarfile.open(fileobj=packed, mode="r|") as archive:
        files = {member.name: archive.extractfile(member).read() for member in archive}
    for entry in json.loads(files["truth.json"]):
        yield _case(entry, "captured", entry["file"], entry["file"], files[entry["file"]])
