"""Finding the parts of a file that holds several things. docs/inputs.md describes the method.

The scan finds only where each part lies. What it is, `identify` says.
"""

from __future__ import annotations

from collections.abc import Callable

from fmtool.inference.scan import blocks, thermal
from fmtool.input import framing
from fmtool.input.part import Part
from fmtool.input.source import Source

Progress = Callable[[int, "int | None"], None]  # bytes done, and the total if it is known


def find_parts(source: Source, progress: Progress | None = None) -> list[Part]:
    """The parts in the order of the file; none for an ordinary dump, or a file with no frames.

    A pipe is not used up, and so is searched only as far as `Source.sample` goes.
    """
    sample, is_whole = source.sample()
    if (sample.size or 0) < blocks.LEAST_FRAME_BYTES or framing.is_framed(sample):
        return []
    if parts := thermal.halves(sample, is_whole):
        return parts
    begins_with_jpeg = sample.read(0, 3) == b"\xff\xd8\xff"
    shares = blocks.sampled_shares(sample)
    if not begins_with_jpeg and shares.foreign < blocks.LEAST_FOREIGN_SHARE:
        return []
    from fmtool.inference.scan import jpegs, memory

    if begins_with_jpeg:
        if parts := jpegs.with_brcm(sample):
            return parts
        if jpegs.are_all_there_is(sample):
            return []
    whole = sample if is_whole else source.reopen() or sample
    return memory.parts_of(whole, sample, shares, progress)
