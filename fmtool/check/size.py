"""`truncated` and `trailing-bytes`: the dump is not a whole number of frames."""

from __future__ import annotations

from collections.abc import Iterator

from fmtool.check.finding import ERROR, NOTE, WARNING, Finding
from fmtool.check.measures import byte_distance, site_step
from fmtool.frame import Bytes
from fmtool.support.wording import plural
from fmtool.v4l2.layout import Layout, align
from fmtool.v4l2.padding import fixes, simplified

_PAGE = 4096
_CUT_CAUSE = (
    "The capture was stopped in mid-write, the disk filled up, or bytesused is less than sizeimage."
)
_LONG_CAUSE = (
    "The buffers are larger than the stated format makes them, or something else was written to "
    "the same file."
)


def opens_a_frame(rest: Bytes, layout: Layout) -> bool:
    """Whether the bytes after the last whole frame are rows of a picture, not fill or noise."""
    if len(rest) > 0.9 * layout.sizeimage:
        return True
    place = layout.planes[0]
    gap = place.plane.tile.width if place.plane.tile else place.pitch * site_step(layout.format)
    rest = rest[: 1 << 20]
    if rest.min() == rest.max():
        return len(rest) > layout.sizeimage / 2
    # Random bytes are 5.6 bits apart.
    return len(rest) <= gap or float(byte_distance(rest[gap:], rest[:-gap]).mean()) < 5.3


def misfit(layout: Layout, size: int, cut: bool, corrected: Layout | None = None) -> Finding:
    """For `size` bytes that are no multiple of a frame. `corrected` is known to explain them."""
    whole, rest = divmod(size, layout.sizeimage)
    cut = cut or not whole
    evidence = (
        f"{size:,} bytes are {plural(whole, 'frame')} of {layout.sizeimage:,} bytes and "
        f"{rest:,} more{f', {layout.sizeimage - rest:,} short of another' * cut}."
        if whole
        else f"{size:,} bytes are {layout.sizeimage - size:,} short of one frame."
    )
    options = [] if corrected else fixes(layout, size)
    if corrected:
        evidence += " The corrected options make it a whole number of frames."
    elif options:
        evidence = (
            "\n  ".join([evidence + " The size alone would also fit:", *map(str, options)]) + "."
        )
    one_page_rounded = whole == 1 and size == align(layout.sizeimage, _PAGE)
    finding = Finding(
        "truncated" if cut else "trailing-bytes",
        WARNING if one_page_rounded else ERROR,
        evidence,
        "" if corrected else _CUT_CAUSE if cut else _LONG_CAUSE,
        # A cut frame that reads well needs no other options, whatever else the size would fit.
        fix=corrected.pix
        if corrected
        else simplified(options[0].pix)
        if options and not cut
        else None,
        details={
            "bytes_left_over": rest,
            "bytes_missing": layout.sizeimage - rest,
            "would_fit": [simplified(option.pix).args() for option in options],
        },
    )
    return finding.at(whole) if cut else finding


def record_misfit(size: int, layout: Layout) -> Iterator[Finding]:
    """For one buffer of a stream whose headers give each buffer's length."""
    evidence = f"The buffer holds {size:,} bytes, and a frame takes {layout.sizeimage:,}."
    if size < layout.data_end:
        yield Finding("truncated", ERROR, evidence, _CUT_CAUSE)
    elif size > layout.sizeimage:
        yield Finding("trailing-bytes", WARNING, evidence, _LONG_CAUSE)


def refitted(stated: Layout, read: Layout) -> Iterator[Finding]:
    """When the size of the dump made the reader depart from what was stated."""
    fix = simplified(read.pix)
    if read.bytesperline != stated.bytesperline:
        yield Finding(
            "stride-mismatch",
            WARNING if stated.pix.bytesperline else NOTE,
            f"The size of the dump fits rows of {read.bytesperline[0]} bytes, not of "
            f"{stated.bytesperline[0]}, so they were read that way.",
            "The capture tool may have stripped the padding, or the driver uses a fixed stride.",
            fix=fix,
            details={"stride": read.bytesperline[0], "stated_stride": stated.bytesperline[0]},
        )
    elif read.sizeimage != stated.sizeimage:
        yield Finding(
            "truncated",
            NOTE,
            f"Frames take {read.sizeimage:,} bytes, not the {stated.sizeimage:,} of sizeimage; no "
            "sample is missing.",
            "The driver's bytesused leaves out the tail of the buffer.",
            fix=fix,
        )
