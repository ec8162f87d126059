"""The functions for scripts and notebooks. `fmtool.__all__` lists what is public."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import fields
from typing import Any

from fmtool.colour.render import render
from fmtool.colour.style import Style
from fmtool.formats import PixelFormat, lookup
from fmtool.formats.quirks import CHOICES
from fmtool.frame import Frame, Samples
from fmtool.inference import identify
from fmtool.input.opening import open_source
from fmtool.input.source import MemorySource, Source
from fmtool.reading.reader import Dump
from fmtool.reading.request import Request
from fmtool.reading.resolve import resolve
from fmtool.support.diagnostics import Level
from fmtool.support.errors import FormatError
from fmtool.support.selection import Selection
from fmtool.v4l2 import enums
from fmtool.v4l2.spec import DumpSpec

Input = str | os.PathLike[str] | bytes

_LISTS = ("bytesperline", "plane_offsets", "sizeimage")


def identify_dump(
    dump: Input,
    format: str | PixelFormat | None = None,
    size: tuple[int, int] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """What `fmtool identify --json` prints. `dump` is a path, or the bytes themselves."""
    with closing(_open(dump)) as source:
        return identify(source, _pix_format(format, size, options)).to_json()


def read_frames(
    dump: Input,
    format: str | PixelFormat | None = None,
    size: tuple[int, int] | None = None,
    *,
    frames: str = "all",
    **options: Any,
) -> Iterator[Frame]:
    """The frames of a dump, one at a time. A missing format or size is identified.

    `options` are the format options, as `bytesperline=2048` or `colorspace="rec709"`. A size
    that does not fit the file is a `UserWarning`; what was salvaged is in `Frame.damage`.
    """
    pix, wanted = _pix_format(format, size, options), Selection.parse(frames)
    with closing(_open(dump)) as source:
        resolution = resolve(source, Request(pix))
        reader = resolution.reader()
        reader.diagnostics[:0] = (d for d in resolution.diagnostics if d.level is not Level.NOTE)
        for _, packet in reader.packets(wanted):
            _pass_on(reader)
            yield packet.decode()
        _pass_on(reader)
        if source.damage:
            warnings.warn(source.damage, stacklevel=2)


def to_picture(frame: Frame, depth: int = 8) -> Samples:
    """What `fmtool decode` writes: rows, columns, and 1 (grey), 3 or 4 (RGBA) channels."""
    if depth not in (8, 16):
        raise FormatError(f"depth is {depth!r}; it must be 8 or 16")
    return render(frame, Style(depth=depth))


def _open(dump: Input) -> Source:
    return MemorySource(dump) if isinstance(dump, bytes) else open_source(dump)


def _pass_on(reader: Dump) -> None:
    while reader.diagnostics:
        warnings.warn(reader.diagnostics.pop(0).message, stacklevel=3)


def _pix_format(
    format: str | PixelFormat | None, size: tuple[int, int] | None, options: dict[str, Any]
) -> DumpSpec:
    known = [field.name for field in fields(DumpSpec)[3:]]
    values: dict[str, Any] = {}
    for name, value in options.items():
        name = "bytesperline" if name == "stride" else name
        if name not in known:
            raise TypeError(f"{name!r} is no format option; choose from {', '.join(known)}")
        if value is None:
            continue
        if name in enums.ENUMS:
            value = enums.parse(name, value)
        elif name in CHOICES:
            if value not in CHOICES[name]:
                raise FormatError(f"{name} is {value!r}, not {' or '.join(CHOICES[name])}")
        elif name in _LISTS:
            value = tuple(value) if isinstance(value, list | tuple) else (value,)
        if (
            name in (*_LISTS, "offset")
            and min(value if name in _LISTS else (value,), default=0) < 0
        ):
            raise FormatError(f"{name} cannot be negative")
        values[name] = value
    width, height = size or (None, None)
    return DumpSpec(lookup(format) if isinstance(format, str) else format, width, height, **values)
