"""Features of where a row starts and ends: seams, and what the padding holds."""

from __future__ import annotations

import numpy as np

from fmtool.inference.features import Features, roundness, signed_log
from fmtool.inference.hypothesis import Hypothesis
from fmtool.inference.measure.columns import Columns
from fmtool.inference.measure.data import Places
from fmtool.inference.measurements import Measurements
from fmtool.v4l2.padding import PAGE, STRIDE_STEPS

_EDGE = 8  # bytes


def start_features(dump: Measurements, h: Hypothesis, options: list[int]) -> Features:
    starts, pitch, columns = np.array(options), h.raster.pitch, dump.columns(h.raster)
    left, whole = dump.data.size - h.raster.origin - starts, dump.extent.whole
    headers = np.array([0, *columns.header_lengths])
    own, other = columns.header_evidence(starts)
    long_headers = starts[:, None] + np.arange(9) * pitch
    return {
        **_seam(columns, starts, "start"),
        **_contents(columns, starts, starts + _EDGE, "first"),
        **_contents(columns, starts - _EDGE, starts, "last"),
        "no_header": starts == 0,
        "start_log": np.log2(1 + starts),
        "start_roundness": roundness(starts, 64),
        "header_is_a_power_of_two": (long_headers & long_headers - 1 == 0).any(1),
        "header_seen": (headers[1:] % pitch == starts[:, None]).any(1),
        "header_log": signed_log(own),
        "other_header_log": signed_log(other),
        "rows_fit": whole & (left % pitch == 0),
        "quarter_rows_fit": whole & (4 * left % pitch == 0),
        "pages_fit": whole & (left % PAGE == 0),
        "rows_fit_without_header": whole & (4 * dump.data.size % pitch == 0),
        "seam_at_zero_log": signed_log(columns.seam[0] / columns.scale),
        "strongest_seam_log": signed_log(columns.seam.max() / columns.scale),
        "copied_share": columns.copied.mean(),
    }


def width_features(dump: Measurements, h: Hypothesis, options: list[int]) -> Features:
    widths, pitch, columns = np.array(options), h.raster.pitch, dump.columns(h.raster)
    plane = h.shape.plane
    used = np.array([pitch if h.shape.cycle else plane.row_bytes(width) for width in options])
    end, row_end = h.start + used, np.full(len(used), h.start + pitch)
    steps = np.array(STRIDE_STEPS)[:, None]
    aligned = (-(-used // steps) * steps == pitch) | (
        -(-widths // steps) * steps * plane.size == pitch * plane.pixels
    )
    first_level = columns.means(columns.level, np.array([h.start]), np.array([h.start + _EDGE]))
    return {
        **_seam(columns, end, "end"),
        **_contents(columns, end - _EDGE, end, "edge"),
        **_contents(columns, end, row_end, "padding"),
        **_contents(columns, end, np.minimum(end + _EDGE, row_end), "first_padding"),
        **_contents(columns, row_end - pitch, row_end - pitch + _EDGE, "left"),
        **_contents(columns, row_end - pitch, end, "picture"),
        "padding_is_like_left_log": np.log2(
            1 + np.abs(columns.means(columns.level, end, row_end) - first_level)
        ),
        "no_padding": used == pitch,
        "padding_share": 1 - used / pitch,
        "padding_log": np.log2(1 + np.maximum(pitch - used, 0)),
        "padding_aligns": aligned.any(0),
        "stride_roundness": roundness(pitch),
        "width_log": np.log2(widths),
        "width_rank": np.array([dump.expected.width_rank(width) for width in options]),
        "width_roundness": roundness(widths, 64),
        "width_in_tens": widths % 10 == 0,
        "width_in_tiles": h.raster.tile is not None,
        "pixels_a_group_log": np.log2(plane.pixels),
        "row_start_log": signed_log(columns.seam[h.start] / columns.scale),
    }


def _seam(columns: Columns, places: Places, name: str) -> Features:
    seam, step = (values[places % columns.pitch] for values in (columns.seam, columns.step))
    around = (places[:, None] + np.arange(-4, 5)) % columns.pitch
    return {
        f"{name}_seam_bits": seam,
        f"{name}_seam_log": signed_log(seam / columns.scale),
        f"{name}_step_log": signed_log(step / columns.scale),
        f"{name}_seam_share": seam / (columns.seam.max() + columns.scale),
        f"{name}_off_peak_bits": columns.seam[around].max(1) - seam,
        f"{name}_like_seams_log": np.log2(1 + (columns.seam > 0.7 * seam[:, None]).sum(1)),
    }


def _contents(columns: Columns, starts: Places, stops: Places, name: str) -> Features:
    arrays = {
        "constant_share": columns.constant,
        "copied_share": columns.copied,
        "across_bits": columns.roughness,
        "down_bits": columns.downward,
        "zero_share": columns.level == 0,
    }
    return {f"{name}_{kind}": columns.means(a, starts, stops) for kind, a in arrays.items()}
