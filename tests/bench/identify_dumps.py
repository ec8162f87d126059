"""Write seeded dumps of photographs, with a truth.json, to measure `fmtool identify` on.

python -m tests.bench.identify_dumps PHOTOS OUT [--count N] [--seed N] [--vivid FOLDER]
"""

import argparse
import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from fmtool.codecs import raw
from fmtool.formats import lookup, quirks
from fmtool.frame import Frame, sample_type
from fmtool.v4l2.layout import Layout, align
from fmtool.v4l2.spec import DumpSpec
from tests.bench import identify_scenes as scenes
from tests.bench.identify_scenes import pick

# Groups of formats and how often each is drawn; inside a group all are equally likely.
FORMATS = {
    "YUYV YUYV YUYV UYVY UYVY YVYU VYUY": 16,
    "NV12 NV12 NV12 NV21 NV16 NV61 NV24 NV42": 17,
    "YU12 YU12 YU12 YV12 422P 411P YUV9 YM24": 14,
    "P010 P010 P012 NV15 Y210": 5,
    "RGB3 BGR3 AB24 AR24 XR24 BA24 RA24 RGBP RGBP RGBR XR15 RGB6": 14,
    "GREY GREY GREY Y10 Y12 Y16 Y16-BE Y10P Y12P Y10B": 8,
    "RGGB BA81 GRBG GBRG": 5,
    "RG10 BG10 BA10 GB10 RG12 BG12 BA12 GB12 RG14 GR16 BYR2": 9,
    "pRAA pBAA pgAA pGAA pRCC pBCC pgCC pGCC pREE ip3b": 8,
    "VT12 ST12 MM21 TM12 AT12": 4,
    "M420 S501 CITV S920 Y41P RGB1 YUV3 AR30": 1.5,
}
SIZES = (
    "160x120 176x144 320x240 352x288 640x360 640x480 640x480 720x480 720x576 800x600 1024x768 "
    "1280x720 1280x720 1280x800 1280x960 1296x972 1920x1080 480x640 720x1280"
)
FILLS = {"zero": 5, "rubbish": 4, "byte": 1}
NEWER_THAN_FFMPEG_5 = ("P012", "Y210")


def draw_size(rng, row):
    kind = pick(rng, {"common": 5, "any": 4, "odd": 1})
    if kind == "common":
        width, height = map(int, pick(rng, SIZES.split()).split("x"))
    else:
        width = int(np.exp(rng.uniform(np.log(100), np.log(1400))))
        height = max(68, int(width * pick(rng, [0.5, 0.6, 0.7, 0.8, 1.1, 1.5]) + rng.integers(9)))
    plane = row.planes[0]
    if kind == "odd" and plane.pixels == 1 and not row.cfa and not row.interleaved:
        return width | 1, height | 1
    across = plane.tile.width if plane.tile else max(2, plane.pixels if plane.pixels < 20 else 4)
    across, down = max(across, row.subsampling[0]), max(2, row.subsampling[1], plane.rows)
    return align(width, across), align(height, down)


def draw_pix(rng):
    """A format and a geometry, and the names of the variations that it has."""
    row = lookup(pick(rng, pick(rng, FORMATS).split()))
    pix, tags = DumpSpec(row, *draw_size(rng, row)), []
    if row.model in ("bayer", "grey") and rng.random() < 0.25:
        if quirks.is_mipi_packed(row):
            pix = replace(pix, packing="le")
        elif quirks.has_spare_bits(row):
            pix = replace(pix, **pick(rng, [{"endian": "big"}, {"bit_align": "msb"}]))
        tags += ["quirk"] * bool(pix.packing or pix.endian or pix.bit_align)
    plain = not (row.tiled or row.interleaved or row.planes[0].lines > 1)
    if plain and rng.random() < 0.3:
        tight, step = Layout.of(pix).bytesperline[0], pick(rng, [16, 32, 64, 64, 128, 256, 512])
        pix = replace(pix, bytesperline=(align(tight + 1, step),))
        tags.append("stride")
    if plain and rng.random() < (0.2 if len(row.planes) > 1 else 0.06):
        pix = replace(pix, scanlines=align(pix.height + 1, pick(rng, [16, 32, 64])))
        tags.append("scanlines")
    if rng.random() < 0.12:
        pix = replace(pix, sizeimage=(align(Layout.of(pix).sizeimage, 4096),))
        tags.append("page")
    if rng.random() < 0.12:
        pix = replace(pix, offset=pick(rng, [12, 16, 32, 54, 64, 100, 128, 256, 512, 1024, 4096]))
        tags.append("header")
    return pix, tags


