"""Whole fmtool processes against FFmpeg's, in turn, on noisy photographic frames.

    python -m tests.bench.speed [--runs N] [--scratch DIR] [ratios] [scaling]

Needs ffmpeg, an installed fmtool and about 4 GB of scratch space. Prints Markdown tables.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PHOTO = Path(__file__).resolve().parent.parent / "data/photos/coffee.png"
FMTOOL = shutil.which("fmtool", path=os.path.dirname(sys.executable)) or "fmtool"
FFMPEG = "ffmpeg -v error -y"
FRAME_BYTES = 1920 * 1080 * 3 // 2


def measure(command):
    """Seconds, and the peak megabytes of the largest process, for one shell command."""
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    start = time.perf_counter()
    process = subprocess.Popen(["bash", "-o", "pipefail", "-c", command], stderr=subprocess.PIPE)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed: {said.decode()}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def medians(runs, *commands):
    """Seconds, megabytes of memory and bytes written for each command, run in turn."""
    rounds = []
    for _ in range(runs + 1):
        rounds.append(
            [(*measure(c), sum(p.stat().st_size for p in Path("out").iterdir())) for c in commands]
        )
    return [
        [statistics.median(v) for v in zip(*each, strict=True)]
        for each in zip(*rounds[1:], strict=True)
    ]


def make(name, pix_fmt, size="1920x1080", frames=60):
    noisy = f"scale={size},format=yuv444p,noise=alls=6:allf=t"
    source = f"-loop 1 -i '{PHOTO}' -vf {noisy} -frames:v {frames}"
    measure(f"{FFMPEG} {source} -pix_fmt {pix_fmt} -f rawvideo {name}")


def ratios(runs):
    print("| format | work | fmtool | FFmpeg | ratio | PNG size ratio | fmtool's memory |")
    print("|---|---|---|---|---|---|---|")
    for name, pix_fmt in (
        ("NV12", "nv12"),
        ("YUYV", "yuyv422"),
        ("P010", "p010le"),
        ("NV12_4L4", "nv12"),
    ):
        make("plain.raw", pix_fmt)
        # FFmpeg has no tiled formats, so it reads the same frames untiled.
        measure(f"{FMTOOL} convert plain.raw -f {pix_fmt} -s 1080p --to {name} -o in.raw")
        ours = f"in.raw -f {name} -s 1080p"
        theirs = f"{FFMPEG} -f rawvideo -pix_fmt {pix_fmt} -s 1920x1080 -i plain.raw -pix_fmt rgb24"
        jobs = {
            "1 frame to PNG": (f"decode {ours} -o out/a.png", "-frames:v 1 out/a.png"),
            "60 frames to PNG": (f"decode {ours} -o out/", "out/%04d.png"),
            "60 frames to RGB24, piped": (
                f"convert {ours} --to RGB24 -o - | cat >/dev/null",
                "-f rawvideo - | cat >/dev/null",
            ),
        }
        for work, (our_job, their_job) in jobs.items():
            count = 3 * runs if work.startswith("1") else runs
            a, b = medians(count, f"{FMTOOL} {our_job}", f"{theirs} {their_job}")
            size = f"{a[2] / b[2]:.2f}" if b[2] else ""
            times = f"{a[0]:.2f} s | {b[0]:.2f} s | {a[0] / b[0]:.2f}"
            print(f"| {name} | {work} | {times} | {size} | {a[1]:.0f} MB |", flush=True)


def scaling(runs):
    make("one.raw", "nv12", frames=1)
    make("usual.raw", "nv12")
    make("large.raw", "nv12", "6072x3416", 1)
    make("rgb.raw", "rgb48le", "4056x3040", 1)
    measure(f"{FMTOOL} convert rgb.raw -f RGB48 -s 4056x3040 --to SRGGB10P -o mipi.raw")
    measure("for i in $(seq 10); do cat usual.raw; done > long.raw")
    with open("sparse.raw", "wb") as sparse:
        sparse.seek(5000 * FRAME_BYTES)
        sparse.write(Path("one.raw").read_bytes())
    png = f"{FMTOOL} decode -o out/a.png"
    rgb = f"{FMTOOL} convert --to RGB24 -o /dev/null"
    jobs = {
        "12.3-megapixel SRGGB10P to PNG": f"{png} mipi.raw -f SRGGB10P -s 4056x3040",
        "1080p NV12 to PNG": f"{png} one.raw -f NV12 -s 1080p",
        "10 times the pixels": f"{png} large.raw -f NV12 -s 6072x3416",
        "frame 5000 of a 15 GB file": f"{png} sparse.raw -f NV12 -s 1080p --frames 5000",
        "60 frames to RGB24, from a file": f"{rgb} usual.raw -f NV12 -s 1080p",
        "600 frames, from a file": f"{rgb} long.raw -f NV12 -s 1080p",
        "600 frames, from a pipe": f"cat long.raw | {rgb} - -f NV12 -s 1080p",
        "600 frames, from a pipe, format identified": f"cat long.raw | {rgb} -",
        "`--help`": f"{FMTOOL} --help >/dev/null",
    }
    print("| work | time | memory |\n|---|---|---|")
    for work, command in jobs.items():
        ((seconds, megabytes, _),) = medians(runs, command)
        print(f"| {work} | {seconds:.2f} s | {megabytes:.0f} MB |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["ratios", "scaling"])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--scratch")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        os.chdir(scratch)
        for part in options.parts:
            {"ratios": ratios, "scaling": scaling}[part](options.runs)
            print()


if __name__ == "__main__":
    main()
