"""Putting the layout questions in order, and asking again of each corrected layout."""

from __future__ import annotations

from dataclasses import replace

from fmtool.check.finding import ERROR, Finding
from fmtool.check.layout.chroma import ChromaCheck
from fmtool.check.layout.cost import bands_of, cost
from fmtool.check.layout.mosaic import wrong_diagonal
from fmtool.check.layout.rivals import other_size_rival, same_size_rival
from fmtool.check.layout.specimen import Specimen
from fmtool.check.layout.stride import row_period, stride_mismatch
from fmtool.check.layout.words import misread_words
from fmtool.check.statistics import histograms
from fmtool.check.stream.bits import StuckBits
from fmtool.check.stream.slips import slip_inside
from fmtool.codecs import raw
from fmtool.dump.source import Source
from fmtool.fit import simplified
from fmtool.geometry import Layout

_MOST_CORRECTIONS = 4


def diagnose(source: Source, stated: Layout) -> tuple[list[Finding], Layout]:
    """What is wrong with `stated`, and the layout that puts every sure fault right."""
    specimen = Specimen(source, stated)
    layout, seen = stated, [stated]
    findings: dict[str, Finding] = {}
    while specimen.found and len(seen) <= _MOST_CORRECTIONS:
        finding = _first_fault(specimen, layout)
        if finding is None:
            break
        if finding.severity != ERROR or finding.fix is None:
            fix = simplified(finding.fix) if finding.fix else None
            findings.setdefault(finding.code, replace(finding, fix=fix))
            break
        if (corrected := Layout.of(simplified(finding.fix))) in seen:
            break
        layout = corrected
        seen.append(layout)
        findings.setdefault(finding.code, finding)
        findings = {code: replace(found, fix=layout.pix) for code, found in findings.items()}
    return list(findings.values()), layout


def _first_fault(specimen: Specimen, layout: Layout) -> Finding | None:
    if period := row_period(specimen.buffer(layout), layout, layout.planes[0]):
        sheared = stride_mismatch(specimen, layout, 0, period)
        return _format_behind(specimen, layout, sheared, period.pitch) or sheared
    finding = misread_words(specimen.buffer(layout), layout) or _wrong_format(specimen, layout)
    finding = finding or _wrong_chroma(specimen, layout)
    return None if finding is None or _is_damaged(specimen, layout, finding) else finding


def _wrong_format(specimen: Specimen, layout: Layout) -> Finding | None:
    if layout.format.companding or layout.format.model == "palette":
        return None  # their bytes are codes, which need not be smooth
    rival = same_size_rival(specimen, layout)
    return rival[0] if rival else wrong_diagonal(specimen.buffer(layout), layout)


def _wrong_chroma(specimen: Specimen, layout: Layout) -> Finding | None:
    if finding := ChromaCheck(specimen, layout).finding():
        return finding
    for index, place in enumerate(() if layout.format.interleaved else layout.planes):
        period = row_period(specimen.buffer(layout), layout, place) if index else None
        if period and period.sure and place.row_bytes <= period.pitch < 2 * place.pitch:
            return stride_mismatch(specimen, layout, index, period)
    return None


def _format_behind(
    specimen: Specimen, layout: Layout, sheared: Finding, pitch: int
) -> Finding | None:
    """Tiles, or another number of bytes a pixel, also change the period of the rows."""
    if sheared.fix is None:
        return None
    restrided = Layout.of(sheared.fix)
    bands = bands_of(specimen.buffer(restrided), restrided, 1)
    if (rival := same_size_rival(specimen, layout)) and rival[0].fix:
        other = Layout.of(rival[0].fix)
        theirs = bands_of(specimen.buffer(other), other, 1)
        if bands is None or (theirs and cost(theirs) < cost(bands)):
            return rival[0]
    rival = other_size_rival(specimen, layout, restrided, pitch)
    return rival[0] if rival else None


def _is_damaged(specimen: Specimen, layout: Layout, finding: Finding) -> bool:
    """Lost bytes or a stuck data line can make a wrong layout look the better one."""
    buffer = specimen.buffer(layout)
    if finding.code in ("bit-alignment", "byte-order"):
        return slip_inside(buffer, layout) is not None
    if slip_inside(buffer, layout):
        return True
    frame, stuck = raw.unpack(buffer, layout), StuckBits()
    stuck.add(frame)
    return any(found.severity == ERROR for found in stuck.findings(histograms(frame)))
