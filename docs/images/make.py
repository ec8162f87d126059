"""Makes the pictures of docs/symptoms.md: each is a photograph that fmtool writes as a dump, and
then decodes with one thing wrong. Run it from anywhere, with fmtool installed."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

HERE = Path(__file__).resolve().parent
PHOTO = HERE.parents[1] / "tests" / "data" / "photos" / "chelsea.png"
WIDTH, HEIGHT = 192, 128
ROW = 2 * WIDTH  # bytes, in YUYV


def untouched(data):
    return data


def stuck(data):
    return data | 0x20


def unwritten(data):
    return np.where(np.arange(len(data)) < 0.7 * len(data), data, 0)


def slipped(data):
    return np.concatenate([data[: 50 * ROW], data[50 * ROW + 160 :], data[:160]])


def torn(data):
    earlier = np.roll(data.reshape(HEIGHT, ROW), 24, axis=1).ravel()
    return np.concatenate([data[: 56 * ROW], earlier[56 * ROW :]])


# The name, the options that write the dump, what then happens to it, and the options that read it.
SYMPTOMS = (
    ("healthy", "--to YUYV", untouched, "-f YUYV"),
    ("green-pink", "--to YUYV", untouched, "-f UYVY"),
    ("sheared", "--to YUYV --to-stride 388", untouched, "-f YUYV"),
    ("green-top", "--to NV12 --to-scanlines 144", untouched, "-f NV12"),
    ("green-bottom", "--to YUYV", unwritten, "-f YUYV"),
    ("nearly-black", "--to Y12", untouched, "-f Y16"),
    ("noise", "--to Y10", untouched, "-f Y10 --endian big"),
    ("tiles", "--to NV12_16L16", untouched, "-f NV12"),
    ("maze", "--to SGRBG8", untouched, "-f SRGGB8"),
    ("blue-skin", "--to NV21", untouched, "-f NV12"),
    ("washed-out", "--to YUYV", untouched, "-f YUYV --quantization full-range"),
    ("contours", "--to GREY", stuck, "-f GREY"),
    ("slipped", "--to YUYV", slipped, "-f YUYV"),
    ("torn", "--to YUYV", torn, "-f YUYV"),
)


def fmtool(*words):
    done = subprocess.run([sys.executable, "-m", "fmtool", *map(str, words)], capture_output=True)
    if done.returncode > 1:
        sys.exit(done.stderr.decode())


def main():
    size = ("-s", f"{WIDTH}x{HEIGHT}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        photo = Image.open(PHOTO).convert("RGB").resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS)
        ImageOps.autocontrast(photo, 0.5, preserve_tone=True).save(folder / "in.png")
        for name, writing, fault, reading in SYMPTOMS:
            dump = folder / name
            fmtool("convert", folder / "in.png", *writing.split(), "-o", dump)
            fault(np.fromfile(dump, np.uint8)).astype(np.uint8).tofile(dump)
            fmtool("decode", dump, *reading.split(), *size, "-o", HERE / f"symptom-{name}.png")
        pair = folder / "healthy", folder / "torn"
        fmtool("diff", *pair, "-f", "YUYV", *size, "-o", HERE / "symptom-heat-map.png")


if __name__ == "__main__":
    main()
