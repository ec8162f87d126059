"""Fit the weights of identify and check, and calibrate the verdicts.

python -m tools.fit CORPUS [--count N] [--cache FOLDER]

CORPUS is the folder that tools.corpus.gather fills. Its held-out files are not read.
Dumps are split into folds by owner and scene. Each member of a network is fitted without one fold,
and every figure and threshold comes from the member that never saw the dump.
"""

import argparse
import os
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the work is shared out by dumps

import numpy as np

from fmtool.cli import process
from fmtool.inference.model import WEIGHTS, Model, probabilities
from tools.corpus.case import Case
from tools.corpus.generated import generated, recut, unusual
from tools.corpus.manifest import IncompleteCorpusError
from tools.corpus.real import driver_captures, real_dumps
from tools.corpus.scenes import Pictures
from tools.fit.examples import FOLDS, Example, fold_of, stage_examples, whole_examples

_SEED = 1
_REAL_WEIGHT, _RECUTS = 4, 4
_ORDINARY_PER_UNUSUAL = 6
_RIGHT = {"likely": 0.97, "sure": 0.998}  # the share of answers with this verdict or a better one
_SEARCHED = {"decode": 0.03, "check": 0.15}  # the share of right statements that get a full search

Fields = dict[str, np.ndarray]
makers: list[Callable[[], Case]] = []  # workers inherit these, and are sent only their numbers


def _cached(folder: Path | None, name: str, make: Callable[[], Case]) -> Case:
    if folder is None:
        return make()
    if not (path := folder / f"{name}.pickle").exists():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def _makers(options: argparse.Namespace) -> Iterator[Callable[[], Case]]:
    pictures = Pictures.of(options.corpus, held_out=False)
    for index in range(options.count):
        yield partial(
            _cached, options.cache, str(index), partial(generated, _SEED, index, pictures)
        )
    for index in range(options.count // _ORDINARY_PER_UNUSUAL):
        yield partial(_cached, options.cache, f"u{index}", partial(unusual, _SEED, index, pictures))
    for case in real_dumps(options.corpus, held_out=False):
        if not case.coded:
            yield partial(replace, case, weight=_REAL_WEIGHT)
        if case.truths and case.healthy:
            yield from (partial(recut, seed, case) for seed in range(_RECUTS))
    yield from (partial(replace, case, weight=_REAL_WEIGHT) for case in driver_captures())


def _record(fields: Fields) -> np.ndarray:
    record = np.zeros((), [(name, value.dtype, value.shape) for name, value in fields.items()])
    for name, value in fields.items():
        record[name] = value
    return record


def _member(fields: Fields, fold: int) -> Model:
    own = {
        name: value[fold : fold + 1] if value.ndim == 3 else value for name, value in fields.items()
    }
    return Model(_record(own))


def _examples(models: list[Model] | None, index: int) -> list[Example]:
    case = makers[index]()
    return list(whole_examples(case, models[fold_of(case)]) if models else stage_examples(case))


def _gathered(models: list[Model] | None) -> dict[str, list[Example]]:
    found, names = defaultdict(list), {}
    with get_context("fork").Pool() as pool:
        for examples in pool.imap(partial(_examples, models), range(len(makers)), 32):
            for example in examples:
                shared = names.setdefault(example.names, example.names)
                found[example.network].append(example._replace(names=shared))
    return found


def _fitted(by_network: dict[str, list[Example]], fields: Fields) -> dict[str, list[np.ndarray]]:
    """Adds the networks to `fields`, and gives their scores on examples that they never saw."""
    from tools.fit.network import fit

    unseen = {}
    for name, examples in by_network.items():
        parts, unseen[name] = fit(examples)
        fields |= {f"{name}.{part}": np.asarray(value) for part, value in parts.items()}
        first = [
            e.right[s.argmax()]
            for e, s in zip(examples, unseen[name], strict=True)
            if e.right.any()
        ]
        print(
            f"{name}: {len(examples)} lists, a right option first in {np.mean(first):.1%}",
            flush=True,
        )
    return unseen


def _search_thresholds(
    examples: list[Example], scores: list[np.ndarray]
) -> Iterator[tuple[str, float]]:
    right, odds = np.array([e.right[0] for e in examples]), np.concatenate(scores)
    for command, share in _SEARCHED.items():
        threshold = float(np.quantile(odds[right], share))
        print(f"{command} searches on {np.mean(odds[~right] < threshold):.1%} of wrong statements")
        yield command, 1 / (1 + np.exp(-threshold))


def _answers(examples: list[Example], scores: list[np.ndarray], kind: str) -> np.ndarray:
    """For each dump: the probability of its best layout, whether that is right, and its weight."""
    found = []
    for example, own in zip(examples, scores, strict=True):
        if example.kind and kind in ("all", example.kind):
            by_class = np.bincount(example.classes, probabilities(np.append(own, 0)[None])[:-1])
            found.append((by_class.max(), by_class.argmax() == 0, example.weight))
    return np.array(found).reshape(-1, 3).T


def _verdict_thresholds(
    examples: list[Example], scores: list[np.ndarray]
) -> Iterator[tuple[str, float]]:
    odds, right, weights = _answers(examples, scores, "all")
    for verdict, wanted in _RIGHT.items():
        threshold = 0.5
        while (given := odds >= threshold).any():
            if np.average(right[given], weights=weights[given]) >= wanted:
                break
            threshold = 1 - (1 - threshold) * 0.95
        yield verdict, threshold
        for kind in ("generated", "real", "captured"):
            own, hits, _ = _answers(examples, scores, kind)
            given = own >= threshold
            print(f"{verdict} from {threshold:.4f}: {given.sum()} of {len(own)} {kind} dumps, "
                  f"{int((given * (1 - hits)).sum())} of them wrong")  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--count", type=int, default=7000, help="dumps to generate")
    parser.add_argument("--cache", type=Path, help="keep the generated dumps here")
    options = parser.parse_args()
    process.tune()
    try:
        makers.extend(_makers(options))
    except IncompleteCorpusError as error:
        parser.error(str(error))
    fields: Fields = {}
    examples = _gathered(None)
    thresholds = dict(_search_thresholds(examples["stated"], _fitted(examples, fields)["stated"]))
    examples = _gathered([_member(fields, fold) for fold in range(FOLDS)])
    thresholds |= _verdict_thresholds(examples["whole"], _fitted(examples, fields)["whole"])
    np.save(
        WEIGHTS, _record(fields | {f"threshold.{n}": np.float64(v) for n, v in thresholds.items()})
    )


if __name__ == "__main__":
    main()
