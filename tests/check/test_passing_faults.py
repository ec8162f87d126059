"""Faults of only some frames, and the changes that a healthy camera makes."""

from dataclasses import replace

import numpy as np
import pytest

from fmtool.codecs import raw
from fmtool.v4l2.layout import Layout
from tests.check.broken import codes, errors, faults, only, shot, stream


def edited(name, edit, numbers, count=8, **settings):
    """A stream in which `edit(components, number)` gives the components of some frames."""
    camera = shot(count=count, **settings)
    pix = camera.pix(name)
    frames = [
        replace(frame, components=edit(frame.components, n)) if n in numbers else frame
        for n, frame in enumerate(camera.frames(pix))
    ]
    return [raw.encode(frame, Layout.of(pix)) for frame in frames], pix


@pytest.mark.parametrize(
    ("name", "bit"), [("YUYV", 3), ("NV12", 0), ("GREY", 6), ("SRGGB10P", 5), ("RGB24", 2)]
)
@pytest.mark.parametrize("value", [0, 1])
def test_a_bit_that_is_stuck_in_some_frames(name, bit, value):
    def stick(components, _):
        return {key: (a | 1 << bit) ^ (1 - value) << bit for key, a in components.items()}

    buffers, pix = edited(name, stick, {2, 3, 4, 6})
    found = only("stuck-bit", buffers, pix)
    assert (found.frames, found.bit, found.details["value"]) == (((2, 4), (6, 6)), bit, value)
    assert errors(buffers, pix) == ["stuck-bit"]


@pytest.mark.parametrize("name", ["RGB565", "RGB565X", "XRGB555"])
@pytest.mark.parametrize("line", [0, 1, 3, 6])
@pytest.mark.parametrize(("value", "first"), [(0, 0), (1, 0), (1, 2)])
def test_a_stuck_line_of_a_byte_wide_bus(name, line, value, first):
    buffers, pix = stream(name, count=4)
    for buffer in buffers[first:]:
        buffer[:] = (buffer | 1 << line) ^ (1 - value) << line
    found = only("stuck-bit", buffers, pix)
    assert (found.severity, found.frames, found.bit) == ("error", ((first, 3),), line)
    assert (found.details["value"], found.details["bus_width"]) == (value, 8)


def greyed(components, _):
    if "Y" in components:
        return {k: a if k == "Y" else np.full_like(a, 128) for k, a in components.items()}
    mean = np.mean([components[k] for k in "RGB"], 0).astype(np.uint8)
    return dict(components) | dict.fromkeys("RGB", mean)


def exchanged(components, _):
    if "raw" in components:
        mosaic = components["raw"].copy()
        mosaic[::2, ::2], mosaic[1::2, 1::2] = (
            components["raw"][1::2, 1::2],
            mosaic[::2, ::2].copy(),
        )
        return {"raw": mosaic}
    first, second = ("Cb", "Cr") if "Y" in components else "RB"
    return dict(components) | {first: components[second], second: components[first]}


@pytest.mark.parametrize("name", ["YUYV", "NV12", "RGB24"])
@pytest.mark.parametrize(("edit", "change"), [(greyed, "grey"), (exchanged, "exchanged")])
@pytest.mark.parametrize("last", [3, 5])
def test_a_short_run_of_wrong_colours(name, edit, change, last):
    buffers, pix = edited(name, edit, range(3, last + 1), pan=2)
    found = only("colour-glitch", buffers, pix)
    assert (found.frames, found.details["change"]) == (((3, last),), change)
    assert errors(buffers, pix) == ["colour-glitch"]


@pytest.mark.parametrize("name", ["YUV420", "RGB565", "SRGGB10"])
@pytest.mark.parametrize("numbers", [[0], [7], [0, 5], [1, 3, 6]], ids=str)
def test_the_rarer_order_of_colours_is_blamed(name, numbers):
    found = only("colour-glitch", *edited(name, exchanged, numbers))
    assert (found.severity, found.frames) == ("error", tuple((n, n) for n in numbers))


