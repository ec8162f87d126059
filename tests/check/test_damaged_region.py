"""`damaged-region`. What is expected follows from where the test put the damage."""

from itertools import product

import numpy as np
import pytest
from PIL import Image, ImageDraw

from fmtool.check import check
from fmtool.check.detectors import damaged_region
from fmtool.codecs import raw
from fmtool.formats import lookup
from fmtool.input.source import MemorySource
from fmtool.measure.grain import is_photographic
from fmtool.v4l2.layout import Layout
from fmtool.v4l2.spec import DumpSpec
from tests.check.broken import errors, faults, findings, joined, only, piped, shot
from tests.support import DATA, run

WIDTH, HEIGHT = 384, 256
FORMATS = ["GREY", "YUYV", "NV12", "RGB24", "RGB565", "SRGGB8", "SGRBG10", "SRGGB10P", "P010"]


def capture(name="GREY", count=1, size=(WIDTH, HEIGHT), pan=0, **fields):
    camera = shot(size=size, count=count, pan=pan)
    pix = camera.pix(name, **fields)
    return [buffer.copy() for buffer in camera.buffers(pix)], pix


def rows_of(buffer, pix, plane=0):
    return raw.plane_rows(buffer, Layout.of(pix).planes[plane])


def junk(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def garbage_band(rows):
    rows[100:106] = junk(rows[100:106].shape)


def shifted_band(rows):
    rows[70:94] = np.roll(rows[70:94], 120, 1)


def stuck_columns(rows):
    rows[:, 5::24] = 255


def exchanged_blocks(rows):
    for n in range(6):
        here, there = rows[32 * n + 16 :, 60 * n :][:16, :60], rows[224 - 32 * n :, 300:][:16, :60]
        here[...], there[...] = there.copy(), here.copy()


def jitter(rows):
    for row, shift in zip(rows, junk(len(rows)) % 4, strict=True):
        row[:] = np.roll(row, 60 * int(shift))


def inverted_band(rows):
    rows[150:180] ^= 0xFF


def zero_stripe(rows):
    rows[:, 120:180] = 0


def poison_band(rows):
    rows[90:130] = 0x6B


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    "spoil",
    [
        garbage_band,
        shifted_band,
        stuck_columns,
        exchanged_blocks,
        jitter,
        inverted_band,
        zero_stripe,
        poison_band,
    ],
)
def test_plain_damage_fails_and_is_not_blamed_on_the_options(name, spoil):
    (buffer,), pix = capture(name)
    assert faults([buffer], pix) == []
    spoil(rows_of(buffer, pix))
    assert errors([buffer], pix)
    assert not [found for found in findings([buffer], pix) if found.fix and found.rows is None]


def hum_bars(rows):
    y, x = np.indices(rows.shape)
    rows[...] = (rows + 55 * np.sin(y / 3 + x / 200)).clip(0, 255)


def late_shear(rows):
    for count, row in enumerate(rows[110:]):
        row[:] = np.roll(row, 12 * count)


