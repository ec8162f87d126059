"""Features of a shape: how well neighbouring samples predict each other, if groups are read so."""

from __future__ import annotations

import numpy as np

from fmtool.frame import Bytes
from fmtool.inference.features import Features, by_option, log_ratio, roundness
from fmtool.inference.hypothesis import Hypothesis
from fmtool.inference.measure import prediction
from fmtool.inference.measure.columns import first_rows
from fmtool.inference.measurements import Measurements
from fmtool.inference.propose.shapes import Shape, shape_of
from fmtool.measure import Floats
from fmtool.measure.averages import line_means, mean
from fmtool.measure.correlation import correlation
from fmtool.measure.distance import log_distance
from fmtool.v4l2.layout import align

_PLACES = 40
_SPAN = 48  # bytes


def shape_features(dump: Measurements, h: Hypothesis, options: list[Shape]) -> Features:
    pitch, families = h.raster.pitch, dump.catalogue.families(h.raster.tile)
    expected = [shape_of(spec.stored_format()) for spec in dump.expected.formats]
    found = by_option([lane_features(dump, h, shape) for shape in options])
    shares = [families[shape].share if shape in families else 0.01 for shape in options]
    full = np.array([shape.pixels_in(pitch) for shape in options])
    sizes, short = np.array([shape.size for shape in options]), dump.lags.short
    columns, group = dump.columns(h.raster), short[dump.lags.group]
    first_end = [
        h.start + shape.plane.row_bytes(w) for shape, w in zip(options, full.tolist(), strict=True)
    ]
    plain = _patches(dump, h, 4).astype(np.float32)
    lanes = [plain[:, :, lane::2] for lane in (0, 1)]
    for name in ("cost", "plain_cost", "unscaled_cost", "across_cost"):
        found[f"{name}_behind_log"] = log_ratio(
            found[f"{name}_bits"], found[f"{name}_bits"].min(), 0.2
        )
    return found | {
        "shape_share_log": np.array(
            [
                dump.expected.log_share(s, o in expected)
                for s, o in zip(shares, options, strict=True)
            ]
        ),
        "groups_fill_the_row": pitch % sizes == 0,
        "start_in_groups": h.start % sizes == 0,
        "full_width_rank": np.array([dump.expected.width_rank(width) for width in full.tolist()]),
        "full_width_roundness": roundness(full, 16),
        "first_plane_seam_bits": columns.seam[np.array(first_end) % pitch]
        * [bool(s.cycle) for s in options],
        "group_lag_log": log_ratio(short[np.minimum(sizes, 32)], group),
        **{f"lag_{lag}_log": log_ratio(short[lag], group) for lag in (1, 2, 3, 4, 5, 6, 8)},
        "bytes_equal_share": dump.lags.equal_share,
        "paired_bytes_share": mean(lanes[0] == lanes[1]),
        **{f"byte_{n}_level": mean(lane) / 256 for n, lane in enumerate(lanes)},
        **{f"byte_{n}_off_middle": mean(np.abs(lane - 128)) / 128 for n, lane in enumerate(lanes)},
        **{f"byte_{n}_bits": mean(log_distance(a[:, 2], a[:, 0])) for n, a in enumerate(lanes)},
    }