@pytest.mark.parametrize("number", [0, 7])
def test_grey_at_either_end_may_be_a_switch(number):
    found = only("colour-glitch", *edited("NV12", greyed, [number]))
    assert (found.severity, found.frames) == ("warning", ((number, number),))


@pytest.mark.parametrize("night", [range(4, 24), range(20), range(3, 21)], ids=str)
def test_night_mode(night):
    assert faults(*edited("NV12", greyed, night, count=24)) == []


@pytest.mark.parametrize("name", ["YUV410", "SRGGB8"])
def test_colours_of_a_small_frame(name):
    assert only("colour-glitch", *edited(name, exchanged, [3], size=(66, 48))).frames == ((3, 3),)


def test_a_cut_to_a_grey_scene_and_back():
    buffers, pix = stream("NV12", count=6)
    buffers[2:4] = shot(1, "chelsea.png", look="colourless", count=2).buffers(pix)
    assert faults(buffers, pix) == []


def exposed(gains, black=16, grain=1.5):
    """An edit that gives each frame its share of the light, and fresh noise."""
    rng = np.random.default_rng(1)

    def edit(components, number):
        result = {}
        for key, samples in components.items():
            rest = 128 if key[0] == "C" else black
            lit = rest + (samples - np.float32(rest)) * gains[number]
            noisy = np.rint(lit + rng.normal(0, grain, samples.shape))
            result[key] = noisy.clip(0, np.iinfo(samples.dtype).max).astype(samples.dtype)
        return result

    return edit


def lit_by(name, gains, **settings):
    numbers = [n for n, gain in enumerate(gains) if gain != 1]
    return edited(name, exposed(gains, **settings), numbers, len(gains))


@pytest.mark.parametrize(("name", "black"), [("NV12", 16), ("RGB24", 0), ("SRGGB10", 64)])
@pytest.mark.parametrize("grain", [0, 0.2, 1.5, 4])
@pytest.mark.parametrize("after", [[1, 1], []], ids=["inside", "at the end"])
def test_black_frames_in_a_live_picture(name, black, grain, after):
    buffers, pix = lit_by(name, [1, 1, 0, 0, 0, *after], black=black, grain=grain)
    assert only("blank-frame", buffers, pix).frames == ((2, 4),)
    assert errors(buffers, pix) == ["blank-frame"]


def test_a_cut_to_a_plain_card_with_grain_is_only_a_warning():
    buffers, pix = lit_by("RGB24", [1, 1, 0, 0], black=80, grain=1.5)
    assert only("blank-frame", buffers, pix).severity == "warning"


def test_a_black_frame_with_a_few_samples_left():
    buffers, pix = stream("GREY", count=4)
    buffers[2][100:] = 3
    assert only("blank-frame", buffers, pix).frames == ((2, 2),)


@pytest.mark.parametrize("name", ["NV12", "RGB24"])
@pytest.mark.parametrize("grain", [0, 1.5])
@pytest.mark.parametrize(
    "gains",
    [
        [1, 1, 0.66, 0.33, 0, 0, 0.33, 0.66, 1],
        [0, 0, 0.5, 1, 1],
        [0.02, 0.1, 0.3, 0.6, 1, 1],
        [1, 1, 0.06, 0.05, 1],
    ],
    ids=["fade", "fade in", "exposure settles", "dark scene"],
)
def test_changes_of_light_are_no_error(name, grain, gains):
    assert errors(*lit_by(name, gains, grain=grain)) == []


def test_dark_first_frames_with_noise():
    assert "blank-frame" not in codes(*lit_by("YUYV", [0, 0, 1, 1]))


def test_only_blanking():
    pix = shot().pix("YUYV")
    assert errors(b"\x80\x10" * 256 * 160, pix) == ["blank-frame"]