def components(rng, rgb, row, sigma, style):
    """The samples that a device would store for this picture."""
    if row.cfa:
        values = {"raw": scenes.mosaic(rgb, row.cfa, style["sensor"])}
    elif row.model == "grey":
        values = {"Y": rgb.mean(2)}
    elif row.model == "yuv":
        values = scenes.ycbcr(np.clip(rgb, 0, 1), style["full_range"])
    else:
        values = dict(zip("RGB", rgb.transpose(2, 0, 1), strict=True))
    arrays = {}
    for name, bits, across, down in row.components:
        if name == "A":
            arrays[name] = np.full(rgb.shape[:2], 2**bits - 1, sample_type(bits))
            continue
        noisy = scenes.add_noise(rng, values[name], sigma / (2 if name[0] == "C" else 1))
        level = scenes.shrink(noisy, across, down)
        if bits > 8 and (style["widened"] or row.model == "yuv"):
            codes = level * 255 if not style["widened"] else np.rint(level * 255)
            codes = codes * (2 ** (bits - 8) if row.model == "yuv" else (2**bits - 1) / 255)
        else:
            codes = level * (2**bits - 1)
        arrays[name] = np.rint(codes).astype(sample_type(bits))
    return arrays


def ffmpeg_name(pix):
    names = [alias[7:] for alias in pix.format.aliases if alias.startswith("ffmpeg:")]
    bent = pix.endian or pix.bit_align or pix.format.cfa or pix.format.fourcc in NEWER_THAN_FFMPEG_5
    return None if bent or not names else names[0]


def through_ffmpeg(pictures, pix):
    data = np.rint(np.stack(pictures) * 255).astype(np.uint8).tobytes()
    command = ["ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", "rgb24", "-s"]
    command += [f"{pix.width}x{pix.height}", "-i", "-", "-pix_fmt", ffmpeg_name(pix)]
    done = subprocess.run([*command, "-f", "rawvideo", "-"], input=data, capture_output=True)
    done.check_returncode()
    return np.frombuffer(done.stdout, np.uint8).reshape(len(pictures), -1)


def filler(rng, fill, count):
    if fill == "rubbish":
        return rng.integers(0, 256, count, np.uint8)
    return np.full(count, 0 if fill == "zero" else 0xCD, np.uint8)


def spread(rng, data, tight, layout, fill):
    """A tight frame moved into a padded buffer."""
    buffer = filler(rng, fill, layout.sizeimage)
    if layout.format.tiled:
        buffer[: len(data)] = data
        return buffer
    for source, target in zip(tight.planes, layout.planes, strict=True):
        raw.plane_rows(buffer, target)[...] = raw.plane_rows(data, source)
    return buffer


