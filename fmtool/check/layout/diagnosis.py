"""Putting the layout questions in order, and asking again of each corrected layout."""

from __future__ import annotations

from dataclasses import replace

from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.layout.chroma import misplaced_chroma
from fmtool.check.layout.cost import bands_of, cost
from fmtool.check.layout.mosaic import wrong_diagonal
from fmtool.check.layout.rivals import other_size_rival, same_size_rival
from fmtool.check.layout.specimen import Specimen
from fmtool.check.layout.stride import row_period, stride_mismatch
from fmtool.check.layout.words import misread_words
from fmtool.check.statistics import histograms
from fmtool.check.stream.bits import StuckBits
from fmtool.check.stream.shift import planes_of, slip_inside
from fmtool.codecs import raw
from fmtool.input.source import Source
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.padding import simplified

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
        if finding.fix and _is_doubtful(specimen, layout, Layout.of(finding.fix)):
            finding = finding.graded(WARNING)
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
    if layout is not stated and layout.pix == replace(stated.pix, format=layout.pix.format):
        findings.pop("stride-mismatch", None)  # it was only a step on the way to the format
    return list(findings.values()), layout


def _is_doubtful(specimen: Specimen, layout: Layout, other: Layout) -> bool:
    """A drawn pattern can look like anything, so it does not outweigh the size of the dump."""
    return specimen.fits(layout) > specimen.fits(other) and not specimen.is_photographic(other)


def _first_fault(specimen: Specimen, layout: Layout) -> Finding | None:
    if period := row_period(specimen.buffer(layout), layout, layout.planes[0]):
        sheared = stride_mismatch(specimen, layout, 0, period)
        finding = _format_behind(specimen, layout, sheared, period.pitch)
        if finding or period.severity:
            return finding or sheared
    finding = misread_words(specimen.buffer(layout), layout) or _wrong_format(specimen, layout)
    if finding is None or _leaves_luma_alone(specimen, layout, finding):
        finding = _wrong_chroma(specimen, layout) or finding
    return None if finding is None or _is_damaged(specimen, layout, finding) else finding


def _leaves_luma_alone(specimen: Specimen, layout: Layout, finding: Finding) -> bool:
    """Then the other format may win only because the chroma planes are out of place."""
    if finding.code != "format-mismatch" or not finding.fix or len(layout.planes) < 2:
        return False
    other = Layout.of(finding.fix)
    return other.format.interleaved or _saving(specimen, layout, other, layout.height) < 0.03


def _wrong_format(specimen: Specimen, layout: Layout) -> Finding | None:
    if layout.format.companding or layout.format.model == "palette":
        return None  # their bytes are codes, which need not be smooth
    return same_size_rival(specimen, layout) or wrong_diagonal(specimen.buffer(layout), layout)


def _wrong_chroma(specimen: Specimen, layout: Layout) -> Finding | None:
    if finding := misplaced_chroma(specimen, layout):
        return finding
    for index, place in enumerate(() if layout.format.interleaved else layout.planes):
        period = row_period(specimen.buffer(layout), layout, place) if index else None
        if (
            period
            and period.severity == ERROR
            and place.row_bytes <= period.pitch < 2 * place.pitch
        ):
            return stride_mismatch(specimen, layout, index, period)
    return None


def _format_behind(
    specimen: Specimen, layout: Layout, sheared: Finding, pitch: int
) -> Finding | None:
    """Tiles, or another number of bytes a pixel, also change the period of the rows."""
    restrided = Layout.of(sheared.fix) if sheared.fix else layout
    bands = bands_of(specimen.buffer(restrided), restrided, 1)
    if (rival := same_size_rival(specimen, layout)) and rival.fix:
        other = Layout.of(rival.fix)
        theirs = bands_of(specimen.buffer(other), other, 1)
        by_size = restrided.width != layout.width or specimen.fits(other) > specimen.fits(restrided)
        if bands is None or (theirs and cost(theirs) < (1.3 if by_size else 0.97) * cost(bands)):
            return rival
    return other_size_rival(specimen, layout, restrided, pitch)


def _is_damaged(specimen: Specimen, layout: Layout, finding: Finding) -> bool:
    """Lost bytes or a stuck data line can make a wrong layout look the better one."""
    buffer = specimen.buffer(layout)
    if finding.fix is None or not specimen.is_photographic(layout):
        return False
    other = Layout.of(finding.fix)
    slip = slip_inside(planes_of(buffer, layout)[:1])
    if slip and slip.proved and _saving(specimen, layout, other, slip.row) < 0.1:
        return True
    if finding.code != "format-mismatch" or _saving(specimen, layout, other, layout.height) > 0.25:
        return False
    frame, stuck = raw.unpack(buffer, layout), StuckBits()
    stuck.add(frame)
    return any(found.severity == ERROR for found in stuck.findings(histograms(frame)))


def _saving(specimen: Specimen, stated: Layout, other: Layout, height: int) -> float:
    """The share of the first plane's cost that `other` saves, above this row."""
    ours, theirs = (
        bands_of(specimen.buffer(layout), replace(layout, height=min(height, layout.height)), 1)
        for layout in (stated, other)
    )
    return 1 - cost(theirs) / (cost(ours) + 1e-6) if ours and theirs else 0
