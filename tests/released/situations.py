"""Small files, and the command lines whose outcome a release promises."""

import io
import lzma
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
WIDTH, HEIGHT = 192, 128
GREY = f"-f GREY -s {WIDTH}x{HEIGHT}"
Y10 = f"-f Y10 -s {WIDTH}x{HEIGHT}"
NV12 = f"-f NV12 -s {WIDTH}x{HEIGHT}"

# The file that shows each finding has the finding's code for its name.
FINDINGS = {
    "truncated": GREY,
    "trailing-bytes": GREY,
    "stride-mismatch": GREY,
    "format-mismatch": f"-f UYVY -s {WIDTH}x{HEIGHT}",
    "plane-offset": NV12,
    "bit-alignment": Y10,
    "byte-order": Y10,
    "stuck-bit": Y10,
    "range-mismatch": NV12,
    "unwritten-rows": GREY,
    "blank-frame": GREY,
    "duplicate-frame": GREY,
    "torn-frame": GREY,
    "slipped-data": GREY,
    "jpeg-damage": "-f MJPEG",
    "s5c-damage": "-f S5CI",
    "bitstream-damage": "-f PAC207 -s 64x48",
    "stream-header": GREY,
    "hot-pixels": Y10,
    "clipping": GREY,
    "padding-written": f"{GREY} --stride {WIDTH + 16}",
}
COMMANDS = [
    *(f"check {code} {stated} --json" for code, stated in FINDINGS.items()),
    f"check good {GREY}",
    f"check missing {GREY}",
    "identify nv12 --json",
    "identify zeros",
    f"info nv12 {NV12} --json",
    "info jpeg --json",
    "info s5c -f S5CI --json",
    "info sdr -f CU08 --json",
    "info -f nonesuch",
    f"decode good {GREY} -o good.png",
    f"decode truncated {GREY} --frames all -o cut/",
    "decode good -f H264_SLICE -s vga -o no.png",
    f"convert nv12 {NV12} --to YUYV -o out.raw",
    f"convert nv12 {NV12} -o out.raw",
    f"diff good good {GREY}",
    f"diff good torn-frame {GREY} --json",
    "split-s5c s5c -o halves/ --json",
    "formats NV12 --json",
    "nonesuch",
]
SAVED = [
    "info -f NV12M -s 1080p --stride 2048 --scanlines 1088 --sizeimage 2230000,1120000 --json",
    "info -f YUV420 -s 64x48 --stride 64,64,64 --plane-offsets 0,3072,3104 --offset 16 --json",
    "info -f YUYV -s pal --field seq_tb --colorspace 470bg --ycbcr-enc 709 --quantization full "
    "--xfer-func none --json",
    "info -f SRGGB10 -s 64x48 --bit-align msb --endian big --json",
    "info -f SRGGB10P -s 64x48 --packing le --json",
    "info -f ABGR32 -s 64x48 --premul-alpha --json",
    "info -f HSV24 -s 64x48 --hsv-enc 256 --json",
    "info -f MJPEG -s vga --json",
    f"check nv12 {NV12} --json",
    "identify nv12 --top 1 --json",
]


def write_files(folder):
    for name, data in {**_pictures(), **_coded()}.items():
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.tobytes())


def _photo(shift=0):
    image = Image.open(DATA / "photos" / "coffee.png").convert("RGB")
    return image.resize((WIDTH, HEIGHT), box=(shift, 0, 540 + shift, 360))


def _pictures():
    rng = np.random.default_rng(0)
    scenes = np.stack([np.asarray(_photo(shift).convert("L")) for shift in (0, 20, 40, 60)])
    deep = (scenes * 3.2 + 80 + rng.normal(0, 4, scenes.shape)).astype("<u2")
    good = (deep >> 2).astype(np.uint8)
    ycbcr = np.asarray(_photo().convert("YCbCr"))
    luma, chroma = good[0].tobytes(), ycbcr[::2, ::2, 1:].tobytes()
    yuyv = np.dstack([good[0], ycbcr[:, ::2, 1:].reshape(HEIGHT, WIDTH)])
    unwritten, torn, hot = good[0].copy(), good.copy(), deep.copy()
    unwritten[80:] = 0
    torn[2, 60:] = torn[1, 60:]
    hot[:, 100:120:6, 10:60:9] = 1023
    headed = [b"rdhV" + len(luma).to_bytes(4, "big") + frame.tobytes() for frame in good]
    return {
        "good": good,
        "nv12": luma + chroma,
        "zeros": bytes(4096),
        "truncated": good.tobytes()[: -40 * WIDTH],
        "trailing-bytes": luma + bytes(100),
        "stride-mismatch": np.pad(good[0], ((0, 0), (0, 64))),
        "format-mismatch": yuyv,
        "plane-offset": luma + bytes(16 * WIDTH) + chroma,
        "bit-alignment": deep[0] << 6,
        "byte-order": deep[0].byteswap(),
        "stuck-bit": deep[0] | 8,
        "range-mismatch": ycbcr[:, :, 0].tobytes() + chroma,
        "unwritten-rows": unwritten,
        "blank-frame": good[:2].tobytes() + bytes(len(luma)),
        "duplicate-frame": good[[0, 1, 1, 2]],
        "torn-frame": torn,
        "slipped-data": luma[: 60 * WIDTH] + luma[60 * WIDTH + 40 :] + luma[:40],
        "stream-header": b"".join([*headed[:2], b"junk", *headed[2:]]),
        "hot-pixels": hot,
        "clipping": np.clip(good[0] * 1.7, 0, 255).astype(np.uint8),
        "padding-written": np.pad(good[0], ((0, 0), (0, 16)), constant_values=0x55),
    }


def _coded():
    jpeg = io.BytesIO()
    _photo().save(jpeg, "JPEG")
    s5c = (ROOT / "samples" / "s5c-frame.bin").read_bytes()
    return {
        "jpeg": jpeg.getvalue(),
        "jpeg-damage": jpeg.getvalue()[:-1500] + jpeg.getvalue(),
        "s5c": s5c,
        "s5c-damage": s5c[:-4096] + bytes(4096),
        "bitstream-damage": (DATA / "vendor" / "PAC207.raw").read_bytes()[:900],
        "sdr": lzma.decompress((DATA / "sdr" / "vivid-CU08.raw.xz").read_bytes()),
    }