def _patches(dump: Measurements, h: Hypothesis, group: int) -> Bytes:
    """Three rows of whole groups at each of the same busy places."""

    def take() -> Bytes:
        data, pitch = dump.plain(h.raster), h.raster.pitch
        top, bottom = first_rows(data, pitch)
        row, column = np.divmod(
            data.busy_places(_PLACES, top * pitch, bottom * pitch) - h.start, pitch
        )
        length = max(align(_SPAN, group), 4 * group if group < 32 else group)
        column = np.clip(column - length // 2, 0, max(0, pitch - length)) // group * group
        rows = np.maximum(row, 2)[:, None] + np.arange(-2, 1)
        return data.take(h.start + rows * pitch + column[:, None], length)

    return dump.once(("patches", h.raster, h.start, group), take)


def lane_features(dump: Measurements, h: Hypothesis, shape: Shape) -> Features:
    """Costs are in bits a byte, so that shapes can be compared."""
    return dump.once(
        ("lanes", h.raster, h.start, shape), lambda: _lanes(_patches(dump, h, shape.size), shape)
    )


def _lanes(patches: Bytes, shape: Shape) -> Features:
    stored = shape.unpack(patches.reshape(-1, patches.shape[2]))
    blocks = [lane.reshape(len(patches), -1, lane.shape[1]) for lane in stored]
    depths = [16 if shape.companded else lane.bits for lane in shape.format.components]
    steps = [prediction.quantum(lane, depth) for lane, depth in zip(blocks, depths, strict=True)]
    values = [
        np.multiply(lane, 1 / step, dtype=np.float32)
        for lane, step in zip(blocks, steps, strict=True)
    ]
    weights = np.array([lane.size for lane in blocks]) / patches.size
    plain, mosaic = np.minimum(np.array(prediction.costs(values)).T, depths)
    spare = patches.reshape(-1, shape.size) & shape.spare if shape.spare.any() else None
    wasted = 0 if spare is None else mean(spare != spare[0]) * np.unpackbits(shape.spare).sum()
    near, next_but_one, far, level = np.array([_distances(lane) for lane in values]).T
    scale = np.array(steps) / 2.0 ** np.array(depths)
    main, varying = int(np.argmax(weights + 1e-3 * far)), far > 0.05
    order = log_ratio(np.minimum(near, next_but_one), far, 0.2)
    cost = np.minimum(plain, mosaic)
    busy = [
        lane
        for lane, varies in zip(values, varying, strict=True)
        if varies and lane.shape == values[main].shape
    ]
    return {
        "cost_bits": cost @ weights + wasted,
        "plain_cost_bits": plain @ weights + wasted,
        "unscaled_cost_bits": (cost + np.log2(steps) * np.minimum(cost, 1)) @ weights + wasted,
        "across_cost_bits": np.minimum(near, next_but_one) @ weights + wasted,
        "spare_bits_vary": wasted,
        "mosaic_gain_log": log_ratio(plain[main], mosaic[main]),
        "alternation_log": log_ratio(near[main], next_but_one[main]),
        "main_order_log": order[main],
        "worst_order_log": order[varying].max(initial=-3),
        "best_order_log": order.min(),
        "main_cost_share": cost[main] / depths[main],
        "worst_cost_share": (cost / depths).max(),
        "least_cost_share": (cost / depths).min(),
        "main_level": level[main] * scale[main],
        "other_lanes_off_middle": np.abs(np.delete(level * scale, main) - 0.5).max(initial=0),
        "other_lanes_far_log": log_ratio(np.delete(far, main).max(initial=0), far[main], 0.2),
        "lane_correlation": correlation(busy[0], busy[-1]) if len(busy) > 1 else 0,
        "constant_lanes": len(values) - varying.sum(),
        "quantum_log": np.log2(steps[main]),
        "lanes": len(values),
        "least_depth_log": np.log2(min(depths)),
        "most_depth_log": np.log2(max(depths)),
        "group_size_log": np.log2(shape.size),
        "group_pixels_log": np.log2(shape.plane.pixels),
        "single_byte": shape.size == 1,
        "subsampled": shape.format.subsampling != (1, 1),
        "big_endian": shape.plane.big_endian,
        "companded": shape.companded is not None,
        "takes_turns": shape.cycle > 0,
    }


def _distances(lane: Floats) -> tuple[float, float, float, float]:
    """Bits to the next sample, to the next but one, and to another place; and the mean."""
    line = lane[:, -1]
    here = line[:, 2:]
    others = np.stack([line[:, 1:-1], line[:, :-2], here[np.arange(len(here)) - len(here) // 3]])
    near, next_but_one, far = line_means(log_distance(others, here).reshape(3, -1)).tolist()
    return near, next_but_one, far, mean(line)