def wrap_at_a_third(rows):
    rows[...] = np.roll(rows, rows.shape[1] // 3, 1)


def field_of_another_scene(rows):
    rows[1::2] = np.roll(rows[1::2][::-1], 120, 1)


@pytest.mark.parametrize("name", ["GREY", "YUYV", "NV12", "RGB24", "SRGGB8"])
@pytest.mark.parametrize("spoil", [hum_bars, late_shear, wrap_at_a_third, field_of_another_scene])
def test_damage_that_has_no_telling_break_does_not_pass(name, spoil):
    (buffer,), pix = capture(name)
    spoil(rows_of(buffer, pix))
    assert faults([buffer], pix)


def test_a_black_side_is_a_bar_only_if_the_chroma_has_it_too():
    (buffer,), pix = capture("NV12")
    rows_of(buffer, pix)[:, :112] = 16
    assert faults([buffer], pix) == ["damaged-region"]
    rows_of(buffer, pix, 1)[:, :112] = 128
    assert faults([buffer], pix) == []


def test_a_clock_in_the_luma_alone_is_quiet():
    (buffer,), pix = capture("NV12")
    luma = Image.fromarray(rows_of(buffer, pix).copy())
    ImageDraw.Draw(luma).text((12, 11), "2031-04-05 12:30:59", 235, font_size=18)
    rows_of(buffer, pix)[...] = np.asarray(luma)
    assert faults([buffer], pix) == []


@pytest.mark.parametrize("name", ["GREY", "YUYV", "RGB24", "SRGGB8"])
def test_it_gives_the_frame_the_rows_and_the_bytes(name):
    buffers, pix = capture(name, count=3, bytesperline=(1280,), offset=100)
    garbage_band(rows_of(buffers[1], pix))
    found = only("damaged-region", bytes(100) + joined(buffers), pix)
    start, length = 100 + 1280 * HEIGHT, Layout.of(pix).planes[0].row_bytes
    assert (found.severity, found.frames, found.rows) == ("error", ((1, 1),), (100, 105))
    assert found.details["columns"] == [0, WIDTH - 1]
    assert found.details["byte_ranges"] == [[start + 100 * 1280, start + 105 * 1280 + length - 1]]
    assert found.details["regions"][0]["holds"] == "random"
    assert (found.details["alignment"], found.details["block"]) == (None, None)


def test_damage_to_chroma_alone_is_placed_in_the_picture_and_in_its_plane():
    (buffer,), pix = capture("NV12")
    rows_of(buffer, pix, 1)[40:44] = junk((4, WIDTH))
    found = only("damaged-region", [buffer], pix)
    assert (found.rows, found.component in ("Cb", "Cr")) == ((80, 87), True)
    assert found.details["byte_ranges"] == [[WIDTH * (HEIGHT + 40), WIDTH * (HEIGHT + 44) - 1]]


def test_two_bands_near_each_other_are_told_apart():
    (buffer,), pix = capture()
    rows_of(buffer, pix)[40:44] = junk((4, WIDTH))
    shifted_band(rows_of(buffer, pix))
    regions = only("damaged-region", [buffer], pix).details["regions"]
    assert sorted(region["rows"] for region in regions) == [[40, 43], [70, 93]]


def test_a_fill_is_named():
    (buffer,), pix = capture("YUYV")
    rows_of(buffer, pix)[60:64] = np.tile(np.uint8([0xEF, 0xBE, 0xAD, 0xDE]), WIDTH // 2)
    found = only("damaged-region", [buffer], pix)
    assert "rows 60-63" in found.evidence
    assert "filled with ef be ad de" in found.evidence


@pytest.mark.parametrize(
    ("length", "lead", "alignment"), [(64, 0, 64), (256, 0, 256), (64, 21, None)]
)
def test_runs_of_junk_give_their_alignment(length, lead, alignment):
    (buffer,), pix = capture(size=(360, 256))
    for index in range(7, len(buffer) // length - 1, 3072 // length + 1):
        buffer[lead + index * length :][:length] = junk(length, index)
    assert only("damaged-region", [buffer], pix).details["alignment"] == alignment


@pytest.mark.parametrize(("lead", "block"), [(0, 16), (5, None)])
def test_macroblocks_are_named_only_on_their_grid(lead, block):
    (buffer,), pix = capture()
    for y, x in ((1, 3), (5, 17), (9, 9), (13, 20)):
        rows_of(buffer, pix)[16 * y + lead :, 16 * x + lead :][:16, :16] = junk((16, 16), y)
    assert only("damaged-region", [buffer], pix).details["block"] == block


def test_a_tiled_frame_gets_the_bytes_of_its_tile():
    (buffer,), pix = capture("NV12_32L32")
    first = 1024 * (3 * WIDTH // 32 + 5)
    buffer[first : first + 1024] = junk(1024)
    found = only("damaged-region", [buffer], pix)
    assert (found.rows, found.details["columns"]) == ((96, 127), [160, 191])
    assert found.details["byte_ranges"] == [[first, first + 1023]]


def test_damage_that_stays_is_one_finding():
    buffers, pix = capture(count=5)
    for number, buffer in enumerate(buffers):
        rows_of(buffer, pix)[100:106] = junk((6, WIDTH), number)
    assert only("damaged-region", buffers, pix).frames == ((0, 4),)


@pytest.fixture
def looks(monkeypatch):
    """The net's looks at whole frames. It has no allowance, as in a long stream of large ones."""
    monkeypatch.setattr(damaged_region, "_FIRST_ALLOWANCE", 0)
    monkeypatch.setattr(damaged_region, "_FRAME_ALLOWANCE", 0)
    monkeypatch.setattr(damaged_region, "_FIRST_RESERVE", 0)
    monkeypatch.setattr(damaged_region, "_FRAME_RESERVE", 0)
    seen, judge = [], damaged_region.judge

    def counted(channels, nets):
        seen.extend(c for c in channels[:1] if c.samples.size * c.step**2 > WIDTH * HEIGHT / 2)
        return judge(channels, nets)

    monkeypatch.setattr(damaged_region, "judge", counted)
    return seen


@pytest.mark.parametrize("pan", [0, 4])
@pytest.mark.parametrize("name", ["NV12", "SGRBG10"])
@pytest.mark.parametrize("spoil", [garbage_band, stuck_columns, exchanged_blocks, jitter])
def test_one_bad_frame_among_many_is_picked_out(looks, pan, name, spoil):
    buffers, pix = capture(name, count=16, pan=pan)
    spoil(rows_of(buffers[11], pix))
    found = [f for f in check(piped(joined(buffers)), pix).findings if f.severity == "error"]
    assert [finding.frames for finding in found] == [((11, 11),)]
    assert len(looks) <= 5


def test_a_frame_that_changed_much_is_seen_whole_or_listed(looks, monkeypatch):
    monkeypatch.setattr(damaged_region, "_FIRST_RESERVE", 1)  # enough for one look
    # As with damage that shows only in the whole frame.
    monkeypatch.setattr(damaged_region, "_looks_damaged", lambda view, spots: False)
    buffers, pix = capture("NV12", count=16)
    for number in (8, 15):
        shifted_band(rows_of(buffers[number], pix))
    report = check(MemorySource(joined(buffers)), pix)
    assert [f.frames for f in report.findings if f.severity == "error"] == [((8, 8),)]
    assert [frames.frames for frames in report.not_judged] == [((15, 15),)]


@pytest.mark.parametrize("pan", [0, 4])
def test_the_second_frame_is_seen_whole_if_it_changed_much(looks, monkeypatch, pan):
    monkeypatch.setattr(damaged_region, "_looks_damaged", lambda view, spots: False)
    buffers, pix = capture("NV12", count=2, pan=pan)
    shifted_band(rows_of(buffers[1], pix))
    assert only("damaged-region", buffers, pix).frames == ((1, 1),)


def test_a_bright_photograph_is_not_taken_for_a_screen_when_it_is_damaged():
    (buffer,), pix = capture()
    rows = rows_of(buffer, pix)
    for top in range(10, 230, 40):
        rows[top : top + 14] = junk((14, WIDTH), top)
    rows[:, WIDTH * 9 // 20 :] = 255
    assert is_photographic(raw.decode(buffer, Layout.of(pix)))


def test_frames_that_a_failed_stream_leaves_no_time_for_are_listed(looks):
    buffers, pix = capture(count=20)
    for number, buffer in enumerate(buffers):
        rows_of(buffer, pix)[10 * number + 20 :][:6] = junk((6, WIDTH), number)
    report = check(MemorySource(joined(buffers)), pix)
    assert sum(f.count for f in report.findings if f.code == "damaged-region") == len(looks) == 12
    assert [frames.frames for frames in report.not_judged] == [((12, 19),)]


def test_a_frame_larger_than_the_nets_tiles_is_covered_to_its_last_corner():
    (buffer,), pix = capture(size=(1500, 1302))
    rows_of(buffer, pix)[1260:1290, 1430:1490] = junk((30, 60))
    found = only("damaged-region", [buffer], pix)
    assert np.allclose([*found.rows, *found.details["columns"]], [1260, 1289, 1430, 1489], atol=2)


def picture(seed=0, name="coffee.png", size=(WIDTH, HEIGHT)):
    camera = shot(seed, name, size=size, count=1)
    return camera.buffers(camera.pix("RGB24"))[0].reshape(size[1], size[0], 3).copy()


def with_clock():
    image = Image.fromarray(picture())
    pen = ImageDraw.Draw(image)
    pen.rectangle((8, 8, 150, 26), "black")
    pen.text((12, 11), "2031-04-05 12:30:59 CAM2", "white")
    pen.text((300, 236), "REC 00:12", "yellow")
    return np.asarray(image)


def letterboxed():
    return np.pad(picture(size=(WIDTH, 200)), ((28, 28), (0, 0), (0, 0)))


def four_cameras():
    views = [picture(n, ("coffee.png", "chelsea.png")[n % 3 % 2], (192, 128)) for n in range(4)]
    return np.vstack([np.hstack(views[:2]), np.hstack(views[2:])])


def stereo_pair():
    wide = picture(size=(200, HEIGHT))
    return np.hstack([wide[:, :192], wide[:, 8:]])


def with_multiburst():
    wide = picture(size=(420, 280))
    rates = np.repeat([0.05, 0.1, 0.15, 0.2, 0.3], 56)
    wide[110:170, 70:350] = (128 + 100 * np.sin(2 * np.pi * rates.cumsum()))[:, None]
    return np.asarray(Image.fromarray(wide).resize((WIDTH, HEIGHT)))


@pytest.mark.parametrize(
    "scene", [with_clock, letterboxed, four_cameras, stereo_pair, with_multiburst]
)
def test_healthy_pictures_with_straight_breaks_are_quiet(scene):
    assert faults(scene().tobytes(), DumpSpec(lookup("RGB24"), WIDTH, HEIGHT)) == []


def test_a_starved_video_codec_is_no_damage(ffmpeg, tmp_path):
    source = "-loop", 1, "-i", DATA / "photos" / "coffee.png", "-frames:v", 5
    pan = f"crop={WIDTH}:{HEIGHT}:3*n:2*n"
    ffmpeg(*source, "-vf", pan, "-c:v", "mpeg4", "-q:v", 24, tmp_path / "clip.avi")
    data = ffmpeg("-i", tmp_path / "clip.avi", "-pix_fmt", "rgb24", "-f", "rawvideo", "-")
    assert "damaged-region" not in faults(data, DumpSpec(lookup("RGB24"), WIDTH, HEIGHT))


def test_the_grain_of_a_high_gain_is_no_damage():
    grainy = np.random.default_rng(0).normal(picture(), 20).clip(0, 255).astype(np.uint8)
    assert faults(grainy.tobytes(), DumpSpec(lookup("RGB24"), WIDTH, HEIGHT)) == []


@pytest.mark.parametrize("pitch", [5, 8, 12])
def test_a_perforated_panel_at_a_slant_is_no_error(pitch):
    holes = Image.new("L", (8 * WIDTH, 8 * HEIGHT), 255)
    pen = ImageDraw.Draw(holes)
    for x, y in product(*(range(0, side, 4 * pitch) for side in holes.size)):
        pen.ellipse((x - pitch, y - pitch, x + pitch, y + pitch), 90)
    slant = 0.9, 0.35, 0, -0.3, 0.95, 500, -5e-5, 0
    seen = holes.transform((4 * WIDTH, 4 * HEIGHT), Image.Transform.PERSPECTIVE, slant).reduce(4)
    panel = np.uint8((picture() // 4 + 110) * (np.asarray(seen)[..., None] / 255))
    assert errors(panel.tobytes(), DumpSpec(lookup("RGB24"), WIDTH, HEIGHT)) == []


def test_holes_in_depth_are_quiet():
    grey = picture()[..., 1]
    smooth = np.asarray(Image.fromarray(grey).reduce(8).resize((WIDTH, HEIGHT)), np.uint16)
    depth = (800 + 9 * smooth + junk(smooth.shape) % 5) * (np.abs(grey - smooth.astype(int)) < 14)
    depth[:, :24] = 0
    assert faults(depth.astype("<u2").tobytes(), DumpSpec(lookup("Z16"), WIDTH, HEIGHT)) == []


def test_the_report_says_what_it_cannot_judge(tmp_path):
    bars = np.repeat(np.uint8([235, 210, 170, 145, 106, 81, 41, 16]), WIDTH // 8)
    (tmp_path / "bars").write_bytes(np.tile(bars, HEIGHT).tobytes())
    (tmp_path / "photo").write_bytes(joined(capture()[0]))
    options = "-f", "GREY", "-s", f"{WIDTH}x{HEIGHT}"
    said = run("check", tmp_path / "bars", *options).out
    assert "Cannot rule out damage in frame 0" in said
    assert "Nothing found" not in said
    for name, frames in (("bars", [[[0, 0]]]), ("photo", [])):
        report = run("check", tmp_path / name, *options, "--json").json
        assert [each["frames"] for each in report["not_judged"]] == frames


@pytest.mark.parametrize("size", ["640x480", "1280x720"])
@pytest.mark.parametrize("name", ["yuv420p", "yuyv422", "rgb565le"])
def test_a_test_sources_own_noise_is_quiet_and_a_band_of_junk_is_not(ffmpeg, name, size):
    source = "-f", "lavfi", "-i", f"testsrc2=size={size}", "-frames:v", 1
    data = ffmpeg(*source, "-pix_fmt", name, "-f", "rawvideo", "-")
    pix = DumpSpec(lookup(f"ffmpeg:{name}"), *map(int, size.split("x")))
    assert "damaged-region" not in faults(data, pix)
    buffer = np.frombuffer(data, np.uint8).copy()
    garbage_band(rows_of(buffer, pix))
    assert only("damaged-region", [buffer], pix).rows == (100, 105)


@pytest.mark.parametrize("name", ["Y10", "Y12", "SGRBG10"])
def test_junk_in_the_unused_bits_is_no_deeper_format(name):
    (buffer,), pix = capture(name)
    rows_of(buffer, pix)[100:140] = junk((40, 2 * WIDTH))
    assert faults([buffer], pix) in (["damaged-region"], ["no-picture"])


def noise_in_the_lower_part(rows):
    rows[150:] = junk(rows[150:].shape)


def high_bit_set_in_bands(rows):
    for top in (40, 120, 200):
        rows[top : top + 20] |= 0x40


@pytest.mark.parametrize("name", ["Y10", "SGRBG10", "SGRBG14"])
@pytest.mark.parametrize("spoil", [garbage_band, noise_in_the_lower_part, high_bit_set_in_bands])
def test_a_wider_sample_that_cures_nothing_is_not_advised(name, spoil):
    (buffer,), pix = capture(name)
    spoil(rows_of(buffer, pix))
    assert faults([buffer], pix)
    assert [found.fix for found in findings([buffer], pix) if found.fix] == []


@pytest.mark.parametrize(
    ("real", "stated", "code"),
    [("YUYV", "UYVY", "format-mismatch"), ("RGB565X", "RGB565", "byte-order")],
)
def test_damage_does_not_hide_a_wrong_option(real, stated, code):
    (buffer,), pix = capture(real)
    garbage_band(rows_of(buffer, pix))
    wrong = DumpSpec(lookup(stated), WIDTH, HEIGHT)
    assert sorted(errors([buffer], wrong)) == sorted([code, "damaged-region"])


def test_chroma_that_is_too_small_to_judge_is_listed():
    buffers, pix = capture("NV12", size=(96, 60))
    (frames,) = check(MemorySource(joined(buffers)), pix).not_judged
    assert "Cb and Cr" in frames.evidence


def test_junk_in_the_unused_bits_alone_does_not_pass():
    (buffer,), pix = capture("Y10")
    rows_of(buffer, pix)[150:180, 1::2] |= 0xFC
    assert faults([buffer], pix) == ["format-mismatch"]


def test_a_named_cause_replaces_the_general_finding():
    (buffer,), pix = capture("YUYV")
    buffer[len(buffer) * 3 // 5 :] = 0
    assert faults([buffer], pix) == ["unwritten-rows"]
