"""Train one of the two nets of damaged-region.

python -m tools.fit.damage_net CORPUS OUTPUT [--seed N]

One in five of the fitted sources is not trained on, and is left for tools.fit.damage_thresholds.
Held-out sources are not read.
"""

import argparse
import os
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the work is shared out by frames

import numpy as np

from fmtool.cli import process
from fmtool.measure.components import site_step
from fmtool.measure.grain import is_photographic
from tools.corpus import shots
from tools.corpus.case import Case
from tools.corpus.real import driver_captures, real_dumps
from tools.corpus.scenes import Pictures
from tools.fit.damage_examples import Example, examples, sound_parts, window

Result = TypeVar("Result")

FRAMES_OF_A_DUMP = 4
_FOLDS = 5

jobs: list[Callable[[], object]] = []  # workers inherit these, and are sent only their numbers


def _run(index: int) -> object:
    return jobs[index]()


def in_workers(work: Iterable[Callable[[], Result]]) -> list[Result]:
    jobs[:] = work
    with get_context("fork").Pool() as pool:
        return list(pool.imap(_run, range(len(jobs)), 8))


def sources(corpus: Path, calibration: bool) -> tuple[Pictures, list[Case]]:
    """Pictures are parted one by one, as a few sources hold most of them."""

    def is_wanted(source: str) -> bool:
        return (zlib.crc32(b"damage " + source.encode()) % _FOLDS == 0) == calibration

    pictures = Pictures.of(corpus, held_out=False)
    photographs, screens = (
        [path for path in paths if is_wanted(path.stem)]
        for paths in (pictures.photographs, pictures.screens)
    )
    dumps = [c for c in real_dumps(corpus, held_out=False) if c.healthy and is_wanted(c.source)]
    return Pictures(photographs, screens), dumps


def _of_made_scene(seed: int, pictures: Pictures, index: int) -> list[Example]:
    rng = np.random.default_rng([seed, index])
    scene, found = shots.made_scene(rng, pictures), []
    (picture,) = scene.frames
    for _ in range(min(7, 2 + picture.size // 200_000)):
        fmt = shots.made_format(rng, scene)
        left, top, width, height = window(rng, picture.shape[1], len(picture), site_step(fmt))
        part = replace(scene, frames=[picture[top : top + height, left : left + width]])
        found += examples(rng, shots.made_shot(rng, part, fmt, pictures), scene.from_a_camera)
    return found


def _of_dump(seed: int, case: Case) -> list[Example]:
    rng = np.random.default_rng([seed, zlib.crc32(case.data)])
    frames, found = shots.real_shots(case, FRAMES_OF_A_DUMP), []
    for frame in frames:
        count = 20 if case.kind == "captured" else min(300, 60 + frame.width * frame.height // 4000)
        found += sound_parts(rng, frame, count // len(frames) // 3)
        for _ in range(count // len(frames)):
            if box := window(rng, frame.width, frame.height, site_step(frame.format)):
                found += examples(rng, shots.cropped(frame, *box), is_photographic(frame))
    return found


def gathered(seed: int, pictures: Pictures, dumps: list[Case], count: int) -> list[Example]:
    made = (partial(_of_made_scene, seed, pictures, index) for index in range(count))
    real = (partial(_of_dump, seed, case) for case in dumps)
    return [example for found in in_workers([*real, *made]) for example in found]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help="the folder that tools.corpus.gather filled")
    parser.add_argument("output", type=Path, help="a .npz file")
    parser.add_argument("--scenes", type=int, default=20_000, help="to make from pictures")
    parser.add_argument("--steps", type=int, default=72_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    process.tune()
    pictures, dumps = sources(options.corpus, calibration=False)
    found = gathered(options.seed, pictures, [*dumps, *driver_captures()], options.scenes)
    print(f"{len(found)} examples", flush=True)

    from tools.fit.damage_training import train  # torch's threads must start after the forks

    np.savez(options.output, **train(options.seed, found, options.steps))


if __name__ == "__main__":
    main()
