"""Whole fmtool processes against FFmpeg's, in turn, on noisy photographic frames.

    python -m tests.bench.speed [--runs N] [--scratch DIR] [ratios] [scaling]
    python -m tests.bench.speed check --release PATH_OF_AN_EARLIER_FMTOOL

Needs imageio-ffmpeg, an installed fmtool and about 4 GB of scratch space. Prints Markdown tables.
"""

import argparse
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import imageio_ffmpeg

PHOTO = Path(__file__).resolve().parent.parent / "data/photos/coffee.png"
FMTOOL = shutil.which("fmtool", path=os.path.dirname(sys.executable)) or "fmtool"
FFMPEG = f"{shlex.quote(imageio_ffmpeg.get_ffmpeg_exe())} -v error -y"
QUICK_PNG = "-compression_level 1 -pred up"  # the filter and effort that fmtool uses
FRAME_BYTES = 1920 * 1080 * 3 // 2


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak of the largest process
    written: float  # bytes


def measure(command):
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    start = time.perf_counter()
    process = subprocess.Popen(["bash", "-o", "pipefail", "-c", command], stderr=subprocess.PIPE)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed: {said.decode()}")
    written = sum(path.stat().st_size for path in Path("out").iterdir())
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, written)


def medians(runs, *commands):
    """The cost of each command. They take turns, and the first round only warms up."""
    rounds = [[measure(command) for command in commands] for _ in range(runs + 1)]
    by_command = zip(*rounds[1:], strict=True)
    return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in by_command]


def make(name, pix_fmt, size="1920x1080", frames=60, panning=False):
    view = "scale=2400x1350,crop=1920:1080:240+240*sin(n/40):135+135*sin(n/55)"
    noisy = f"{view if panning else f'scale={size}'},format=yuv444p,noise=alls=6:allf=t"
    source = f"-loop 1 -i '{PHOTO}' -vf '{noisy}' -frames:v {frames}"
    measure(f"{FFMPEG} {source} -pix_fmt {pix_fmt} -f rawvideo {name}")


def jobs_on(name):
    """For each piece of work: fmtool's arguments, FFmpeg's, and any option of FFmpeg's to show."""
    ours = f"in.raw -f {name} -s 1080p"
    one_png = f"decode {ours} -o out/a.png", "-pix_fmt rgb24 -frames:v 1 out/a.png"
    all_png = f"decode {ours} -o out/", "-pix_fmt rgb24 out/%04d.png"
    drain = "| cat >/dev/null"
    to_rgb = f"convert {ours} --to RGB24 -o - {drain}", f"-pix_fmt rgb24 -f rawvideo - {drain}"
    if name != "NV12":
        return [("60 to PNG", *all_png, QUICK_PNG), ("60 to RGB24, piped", *to_rgb, "")]
    jpeg = f"decode {ours} -o out/%04d.jpg", "out/%04d.jpg"
    planar = f"convert {ours} --to YUV420 -o out/a.raw", "-pix_fmt yuv420p -f rawvideo out/a.raw"
    return [
        ("1 to PNG", *one_png, ""),
        ("1 to PNG", *one_png, QUICK_PNG),
        ("1 to PNG, with no options to fmtool", "decode in.raw -o out/a.png", one_png[1], ""),
        ("60 to PNG", *all_png, ""),
        ("60 to PNG", *all_png, QUICK_PNG),
        ("60 to JPEG", *jpeg, ""),
        ("60 to JPEG", *jpeg, "-q:v 2"),
        ("60 to YUV420", *planar, ""),
        ("60 to RGB24, piped", *to_rgb, ""),
    ]


def ratios(runs):
    print(f"FFmpeg {imageio_ffmpeg.get_ffmpeg_version()}\n")
    print("| frames | FFmpeg's options | fmtool | FFmpeg | ratio | CPU ratio | size ratio |")
    print("|---|---|---|---|---|---|---|")
    formats = {"NV12": "nv12", "YUYV": "yuyv422", "P010": "p010le", "NV12_4L4": "nv12"}
    for name, pix_fmt in formats.items():
        make("plain.raw", pix_fmt)
        # FFmpeg has no tiled formats, so it reads the same frames untiled.
        measure(f"{FMTOOL} convert plain.raw -f {pix_fmt} -s 1080p --to {name} -o in.raw")
        theirs = f"{FFMPEG} -f rawvideo -pix_fmt {pix_fmt} -s 1920x1080 -i plain.raw"
        for work, our_job, their_job, option in jobs_on(name):
            count = 3 * runs if work.startswith("1 ") else runs
            a, b = medians(count, f"{FMTOOL} {our_job}", f"{theirs} {option} {their_job}")
            cells = [f"{name}, {work}", option and f"`{option}`"]
            cells += [f"{a.seconds:.2f} s", f"{b.seconds:.2f} s", f"{a.seconds / b.seconds:.2f}"]
            cells += [f"{a.cpu_seconds / b.cpu_seconds:.2f}"]
            cells += [f"{a.written / b.written:.2f}" if b.written else ""]
            print("|", " | ".join(cells), "|", flush=True)


