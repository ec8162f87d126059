"""Thermal USB cameras that send temperatures under a grey picture, as one YUYV frame.

InfiRay's modules (P2 Pro, Topdon TC001) do so, in sixty-fourths of a kelvin.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fmtool.formats import lookup
from fmtool.inference import identify
from fmtool.input.derived import Stretches
from fmtool.input.part import Part
from fmtool.input.source import Source
from fmtool.v4l2.spec import DumpSpec

_MAX_HEADER = 64
_MAX_HALF = 2 * 640 * 512
_GREY = b"\x80" * 64  # the chroma of that many pixels
_KELVIN = range(220 * 64, 440 * 64)  # of most of a scene
_MOST_STEP = 2 * 64  # between most neighbours


def halves(source: Source, is_whole: bool) -> list[Part]:
    if source.read(_MAX_HEADER, 2 * len(_GREY))[1::2] != _GREY:
        return []
    data = source.read(0, _MAX_HEADER + 2 * _MAX_HALF + 2 * len(_GREY))
    chroma = data[1::2]
    middle = len(chroma) - len(chroma[_MAX_HEADER // 2 :].lstrip(_GREY[:1]))
    end = found if (found := chroma.find(_GREY, middle)) >= 0 else len(chroma)
    header, half = 2 * (2 * middle - end), 2 * (end - middle)
    if not 0 <= header <= _MAX_HEADER or half < 2 * 80 * 60:
        return []
    values = np.frombuffer(data, "<u2", end - middle, 2 * middle).astype(int)
    if int(np.median(values)) not in _KELVIN or np.median(abs(np.diff(values))) > _MOST_STEP:
        return []
    answer = identify(Stretches(source, [(header, half)]), DumpSpec(lookup("YUYV"), offset=0))
    if not answer.candidates or answer.candidates[0].frames != 1:
        return []
    found_spec = answer.candidates[0].pix
    picture = DumpSpec(lookup("YUYV"), found_spec.width, found_spec.height)
    heat = replace(picture, format=lookup("Y16"))
    above = ("a grey picture lies above as many 16-bit temperatures",)
    below = ("temperatures: degrees Celsius are a value / 64 - 273.15",)
    length = (source.size or 0) - header if is_whole else None
    if length and length < 3 * half:
        return [
            Part(header, half, picture, answer.verdict, above),
            Part(header + half, half, heat, answer.verdict, below),
        ]
    # In a clip the two take turns, so each part spans the file and steps over the other.
    return [
        Part(header, length, replace(picture, sizeimage=(2 * half,)), answer.verdict, above),
        Part(header, length, replace(heat, frame_header=half), answer.verdict, below),
    ]