def picture_dump(rng, photos):
    pix, tags = draw_pix(rng)
    layout = Layout.of(pix)
    tight = Layout.of(replace(pix, bytesperline=(), scanlines=None, sizeimage=()))
    count = pick(rng, {1: 12, 2: 3, 3: 2, 5: 2, 12: 1})
    count = min(count, max(2, 4_000_000 // (pix.width * pix.height)))
    condition = pick(rng, scenes.CONDITIONS)
    if condition == "colourless" and (pix.format.cfa or len(layout.planes) > 1):
        condition = "plain"  # without colour these are, byte for byte, other formats too
    pictures, sigma = scenes.film(rng, photos, condition, pix.width, pix.height, count)
    if ffmpeg_name(pix) and rng.random() < 0.5:
        frames = through_ffmpeg([scenes.add_noise(rng, p, sigma) for p in pictures], pix)
        tags.append("ffmpeg")
    else:
        sensor = (*rng.uniform(0.4, 0.8, 2), pick(rng, [0, 1 / 16, 1 / 16]))
        style = {
            "sensor": sensor if rng.random() < 0.6 and condition != "dark" else None,
            "full_range": rng.random() < 0.3,
            "widened": rng.random() < 0.25,
        }
        if condition == "dark" and pix.format.cfa:
            pictures = [sensor[2] + p * np.float32([sensor[0], 1, sensor[1]]) for p in pictures]
        stored = (components(rng, p, tight.format, sigma, style) for p in pictures)
        frames = [raw.encode(Frame(tight.format, pix.width, pix.height, s), tight) for s in stored]
    fill = pick(rng, FILLS)
    parts = [filler(rng, pick(rng, FILLS), pix.offset or 0)]
    parts += [spread(rng, frame, tight, layout, fill) for frame in frames]
    if count > 1 and rng.random() < 0.25:
        parts[-1] = parts[-1][: int(layout.sizeimage * rng.uniform(0.1, 0.9))]
        count -= 1
        tags.append("cut")
    truth = {
        "fourcc": pix.format.fourcc, "width": pix.width, "height": pix.height,
        "bytesperline": layout.bytesperline[0], "offset": pix.offset or 0, "frames": count,
        "tags": [condition, *tags, *["frames"] * (len(frames) > 1)], "fill": fill,
        "args": " ".join(pix.args()),
    }  # fmt: skip
    return np.concatenate(parts).tobytes(), truth


def empty_dump(rng):
    """A file that holds no evidence, for which the right answer is to abstain."""
    size = Layout.of(draw_pix(rng)[0]).sizeimage
    kind = pick(rng, ["zero", "saturated", "black", "random", "noise", "noise16"])
    data = {
        "zero": lambda: np.zeros(size, np.uint8),
        "saturated": lambda: np.full(size, 255, np.uint8),
        "black": lambda: np.resize(np.uint8([16, 128]), size),
        "random": lambda: rng.integers(0, 256, size, np.uint8),
        "noise": lambda: rng.normal(16, 2, size).astype(np.uint8),
        "noise16": lambda: rng.normal(64, 4, size // 2).astype("<u2"),
    }[kind]()
    return data.tobytes(), {"fourcc": "none", "abstain": True, "tags": ["abstain", kind]}


def vivid_dumps(folder):
    """Captures that have the output of `v4l2-ctl -V` beside them."""
    for description in sorted(folder.glob("*/*.fmt")):
        text, data = description.read_text(), description.with_suffix(".raw").read_bytes()
        size = re.search(r"Width/Height\s*: (\d+)/(\d+)", text)
        if size:
            frame = sum(map(int, re.findall(r"Size Image\s*: (\d+)", text)))
            code, suffix = re.search(r"'(.{4})(-BE)?'", text).groups("")
            truth = {
                "fourcc": code + suffix, "width": int(size[1]), "height": int(size[2]),
                "bytesperline": int(re.search(r"Bytes per Line\s*: (\d+)", text)[1]),
                "offset": 0, "frames": round(len(data) / frame), "tags": [description.parent.name],
            }  # fmt: skip
            yield f"{description.parent.name}-{description.stem}", data, truth


def generated_dumps(folder, count, seed):
    paths = [p for p in sorted(folder.iterdir()) if p.suffix.lower() in (".png", ".jpg", ".jpeg")]
    photos = [Image.open(path).convert("RGB") for path in paths]
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        data, truth = empty_dump(rng) if rng.random() < 0.04 else picture_dump(rng, photos)
        yield f"{index:03}", data, truth


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--vivid", type=Path, help="add the captures in this folder's subfolders")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    sources = [generated_dumps(options.photos, options.count, options.seed)]
    sources += [vivid_dumps(options.vivid)] if options.vivid else []
    truths = []
    for name, data, truth in (dump for source in sources for dump in source):
        (options.out / f"{name}.bin").write_bytes(data)
        truths.append({"file": f"{name}.bin", **truth})
    (options.out / "truth.json").write_text(json.dumps(truths, indent=0))


if __name__ == "__main__":
    main()
