"""Small dumps to break, and reading what `check` says of them."""

from functools import cache

import numpy as np
from PIL import Image

from fmtool.check import check
from fmtool.input.source import MemorySource, StreamSource
from tests.bench.check_dumps import Shot
from tests.support import DATA


@cache
def _photo(name):
    return Image.open(DATA / "photos" / name).convert("RGB")


def shot(seed=0, name="coffee.png", **settings):
    settings = {"size": (256, 160), "count": 3, "noise": 1.5} | settings
    return Shot(np.random.default_rng(seed), _photo(name), **settings)


def joined(buffers):
    return b"".join(map(bytes, buffers))


def piped(data):
    """A source that can be read only once, in small pieces."""
    pieces = (data[at : at + 50_000] for at in range(0, len(data), 50_000))
    return StreamSource(lambda _: next(pieces, b""), lambda: None, "stdin")


def findings(data, pix):
    data = data if isinstance(data, bytes) else joined(data)
    return check(MemorySource(data), pix).findings


def errors(data, pix):
    return [found.code for found in findings(data, pix) if found.severity == "error"]


def faults(data, pix):
    """The codes of the errors and warnings."""
    return [found.code for found in findings(data, pix) if found.severity != "note"]


def only(code, data, pix):
    """The one finding with this code."""
    (found,) = [found for found in findings(data, pix) if found.code == code]
    return found


def stream(name="YUYV", count=3, look="plain", grain=1.5, **fields):
    camera = shot(count=count, look=look, noise=grain)
    pix = camera.pix(name, **fields)
    return camera.buffers(pix), pix


def framed(buffers):
    return b"".join(b"rdhV" + len(b).to_bytes(4, "big") + bytes(b) for b in buffers)


def codes(data, pix):
    return [found.code for found in findings(data, pix)]
