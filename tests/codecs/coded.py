"""What the tests of JPEG, S5CI and video share."""

import io
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from fmtool.codecs.protocol import codec_of
from fmtool.formats import lookup
from fmtool.input.source import MemorySource, StreamSource
from fmtool.support.errors import InputError
from fmtool.v4l2.spec import DumpSpec

DATA = Path(__file__).parents[1] / "data"


@cache
def photo(width=160, height=120, name="coffee.png"):
    with Image.open(DATA / "photos" / name) as picture:
        return picture.convert("RGB").resize((width, height))


def jpeg_of(picture, **options):
    encoded = io.BytesIO()
    picture.save(encoded, "JPEG", **{"quality": 90, **options})
    return encoded.getvalue()


def with_headers(*buffers):
    """`v4l2-ctl --stream-to-hdr` framing. A buffer is bytes, or a tuple of planes."""
    records = [buffer if isinstance(buffer, tuple) else (buffer,) for buffer in buffers]
    return b"".join(
        b"rdhV" + b"".join(len(plane).to_bytes(4, "big") + plane for plane in planes)
        for planes in records
    )


class Pipe(StreamSource):
    """Hands `data` over `step` bytes at a time, and remembers how much was taken and held."""

    def __init__(self, data, step=997):
        super().__init__(self._give, lambda: None, "pipe")
        self.data, self.step, self.taken, self.most_held = data, step, 0, 0

    def _give(self, count):
        chunk = self.data[self.taken : self.taken + min(count, self.step)]
        self.taken += len(chunk)
        self.most_held = max(self.most_held, len(self._held))
        return chunk


def packets(data, name, **stated):
    row = lookup(name)
    source = MemorySource(data) if isinstance(data, bytes) else data
    return codec_of(row).packets(source, DumpSpec(row, **stated))


def frames(data, name, **stated):
    """Each frame, or the error that it raised."""
    found = []
    for packet in list(packets(data, name, **stated)):
        try:
            found.append(packet.decode())
        except InputError as error:
            found.append(error)
    return found


def facts(data, name, **stated):
    row = lookup(name)
    return codec_of(row).facts(MemorySource(data), DumpSpec(row, **stated))


def psnr(ours, theirs):
    error = np.mean((np.asarray(ours, float) - np.asarray(theirs, float)) ** 2)
    return 10 * np.log10(255**2 / max(error, 1e-9))


def mutated(data, edits):
    """`data` after edits of (place, bytes to drop, bytes to put there)."""
    for place, dropped, added in edits:
        place %= len(data) + 1
        data = data[:place] + added + data[place + dropped :]
    return data
