"""What users can rely on in the fmtool that is imported, as plain data.

To record a release, run this file with the Python that has it installed:

    /path/to/release/bin/python tests/released/surface.py
"""

import hashlib
import inspect
import io
import json
import os
import tempfile
import warnings
import zlib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import click

import fmtool
from fmtool import cli
from fmtool.cli.group import cli as group

HERE = Path(__file__).parent
ENUM_SPELLINGS = {
    "field": "any none top bottom interlaced seq_tb seq_bt alternate interlaced_tb interlaced_bt",
    "colorspace": "smpte170m smpte240m rec709 bt878 470m 470bg jpeg srgb oprgb bt2020 raw dcip3",
    "ycbcr_enc": "601 709 xv601 xv709 sycc bt2020 bt2020c smpte240m",
    "quantization": "full-range lim-range full limited pc tv",
    "xfer_func": "rec709 srgb oprgb smpte240m none dcip3 smpte2084 linear pq",
}
NAMED_SIZES = (
    "sqcif qqvga qcif qvga cif vga 4cif ntsc 480p pal 576p svga xga 720p sxga uxga 1080p qxga "
    "1440p 2160p uhd"
)


def run(*args):
    """The exit code and stdout."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        return cli.run([str(arg) for arg in args]), out.getvalue()


def info(*args):
    code, out = run("info", "--json", *args)
    assert code == 0, args
    return json.loads(out)


def options():
    """For each command and flag: whether it takes a value, its synonyms and its choices."""
    context = click.Context(group)
    commands = {name: group.get_command(context, name) for name in group.list_commands(context)}
    found = {}
    for name, command in {"fmtool": group, **commands}.items():
        flags = [param for param in command.params if isinstance(param, click.Option)]
        found[name] = {
            flag: [
                "flag" if param.is_flag else "value",
                *([] if param.required else ["optional"]),
                *(other for other in param.opts if other != flag),
                *(f"={choice}" for choice in getattr(param.type, "choices", ())),
            ]
            for param in flags
            for flag in param.opts
        }
    return found


def values():
    """What each named value of an option stands for."""
    found = {}
    for enum, names in ENUM_SPELLINGS.items():
        flag = "--" + enum.replace("_", "-")
        for name in names.split():
            found[f"{flag} {name}"] = info("-f", "YUYV", "-s", "vga", flag, name)[enum]
    for name in NAMED_SIZES.split():
        found[f"-s {name}"] = "{width}x{height}".format(**info("-f", "GREY", "-s", name))
    return found


def formats():
    """For each format: its names, what it can do, and a checksum of what it makes of some bytes."""
    found = {}
    for record in map(json.loads, run("formats", "--json")[1].splitlines()):
        fmt = fmtool.lookup(record["name"])
        found[fmt.name] = {
            "is": f"{fmt.fourcc}|{fmt.family}|{fmt.bits}|{fmt.subsampling}|{fmt.cfa}",
            "can": [verb for verb in ("decode", "encode") if record[verb]],
            "aliases": list(fmt.aliases),
            "samples": _checksum(fmt) if fmt.regular and record["decode"] else None,
        }
    return found


def _checksum(fmt):
    data = hashlib.shake_128(b"fmtool").digest(info("-f", fmt.name, "-s", "24x8")["sizeimage"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (frame,) = fmtool.read_frames(data, fmt.name, (24, 8))
    parts = sorted(frame.components.items())
    return zlib.crc32(b"".join(name.encode() + a.astype("<u4").tobytes() for name, a in parts))


def names():
    """Each public name with its parameters, and the documented attributes."""
    found = {}
    for name in fmtool.__all__:
        thing = getattr(fmtool, name)
        called = inspect.isfunction(thing) or name == "Tile"
        parameters = inspect.signature(thing).parameters.values() if called else ()
        found[name] = {
            each.name: f"{'any' if each.kind > each.VAR_POSITIONAL else place} {each.kind.name}"
            for place, each in enumerate(parameters)
        }
        found[name]["optional"] = [p.name for p in parameters if p.default is not p.empty]
    (frame,) = fmtool.read_frames(bytes(4), "GREY", (2, 2))
    for thing, documented in (
        (frame, "components width height format damage notes"),
        (frame.format, "name fourcc family aliases bits subsampling cfa"),
    ):
        found[type(thing).__name__]["has"] = [a for a in documented.split() if hasattr(thing, a)]
    return found


def outcome(line):
    """A command's exit code, the type under each of its JSON keys, and its finding codes."""
    code, out = run(*line.split())
    found = {"exit": code}
    if "--json" in line:
        record = json.loads(out.splitlines()[0])
        if line.startswith("check"):
            found["codes"] = [f["code"] for f in record["findings"] if f["code"] in line]
        if not line.startswith("check") or "stride-mismatch" in line:
            found["keys"] = _types(record)
    return found


def _types(value):
    if isinstance(value, dict):
        return {key: _types(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"[]": _types(value[0])} if value and isinstance(value[0], dict) else "list"
    if value is None:
        return None
    return "number" if type(value) in (int, float) else type(value).__name__


def reopened(saved, folder):
    """All that `info` says of a format that it takes from saved JSON."""
    (folder / "saved.json").write_text(saved)
    answer = info("--fmt-from", folder / "saved.json")
    return {key: value for key, value in answer.items() if key not in ("args", "note", "reason")}


def record():
    import situations

    with tempfile.TemporaryDirectory() as name:
        os.chdir(name)
        situations.write_files(Path(name))
        saved = {line: run(*line.split())[1] for line in situations.SAVED}
        parts = {
            "options": options(),
            "values": values(),
            "formats": formats(),
            "names": names(),
            "outcomes": {line: outcome(line) for line in situations.COMMANDS},
            "saved": {
                line: {"json": json.loads(text), "opens": reopened(text, Path(name))}
                for line, text in saved.items()
            },
        }
    sections = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in items.items())
        + "\n}"
        for part, items in parts.items()
    )
    (HERE / f"{fmtool.__version__}.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record()