def memory_image(name, frame):
    """Frames among zeros, random bytes and machine code. Children would inherit our own peak."""
    code = shlex.quote(imageio_ffmpeg.get_ffmpeg_exe())
    stretch = f"head -c 48M {code}; head -c 32M /dev/urandom; head -c 8M /dev/zero; cat {frame}"
    measure(f"for n in $(seq 8); do ({stretch}) >>{name}; truncate -s $((n * 128))M {name}; done")


def scaling(runs):
    make("one.raw", "nv12", frames=1)
    make("usual.raw", "nv12")
    make("large.raw", "nv12", "8000x6000", 1)
    measure(f"{FMTOOL} convert large.raw -f NV12 -s 8000x6000 --to SRGGB10P -o mipi.raw")
    measure("cat mipi.raw mipi.raw mipi.raw mipi.raw > huge.raw")
    measure("for i in $(seq 10); do cat usual.raw; done > long.raw")
    with open("sparse.raw", "wb") as sparse:
        sparse.seek(5000 * FRAME_BYTES)
        sparse.write(Path("one.raw").read_bytes())
    memory_image("ram.bin", "one.raw")
    for name in ("MT21C", "QC08C"):
        measure(f"{FMTOOL} convert one.raw -f NV12 -s 1080p --to {name} -o {name}.raw")
    png = f"{FMTOOL} decode -o out/a.png"
    rgb = f"{FMTOOL} convert --to RGB24 -o /dev/null"
    jobs = {
        "`identify`, one 1080p frame": f"{FMTOOL} identify one.raw >/dev/null",
        "`identify`, 600 frames (1.9 GB)": f"{FMTOOL} identify long.raw >/dev/null",
        "`identify`, 1 GiB of memory": f"{FMTOOL} identify ram.bin | grep ' 8 parts' >/dev/null",
        "`check`, 600 frames": f"{FMTOOL} check long.raw -f NV12 -s 1080p >/dev/null",
        "one 1080p frame of MT21C to PNG": f"{png} MT21C.raw -f MT21C -s 1080p",
        "one 1080p frame of QC08C to PNG": f"{png} QC08C.raw -f QC08C -s 1080p",
        "the last frame of a 15 GB file to PNG": f"{png} sparse.raw -f NV12 -s 1080p --frames 5000",
        "48 megapixels of NV12 (72 MB) to PNG": f"{png} large.raw -f NV12 -s 8000x6000",
        "48 megapixels of SRGGB10P (60 MB) to PNG": f"{png} mipi.raw -f SRGGB10P -s 8000x6000",
        "192 megapixels of SRGGB10P (240 MB) to PNG": f"{png} huge.raw -f SRGGB10P -s 8000x24000",
        "600 frames to RGB24, from a file": f"{rgb} long.raw -f NV12 -s 1080p",
        "600 frames, from a pipe": f"cat long.raw | {rgb} - -f NV12 -s 1080p",
        "600 frames, from a pipe, format identified": f"cat long.raw | {rgb} -",
        "`--help`": f"{FMTOOL} --help >/dev/null",
    }
    print("| work | time | memory |\n|---|---|---|")
    for work, command in jobs.items():
        (cost,) = medians(runs, command)
        print(f"| {work} | {cost.seconds:.2f} s | {cost.megabytes:.0f} MB |", flush=True)


def check(runs, release):
    print("| stream | from | fmtool | release | ratio | CPU ratio | memory |")
    print("|---|---|---|---|---|---|---|")
    streams = [
        ("NV12", "nv12", 600, False),
        ("NV12", "nv12", 600, True),
        ("NV12", "nv12", 60, False),
    ]
    streams += [("YUYV", "yuyv422", 300, True), ("P010", "p010le", 300, True)]
    for name, pix_fmt, frames, panning in streams:
        make("in.raw", pix_fmt, frames=frames, panning=panning)
        ways = {"a file": "{} check in.raw", "a pipe": "cat in.raw | {} check -"}
        for way, line in ways.items():
            jobs = (
                f"{line.format(each)} -f {name} -s 1080p >/dev/null" for each in (FMTOOL, release)
            )
            a, b = medians(runs, *jobs)
            cells = [f"{frames} of {name}, {'panning' if panning else 'still'}", way]
            cells += [f"{a.seconds:.2f} s", f"{b.seconds:.2f} s", f"{a.seconds / b.seconds:.2f}"]
            cells += [f"{a.cpu_seconds / b.cpu_seconds:.2f}", f"{a.megabytes:.0f} MB"]
            print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["ratios", "scaling"])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--scratch")
    parser.add_argument("--release", type=os.path.abspath, help="the fmtool to compare check with")
    options = parser.parse_args()
    if "check" in options.parts and not options.release:
        parser.error("check needs --release")
    parts = {"ratios": ratios, "scaling": scaling, "check": partial(check, release=options.release)}
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        os.chdir(scratch)
        for part in options.parts:
            parts[part](options.runs)
            print()


if __name__ == "__main__":
    main()
