"""Train the net of damaged-region, set its thresholds, and write its weights.

python -m tools.fit.damage_net CORPUS [--start FILE] [--output FILE]

One in five of the fitted sources is not trained on, and sets the thresholds. Held-out sources are
not read.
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

from fmtool.check.damage import net
from fmtool.check.damage.channels import channels
from fmtool.check.damage.judgement import judge, threshold_name
from fmtool.check.finding import ERROR, WARNING
from fmtool.cli import process
from fmtool.frame import Frame
from fmtool.measure.components import site_step
from fmtool.measure.grain import is_photographic
from tools.corpus import shots
from tools.corpus.case import Case
from tools.corpus.real import driver_captures, real_dumps
from tools.corpus.scenes import Pictures
from tools.fit.damage_examples import Example, examples, sound_parts, window

Result = TypeVar("Result")

_CALIBRATION_SEED = 0
_FOLDS = 5
_FRAMES_OF_A_DUMP = 4
_CALIBRATION_SHOTS = 3000
_PHOTOGRAPH, _GRAPHIC = True, False
# The share of healthy frames that may reach each severity.
_FALSE_ALARMS = {
    (_PHOTOGRAPH, WARNING): 0.025,
    (_PHOTOGRAPH, ERROR): 0.006,
    (_GRAPHIC, WARNING): 0.003,
    (_GRAPHIC, ERROR): 0.001,
}
_MARGINS = {WARNING: 0.0, ERROR: 1.0}  # above the real dumps, which are too few to show a tail

jobs: list[Callable[[], object]] = []  # workers inherit these, and are sent only their numbers


def _run(index: int) -> object:
    return jobs[index]()


def _in_workers(work: Iterable[Callable[[], Result]]) -> list[Result]:
    jobs[:] = work
    with get_context("fork").Pool() as pool:
        return list(pool.imap(_run, range(len(jobs)), 8))


def calibrates(source: str) -> bool:
    return zlib.crc32(b"damage " + source.encode()) % _FOLDS == 0


def pictures_for(pictures: Pictures, calibration: bool) -> Pictures:
    """By picture, as a few sources hold most of them."""
    return Pictures(
        *(
            [path for path in paths if calibrates(path.stem) == calibration]
            for paths in (pictures.photographs, pictures.screens)
        )
    )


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
    frames, found = shots.real_shots(case, _FRAMES_OF_A_DUMP), []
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
    return [example for found in _in_workers([*real, *made]) for example in found]


def _worst(frames: list[Frame], weights: net.Weights) -> dict[bool, float]:
    """The highest score among the photographs, and among the other frames."""
    found: dict[bool, float] = {}
    for frame in frames:
        scene = is_photographic(frame)
        for judged in judge(channels(frame, scene), weights):
            found[scene] = max(judged.score, found.get(scene, -np.inf))
    return found


def thresholds(pictures: Pictures, dumps: list[Case], weights: net.Weights) -> net.Weights:
    """Each holds for made frames and for real dumps alike."""

    def of_made(index: int) -> dict[bool, float]:
        rng = np.random.default_rng([_CALIBRATION_SEED, index])
        scene = shots.made_scene(rng, pictures)
        frame = shots.made_shot(rng, scene, shots.made_format(rng, scene), pictures)
        return _worst([frame], weights)

    def of_real(case: Case) -> dict[bool, float]:
        return _worst(shots.real_shots(case, _FRAMES_OF_A_DUMP), weights)

    made = _in_workers(partial(of_made, index) for index in range(_CALIBRATION_SHOTS))
    real = _in_workers(partial(of_real, case) for case in dumps)
    found = {}
    for (scene, severity), share in _FALSE_ALARMS.items():
        of_frames, of_dumps = ([each[scene] for each in s if scene in each] for s in (made, real))
        limits = (
            np.quantile(of_frames, 1 - share),
            np.quantile(of_dumps, 1 - share) + _MARGINS[severity],
        )
        name = threshold_name(scene, severity)
        print(
            f"{name}: {limits[0]:.2f} by {len(of_frames)} made frames, "
            f"{limits[1]:.2f} by {len(of_dumps)} real dumps"
        )
        # A graphic is never judged more strictly than a photograph.
        found[name] = np.float32(max(*limits, found.get(threshold_name(_PHOTOGRAPH, severity), 0)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help="the folder that tools.corpus.gather filled")
    parser.add_argument("--scenes", type=int, default=22_000, help="to make from pictures")
    parser.add_argument("--steps", type=int, default=60_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--start", type=Path, help="weights to refine, at a lower rate")
    parser.add_argument("--output", type=Path, default=net.WEIGHTS)
    options = parser.parse_args()
    start = dict(np.load(options.start)) if options.start else {}
    process.tune()
    pictures = Pictures.of(options.corpus, held_out=False)
    dumps = [case for case in real_dumps(options.corpus, held_out=False) if case.healthy]
    trained = [case for case in dumps if not calibrates(case.source)] + list(driver_captures())
    found = gathered(options.seed, pictures_for(pictures, False), trained, options.scenes)
    print(f"{len(found)} examples", flush=True)

    from tools.fit.damage_training import train  # torch's threads must start after the forks

    stored = train(np.random.default_rng(options.seed), found, options.steps, start)
    found.clear()
    np.savez(options.output, **stored)  # so that a failure below does not lose the training
    weights = {name: array.astype(np.float32) for name, array in stored.items()}
    unseen = [case for case in dumps if calibrates(case.source)]
    np.savez(options.output, **stored, **thresholds(pictures_for(pictures, True), unseen, weights))


if __name__ == "__main__":
    main()
