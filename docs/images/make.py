"""Makes the pictures of docs/symptoms.md: each is a photograph that fmtool writes as a dump, and
then decodes with one thing wrong. Two of the dumps are kept in samples/. Run it from anywhere, with
fmtool installed."""

import shutil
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


def miswired(data):
    differ = (data >> 5 ^ data >> 2) & 1
    return data ^ differ * (1 << 5 | 1 << 2)


def snow(data):
    return np.random.default_rng(0).integers(0, 256, len(data))


def rolled(data):
    return np.roll(data, 40 * ROW)


def one_field(data):
    return np.where(np.arange(len(data)) // ROW % 2, 0, data)


def through_a_terminal(data):
    return np.frombuffer(data.tobytes().replace(b"\n", b"\r\n"), np.uint8)


def after_messages(data):
    return np.frombuffer(b"<" * 29 + b" 30.00 fps\n<" + data.tobytes(), np.uint8)


def damaged(data):
    rows = data.reshape(HEIGHT, -1).copy()
    rows[30:34] = np.random.default_rng(0).integers(0, 256, rows[30:34].shape)
    rows[84:104] = np.roll(rows[84:104], 96, 1)
    return rows


def stale(data):
    lines = data.reshape(-1, 64).copy()
    lines[np.random.default_rng(0).random(len(lines)) < 0.04] = 0
    return lines


def repeated(data):
    return np.resize(data[: len(data) * 5 // 8 - 128], len(data))


def embedded(data):
    rng, rows = np.random.default_rng(0), data.reshape(HEIGHT, WIDTH) // 8 * 7 + 16
    rows[:14] = rng.normal(16, 1.5, (14, WIDTH))
    rows[:2] = rng.integers(0, 256, (2, WIDTH)) * (np.arange(WIDTH) < 120)
    return rows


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
    ("speckled", "--to YUYV", miswired, "-f YUYV"),
    ("snow", "--to GREY", snow, "-f GREY"),
    ("rolled", "--to YUYV", rolled, "-f YUYV"),
    ("one-field", "--to YUYV", one_field, "-f YUYV"),
    ("creeping", "--to GREY", through_a_terminal, "-f GREY"),
    ("stray", "--to YUYV", after_messages, "-f YUYV"),
    ("damaged", "--to YUYV", damaged, "-f YUYV"),
    ("stale", "--to YUYV", stale, "-f YUYV"),
    ("repeated", "--to YUYV", repeated, "-f YUYV"),
    ("embedded", "--to GREY", embedded, "-f GREY"),
)
SAMPLES = {
    "speckled": "broken-wiring.raw",
    "rolled": "broken-sync.raw",
    "damaged": "broken-region.raw",
}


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
            if name in SAMPLES:
                shutil.copy(dump, HERE.parents[1] / "samples" / SAMPLES[name])
        pair = folder / "healthy", folder / "torn"
        fmtool("diff", *pair, "-f", "YUYV", *size, "-o", HERE / "symptom-heat-map.png")


if __name__ == "__main__":
    main()
