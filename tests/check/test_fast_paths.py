"""The quick ways give what the plain ones do."""

import numpy as np

from fmtool.check import check
from fmtool.check.places import locate
from fmtool.codecs import raw
from fmtool.codecs.tiling import byte_offsets
from fmtool.formats import all_formats
from fmtool.input.source import MemorySource
from fmtool.measure.histograms import byte_histograms, histograms
from fmtool.support import parallel
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import joined, piped, shot


def layouts(*sizes):
    return [Layout.of(DumpSpec(f, *size)) for f in all_formats() if f.regular for size in sizes]


def test_counting_bytes_is_counting_samples():
    rng, counted = np.random.default_rng(0), 0
    for layout in layouts((32, 16), (31, 15), (36, 9)):
        buffer = rng.integers(0, 256, layout.sizeimage, np.uint8)
        rows = [raw.plane_rows(buffer, place) for place in layout.planes]
        if quick := byte_histograms(layout, rows):
            plain = histograms(raw.decode(buffer, layout))
            assert [(name, h.bits, h.counts.tolist()) for name, h in quick.items()] == [
                (name, h.bits, h.counts.tolist()) for name, h in plain.items()
            ], layout.pix
            counted += 1
    assert counted > 50


def test_each_byte_of_a_picture_is_located():
    for layout in layouts((70, 37)):
        for place in layout.planes:
            rows, columns = np.indices((place.rows, place.row_bytes))
            found = locate(place, byte_offsets(place, rows, columns))
            assert (found.row == rows).all() and (found.column == columns).all(), layout.pix
            assert locate(place, np.arange(layout.sizeimage)).inside.sum() == rows.size


def test_reading_ahead_changes_no_report(monkeypatch):
    camera = shot(size=(1024, 512), count=10)
    pix = camera.pix("GREY")
    buffers = camera.buffers(pix)
    buffers[6][:], buffers[8] = 0, buffers[7]
    data = joined(buffers)
    report = check(MemorySource(data), pix).to_json()
    assert [(f["code"], f["frame"]) for f in report["findings"][:2]] == [
        ("blank-frame", 6),
        ("duplicate-frame", 8),
    ]
    assert report == check(piped(data), pix).to_json()
    slipped = joined(camera.buffers(pix))
    slipped = slipped[: 17 << 18] + slipped[(17 << 18) + 333 :]
    ahead = check(piped(slipped), pix).to_json()
    assert [f["details"]["bytes_lost"] for f in ahead["findings"][:1]] == [333]
    monkeypatch.setattr(parallel, "worker_count", lambda: 1)
    assert report == check(piped(data), pix).to_json()
    assert ahead == check(piped(slipped), pix).to_json()
