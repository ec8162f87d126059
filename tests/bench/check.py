"""How often `fmtool check` names a seeded fault, and whether it ever faults a healthy dump.

python -m tests.bench.check PHOTO_OR_FOLDER... [--cases 40] [--seed 0] [--only NAME] [-v]
"""

import argparse
from collections import Counter
from pathlib import Path
from zlib import crc32

import numpy as np
from PIL import Image

from fmtool.check import check
from fmtool.input.source import MemorySource
from fmtool.v4l2.layout import Layout
from tests.bench.check_dumps import HARD, ORDINARY, random_shot
from tests.bench.check_faults import FAULTS, clean

NOTES = ("hot-pixels", "clipping", "padding-written", "embedded-rows")
CLEAN_SHARE = 6  # healthy dumps of each sort, for each case of a fault


def naming(case, findings):
    """The findings that name the fault. A mere note counts only where the code is a note."""
    return [
        found
        for found in findings
        if found.code == case.code and (found.severity != "note" or case.code in NOTES)
    ]


def is_placed(case, found):
    """Whether the frame, first row, bit, details and corrected options are right too."""
    tile = case.stated.format.tiled and case.stated.format.planes[0].tile
    slack = 4 + (tile.height if tile else 0)
    return (
        (case.frame is None or (found.frames and found.frames[0][0] == case.frame))
        and (case.row is None or (found.rows and abs(found.rows[0] - case.row) <= slack))
        and all(found.details.get(key) == value for key, value in case.details.items())
        and (case.bit is None or found.bit == case.bit)
        and (case.truth is None or (found.fix and _reading(found.fix) == _reading(case.truth)))
    )


def _reading(pix):
    layout = Layout.of(pix)
    return layout.planes, layout.sizeimage, pix.colour.resolved(layout.format).quantization


def trial(fault, looks, photos, seed, index):
    rng = np.random.default_rng([seed, index, crc32((fault.__name__ + looks[0]).encode())])
    shot = random_shot(rng, photos, looks)
    case = fault(shot)
    return shot, case, check(MemorySource(case.data), case.stated).findings


def tally(fault, looks, photos, cases, arguments):
    counts = Counter()
    for index in range(cases):
        shot, case, findings = trial(fault, looks, photos, arguments.seed, index)
        named = naming(case, findings)
        is_still = shot.look == "still" or not (shot.noise or shot.pan)
        fair = (case.code, "duplicate-frame" if is_still else None)
        outcome = {
            "named": bool(named),
            "placed": any(is_placed(case, found) for found in named),
            "stray error": any(f.severity == "error" and f.code != case.code for f in findings),
            "stray warning": any(f.severity == "warning" and f.code not in fair for f in findings),
        }
        counts.update(key for key, value in outcome.items() if value)
        missed = not outcome["placed"] if case.code else outcome["stray warning"]
        if arguments.verbose and (missed or outcome["stray error"]):
            print(
                f"  #{index} {' '.join(case.stated.args())} {shot.look} noise {shot.noise} "
                f"x{shot.count} at {case.frame},{case.row},{case.bit} {case.note}:",
                *(
                    f"{f.severity[0]}:{f.code}({f.place}|{' '.join(f.fix.args()) if f.fix else ''})"
                    for f in findings
                    if f.severity != "note"
                ),
            )
    return counts


def load_photos(paths):
    files = [file for p in paths for file in (sorted(p.iterdir()) if p.is_dir() else [p])]
    return [Image.open(f).convert("RGB") for f in files if f.suffix.lower() in (".png", ".jpg")]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("photos", nargs="+", type=Path)
    parser.add_argument("--cases", type=int, default=40, help="of each fault")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", action="append", help="a row of the table")
    parser.add_argument("-v", "--verbose", action="store_true", help="list each miss")
    arguments = parser.parse_args()
    photos = load_photos(arguments.photos)
    plan = [(fault.__name__, fault, ORDINARY, arguments.cases) for fault in FAULTS]
    plan += [
        (name, clean, looks, CLEAN_SHARE * arguments.cases)
        for name, looks in (("clean", ORDINARY), ("clean_hard", HARD))
    ]
    columns = ("named", "placed", "stray error", "stray warning")
    print(f"{'':20}{'cases':>6}", *(f"{column:>13}" for column in columns))
    total, faults = Counter(), 0
    for name, fault, looks, cases in plan:
        if arguments.only and name not in arguments.only:
            continue
        counts = tally(fault, looks, photos, cases, arguments)
        print(f"{name:20}{cases:6}", *(f"{counts[column]:13}" for column in columns), flush=True)
        if fault is not clean:
            total, faults = total + counts, faults + cases
    if faults:
        print(f"{'all faults':20}{faults:6}", *(f"{total[c] / faults:13.1%}" for c in columns))


if __name__ == "__main__":
    main()
