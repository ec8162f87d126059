"""`slipped-data` in a JPEG: it lost some blocks and still decodes, so its lower part wraps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fmtool.check.codes import Kind
from fmtool.check.detectors import Detector
from fmtool.check.finding import ERROR, WARNING, Finding
from fmtool.check.view import View
from fmtool.check.wrap import Lines, find_wrap
from fmtool.frame import Frame
from fmtool.measure.components import main_component

_BLOCK = 8  # rows and columns of a JPEG block


class SlippedBlocks(Detector):
    def add(self, view: View) -> Iterator[Finding]:
        if view.photographic and (found := _slipped_blocks(view.picture)):
            yield found.at(view.number)


def _slipped_blocks(frame: Frame) -> Finding | None:
    component = main_component(frame.format)
    samples = frame.components[component.name]
    if min(samples.shape) < 16 * _BLOCK or frame.format.cfa:
        return None
    bottom = Lines(samples[-len(samples) // 3 :].T, 1, component.bits, reach=2 * _BLOCK)
    starts = [bottom.between(0, 2, along) for along in (0, _BLOCK, 2 * _BLOCK)]
    wrap = find_wrap(bottom, [bottom.last_two()], starts)
    if wrap is None:
        return None
    edge = np.abs(np.diff(samples[:, wrap.at - 2 : wrap.at + 1].astype(np.int32)))
    excess = np.log2((1 + edge[:, 1]) / (1 + edge[:, 0]))
    row = int((excess[-len(samples) // 3 :].mean() / 2 - excess).cumsum().argmax())
    if row < _BLOCK:
        return None  # the whole picture wraps
    return Finding(
        Kind.SLIPPED_BLOCKS,
        ERROR if wrap.sure else WARNING,
        f"The picture is shifted sideways, so that its edge runs down column {wrap.at}.",
        "Data was lost before the encoder, or from a scan that still decodes.",
        rows=(row // _BLOCK * _BLOCK, frame.height - 1),
        details={"column": wrap.at},
    )
