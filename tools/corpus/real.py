"""Dumps that other people made. `real.json` lists them; the files themselves are not ours to ship.

Each entry has the repository, path, commit and SHA-256 of a file, and model-labelled options that
read it. Those marked `held_out` are never fitted on.
"""

import hashlib
import json
import lzma
import shlex
import tarfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from fmtool.cli import options
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tools.corpus.case import Case

LIST = Path(__file__).with_name("real.json")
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


def real_dumps(folders: list[Path], held_out: bool) -> Iterator[Case]:
    """The listed dumps that are present, under any name, in these folders."""
    entries = {e["sha256"]: e for e in json.loads(LIST.read_text()) if e["held_out"] == held_out}
    for path in sorted(path for folder in folders for path in folder.rglob("*") if path.is_file()):
        data = path.read_bytes()
        if entry := entries.pop(hashlib.sha256(data).hexdigest(), None):
            yield _case(entry, "real", path.name, entry["repository"], data)


def driver_captures() -> Iterator[Case]:
    """Test patterns from the kernel's vivid and vimc drivers."""
    with lzma.open(CAPTURES) as packed, tarfile.open(fileobj=packed, mode="r|") as archive:
        files = {member.name: archive.extractfile(member).read() for member in archive}
    for entry in json.loads(files["truth.json"]):
        yield _case(entry, "captured", entry["file"], entry["file"], files[entry["file"]])
