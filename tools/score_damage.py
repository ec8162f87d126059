"""Score check on the held-out healthy dumps, as they are and with damage.

python -m tools.score_damage CORPUS [--fitted] [--each N] [--unseen] [--weights FILE]
python -m tools.score_damage CORPUS --streams N

--unseen takes the kinds of tools/corpus/damage/unseen.py, which the net is never fitted on.

  faulted    a healthy dump gets damaged-region, stale-lines, repeated-data, colour-glitch, or
             blank-frame for noise
  doubted    it gets one of them as a warning only
  flagged    a damaged frame gets an error or warning that the sound frame does not get
  failed     it gets such an error
  misblamed  it gets a finding about the options

--streams films held-out photographs at 1080p, where the net sees only the frames that changed
unusually, and damages one late frame of each film.

  alone      that frame is flagged when it is checked by itself
  in stream  it is flagged in its place
"""

import argparse
import zlib
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from fmtool.check import Finding, check
from fmtool.check.codes import LAYOUT_KINDS, Kind
from fmtool.check.damage import net
from fmtool.check.finding import ERROR, NOTE, WARNING
from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.frame import Frame
from fmtool.input.source import MemorySource
from fmtool.measure.grain import is_photographic
from fmtool.v4l2.spec import DumpSpec
from tools.corpus import scenes, shots
from tools.corpus.case import Case
from tools.corpus.chance import Random, pick
from tools.corpus.damage import unseen
from tools.corpus.devices import device
from tools.corpus.manifest import IncompleteCorpusError
from tools.corpus.real import real_dumps
from tools.score import Marks, print_shares

_OF_DAMAGE = {
    Kind.DAMAGED_REGION,
    Kind.ZERO_LINES,
    Kind.OLD_LINES,
    Kind.REPEATED_DATA,
    Kind.COLOUR_GLITCH,
    Kind.NEARLY_BLANK,
}
_UNRELATED = {Kind.RANGE_MISMATCH, Kind.COLOUR_ORDER, Kind.TRAILING_BYTES}
_LEAST_SIDE = 120
_TRIES = 200
_STREAM_FORMATS = ["NV12", "YUYV", "RGB24", "SGRBG10"]
_STREAM_SIZE, _STREAM_FRAMES = (1920, 1080), 10

Spoiler = Callable[[Random, Frame], Iterator[shots.Spoilt]]


def _faults(data: bytes, spec: DumpSpec) -> list[Finding]:
    findings = check(MemorySource(data), spec).findings
    return [f for f in findings if f.severity != NOTE and f.kind not in _UNRELATED]


def healthy_marks(case: Case) -> Marks:
    found = [f for f in _faults(case.data, case.truths[0].pix) if f.kind in _OF_DAMAGE]
    severities = {finding.severity for finding in found}
    line = "; ".join(f"{case.name}: {f.severity} {f.code}, {f.place}" for f in found[:1])
    return {"faulted": ERROR in severities, "doubted": severities == {WARNING}}, line


def _generated(rng: Random, frame: Frame) -> Iterator[shots.Spoilt]:
    drawn = (shots.spoilt(rng, frame, True) for _ in range(_TRIES))
    return (each for each in drawn if shots.shows_damage(frame, each.frame, beyond_bars=True))


def _unseen(rng: Random, frame: Frame) -> Iterator[shots.Spoilt]:
    drawn = (shots.spoilt_by(kind, rng, frame) for kind in rng.permutation(unseen.KINDS))
    return (each for each in drawn if shots.shows_damage(frame, each.frame, beyond_bars=False))


def damaged_marks(case: Case, count: int, spoiler: Spoiler) -> Iterator[Marks]:
    """Of the first frame, if it is a photograph."""
    (frame,) = shots.real_shots(case, 1) or [None]
    if not (frame and min(frame.width, frame.height) >= _LEAST_SIDE and is_photographic(frame)):
        return
    rng, layout = np.random.default_rng(zlib.crc32(case.data)), shots.plain_layout(frame)
    before = {f.code for f in _faults(raw.encode(frame, layout).tobytes(), layout.pix)}
    for spoilt in islice(spoiler(rng, frame), count):
        new = [f for f in _faults(spoilt.buffer.tobytes(), layout.pix) if f.code not in before]
        marks = {
            "flagged": bool(new),
            "failed": any(finding.severity == ERROR for finding in new),
            "misblamed": any(finding.kind in LAYOUT_KINDS for finding in new),
        }
        outcome = "misblamed" if marks["misblamed"] else "" if new else "passed"
        yield marks, outcome and f"{outcome} {case.name}: {spoilt.region}, {spoilt.effect}"


def stream_marks(index: int, pictures: scenes.Pictures, spoiler: Spoiler) -> Iterator[Marks]:
    rng = np.random.default_rng(index)
    scene = scenes.scene(rng, pictures, "photograph", _STREAM_SIZE, _STREAM_FRAMES)
    fmt = lookup(pick(rng, _STREAM_FORMATS))
    frames = [
        Frame(fmt, *_STREAM_SIZE, each) for each in map(device(rng, fmt, scene), scene.frames)
    ]
    last, layout = frames.pop(), shots.plain_layout(frames[0])
    sound = b"".join(raw.encode(frame, layout).tobytes() for frame in frames)
    for spoilt in islice(spoiler(rng, last), int(is_photographic(last))):
        bad = spoilt.buffer.tobytes()
        marks = {
            "alone": bool(_faults(bad, layout.pix)),
            "in stream": any(
                f.frames and f.frames[-1][0] == len(frames)
                for f in _faults(sound + bad, layout.pix)
            ),
        }
        lost = marks["alone"] and not marks["in stream"]
        yield marks, f"passed in stream {index}: {spoilt.region}, {spoilt.effect}" * lost


def _marks(options: argparse.Namespace) -> Iterator[Marks]:
    spoiler = _unseen if options.unseen else _generated
    if options.streams:
        pictures = scenes.Pictures.of(options.corpus, held_out=not options.fitted)
        for index in range(options.streams):
            yield from stream_marks(index, pictures, spoiler)
        return
    for case in real_dumps(options.corpus, held_out=not options.fitted):
        if case.healthy and case.truths:
            yield healthy_marks(case)
            yield from damaged_marks(case, options.each, spoiler)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--fitted", action="store_true")
    parser.add_argument("--each", type=int, default=6, help="damaged frames for each dump")
    parser.add_argument("--unseen", action="store_true")
    parser.add_argument("--streams", type=int, default=0, metavar="N")
    parser.add_argument("--weights", type=Path, default=net.WEIGHTS)
    options = parser.parse_args()
    net.WEIGHTS = options.weights
    try:
        print_shares(_marks(options))
    except IncompleteCorpusError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
