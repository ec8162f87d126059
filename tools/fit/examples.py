"""What the networks learn from: lists of options for a dump, with the right ones marked."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmtool.inference.features import table
from fmtool.inference.features.stated import stated_features
from fmtool.inference.hypothesis import Hypothesis
from fmtool.inference.measure.data import Data
from fmtool.inference.measurements import LEAST_BYTES, Extent, Measurements
from fmtool.inference.model import Model
from fmtool.inference.propose.usual import Expected
from fmtool.inference.ranking import answer_class
from fmtool.inference.search import STAGES, Choice, Search, weigh
from fmtool.input.source import MemorySource
from fmtool.v4l2.spec import DumpSpec
from tools.corpus.case import Case
from tools.corpus.misstated import misstated

FOLDS = 4
_HEADS = 0.06  # the share of dumps that are seen as the head of a stream
_WITHOUT_TRUTH = 0.04  # the weight of a list from which the right answer was taken out
_MISTAKES = 2


class Example(NamedTuple):
    network: str
    names: tuple[str, ...]
    values: np.ndarray  # options by features
    right: np.ndarray  # for each option; where none is, "none of them" is the answer
    weight: float
    fold: int
    base: np.ndarray | None = None  # log-odds that the network's own are added to
    classes: np.ndarray | None = None  # equal for options that are the same answer to the user
    kind: str = ""


def fold_of(case: Case) -> int:
    return zlib.crc32(b"fold " + case.source.encode()) % FOLDS


def _example(network: str, choice: Choice, right: list[bool], case: Case, weight: float) -> Example:
    return Example(
        network,
        tuple(choice.names),
        choice.values.astype(np.float16),
        np.array(right),
        weight,
        fold_of(case),
    )


def _measurements(case: Case, start: int = 0) -> Measurements:
    whole = (
        zlib.crc32(case.name.encode()) / 2**32 > _HEADS
        or len(case.data) < 1 << 19
        or case.weight > 1
    )
    data = Data(MemorySource(case.data), start)
    return Measurements(data, Extent(whole), DumpSpec(), Expected())


def stage_examples(case: Case) -> Iterator[Example]:
    """Each stage's options after the right earlier choices; and right and wrong statements."""
    if not case.truths:
        return
    dump, truths = _measurements(case), [Hypothesis.of(layout) for layout in case.truths]
    for depth, stage in enumerate(STAGES):
        before = truths[0].until(depth)
        choice = weigh(dump, depth, before, truths)
        right = [
            any(case.agrees(before.choosing(depth, o), t, depth + 1) for t in truths)
            for o in choice.options
        ]
        if len(right) > 1:
            yield _example(stage.name, choice, right, case, case.weight)
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    for layout in [case.truths[0], *misstated(rng, case.truths[0], _MISTAKES)]:
        start = layout.pix.offset or 0
        own = _measurements(case, start) if start else dump
        if own.data.size >= max(LEAST_BYTES, 8 * layout.planes[0].pitch):
            features = stated_features(own, Hypothesis.of(layout, start))
            choice = Choice([layout], 1, list(features), table(features, 1))
            yield _example("stated", choice, [layout is case.truths[0]], case, 1)


def whole_examples(case: Case, model: Model) -> Iterator[Example]:
    """The hypotheses that the search ends with, as it finds them and with the truth brought in."""
    dump, truths = _measurements(case), [Hypothesis.of(layout) for layout in case.truths]
    search = Search(dump, model, truths[:1])
    found = search.hypotheses
    if not found:
        return
    right = np.array([any(case.agrees(h, t, len(STAGES)) for t in truths) for h in found])
    twin = np.array(
        [any(case.agrees(h, t, len(STAGES), exact=False) for t in truths) for h in found]
    )
    unaided = np.array([search.found_unaided(h) for h in found])
    base = search.staged_odds
    keys = [answer_class(h, dump.data.size) for h in found]
    # Class 0 is the right layout.
    classes = np.where(twin, 0, [1 + keys.index(key) for key in keys])
    whole = _example("whole", search.whole, right, case, case.weight)._replace(
        base=base, classes=classes
    )

    def part(kept: np.ndarray, share: float, kind: str = "") -> Iterator[Example]:
        marks = right if right[kept].any() else twin
        if kept.any():
            yield whole._replace(
                values=whole.values[kept], right=marks[kept], weight=share * case.weight,
                base=base[kept], classes=classes[kept], kind=kind,
            )  # fmt: skip

    if twin[unaided].any() or not truths:
        yield from part(unaided, 1, case.kind)
        yield from part(unaided & ~twin, _WITHOUT_TRUTH) if truths else ()
    else:
        yield from part(unaided, 0.7, case.kind)
        yield from part(np.ones_like(unaided), 0.7)
