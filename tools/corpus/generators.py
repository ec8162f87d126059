"""The patterns that codecs and displays are tested with. Several hold noise on purpose."""

from functools import cache

import av.filter
import numpy as np

from tools.corpus.chance import Random, chance, log_uniform, pick
from tools.corpus.graphics import BARS, Size, graphic

_FFMPEG = {
    "testsrc": 3, "testsrc2": 5, "smptebars": 1, "smptehdbars": 1, "rgbtestsrc": 0.5,
    "yuvtestsrc": 0.5, "mandelbrot": 0.5, "zoneplate": 0.5,
}  # fmt: skip


@cache
def _from_ffmpeg(name: str, size: Size, number: int) -> np.ndarray:
    rings = ":kx2=256:ky2=256:kt=8" * (name == "zoneplate")
    graph = av.filter.Graph()
    source = graph.add(name, f"size={size[0]}x{size[1]}:rate=2{rings}")
    graph.link_nodes(source, graph.add("buffersink")).configure()
    return [graph.pull() for _ in range(number + 1)][-1].to_ndarray(format="rgb24")


def _bars_with_snow(rng: Random, size: Size) -> np.ndarray:
    """Like the default of GStreamer's videotestsrc."""
    width, height = size
    picture = _from_ffmpeg("smptebars", size, 0).copy()
    if chance(rng, 0.7):
        picture[: height * 2 // 3] = BARS[np.arange(width) * 7 // width]
    corner = picture[height * 3 // 4 :, width * 3 // 4 :]
    corner[...] = rng.integers(256, size=(*corner.shape[:2], 1))
    return picture


def _ruled(rng: Random, size: Size) -> np.ndarray:
    """A drawing with areas of dots, hatching, a grid, or the modules of a bar code."""
    (picture,) = graphic(rng, size, 1)
    for _ in range(rng.integers(1, 4)):
        left, top = (int(rng.integers(side // 2)) * chance(rng, 0.6) for side in size)
        area = picture[top:, left:][
            : rng.integers(16, 2 * size[1]), : rng.integers(16, 2 * size[0])
        ]
        y, x = np.ogrid[: len(area), : area.shape[1]]
        period, thick = int(log_uniform(rng, 2, 40)), pick(rng, [1, 1, 2, 3])
        rows, columns = y % period < thick, x % period < thick
        modules = (rng.random(area.shape[:2]) < 0.5)[y // (thick + 1), x // (thick + 1)]
        inked = [rows, columns, rows & columns, rows | columns, (x + y) % period < thick, modules]
        ink = pick(rng, [BARS[0], BARS[7], rng.integers(256, size=3, dtype=np.uint8)])
        np.copyto(area, ink, where=pick(rng, inked)[..., None])
    return picture


def source_pattern(rng: Random, size: Size) -> np.ndarray:
    if draw := pick(rng, {_bars_with_snow: 3, _ruled: 3, None: 4}):
        return draw(rng, size)
    name = pick(rng, _FFMPEG)
    return _from_ffmpeg(name, size, int(rng.integers(6)) * name.startswith("testsrc"))
