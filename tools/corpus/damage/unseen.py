"""Faults from driver bring-up, each applied in place to a frame's first plane.

A model wrote them with no sight of the detector or its generator. They measure the net on damage
that it does not know, so nothing may be fitted on them or copied from them.
"""

import numpy as np

GROUP = 12  # Bytes that hold a whole number of pixels in most formats.
PAGE = 4096


def _part(size: int, low: float, high: float, rng: np.random.Generator, step: int = 2) -> int:
    """Draw a fraction of `size`, rounded down to a positive multiple of `step`."""
    return max(step, int(size * rng.uniform(low, high)) // step * step)


def _bytes(values: np.ndarray) -> np.ndarray:
    """Clip values to bytes."""
    return np.clip(values, 0, 255).astype(np.uint8)


def _other_scene(plane: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make a different picture in the same format, with the same Bayer phase."""
    height, width = plane.shape
    rows = (_part(height, 0.3, 0.7, rng) - np.arange(height)) % (height // 2 * 2)
    other = plane[rows]
    whole = width // GROUP * GROUP
    other[:, :whole] = np.roll(other[:, :whole], _part(width, 0.25, 0.75, rng, GROUP), axis=1)
    return other


# Memory and DMA


def missing_cache_invalidate(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Cache lines that were not invalidated still hold the value the buffer was cleared to."""
    flat = plane.flatten()
    size = int(rng.choice([32, 64, 128]))
    lines = flat[: flat.size // size * size].reshape(-1, size)
    first = row * plane.shape[1] // size
    chance = np.linspace(0.02, rng.uniform(0.3, 0.7), len(lines) - first)
    lines[first:][rng.random(chance.size) < chance] = 0 if plane[row:].mean() > 50 else 255
    plane[:] = flat.reshape(plane.shape)


def scatterlist_out_of_order(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The segments of a scatter-gather list are mapped in the wrong order."""
    flat = plane.flatten()
    size = _part(flat.size, 0.02, 0.08, rng, PAGE if flat.size > 16 * PAGE else PAGE // 4)
    segments = flat[: flat.size // size * size].reshape(-1, size)
    chosen = rng.permutation(len(segments))[: _part(len(segments), 0.4, 0.9, rng)]
    segments[chosen] = segments[np.roll(chosen, 1)]
    plane[:] = flat.reshape(plane.shape)


def buffer_use_after_free(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Pages of a freed buffer are reused for slab objects: pointers, counters and poison."""
    flat = plane.flatten()
    for run in range(int(rng.integers(2, 5))):
        start = row * plane.shape[1] if run == 0 else int(rng.integers(flat.size - PAGE))
        target = flat[start // PAGE * PAGE :][: _part(flat.size, 0.03, 0.1, rng, PAGE)]
        words = int(rng.choice([8, 12, 16, 24, 32, 64]))
        slab = np.zeros((target.size // (8 * words) + 1, words), "<u8")
        for field in range(words):
            use = rng.integers(4) if field else 0
            values = rng.integers(0, 1 << 24, len(slab), dtype=np.uint64)
            if use == 0:
                slab[:, field] = np.uint64(0xFFFF888000000000) + values * np.uint64(64)
            elif use == 1:
                slab[:, field] = values % np.uint64(300)
        slab[rng.random(len(slab)) < 0.25] = 0x6B6B6B6B6B6B6B6B
        target[:] = slab.view(np.uint8).ravel()[: target.size]
    plane[:] = flat.reshape(plane.shape)


def chroma_written_over_luma(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A wrong plane offset puts half-height interleaved chroma inside the first plane."""
    source = plane[::2][: plane.shape[0] - row].astype(np.float32)
    source -= source.mean()
    swing = np.resize([rng.uniform(-0.25, -0.1), rng.uniform(0.1, 0.25)], plane.shape[1])
    cast = np.resize(rng.uniform(-10, 10, 2), plane.shape[1])
    plane[row : row + len(source)] = _bytes(128 + cast + source * swing)


def dma_restart_mid_frame(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The DMA address is reloaded mid-frame, so the end of the picture overwrites its start."""
    flat = plane.flatten()
    cut = row * plane.shape[1] + _part(plane.shape[1], 0.15, 0.85, rng, GROUP)
    written = max(cut, flat.size - cut)
    flat[: flat.size - cut] = flat[cut:].copy()
    flat[written:] = 0
    plane[:] = flat.reshape(plane.shape)


def compression_metadata_corrupt(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Bad frame buffer compression headers turn clusters of tiles into fills or noise."""
    height, width = plane.shape
    tall, wide = int(rng.choice([4, 8, 16])), GROUP * int(rng.choice([2, 4]))
    fill = int(rng.choice([0, 255]))
    for cluster in range(int(rng.integers(3, 7))):
        top = row if cluster == 0 else _part(height, 0, 0.8, rng)
        left = _part(width, 0, 0.7, rng, wide)
        across = _part(width, 0.2, 0.4, rng, wide)
        for y in range(top // tall * tall, top + _part(height, 0.1, 0.25, rng), tall):
            for x in range(left, left + across, wide):
                tile = plane[y : y + tall, x : x + wide]
                draw = rng.random()
                if draw < 0.35:
                    tile[:] = fill
                elif draw < 0.65:
                    tile[: tall // 2] = rng.integers(0, 256, tile[: tall // 2].shape)


# Links and buses


def receiver_fifo_overflow(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The receiver drops data several times, and everything after each loss moves up."""
    flat = plane.flatten()
    keep = np.ones(flat.size, bool)
    width = plane.shape[1]
    first = row * width
    for start in [first, *rng.integers(first, flat.size, int(rng.integers(3, 12)))]:
        keep[start : start + _part(width, 0.1, 0.9, rng, 4)] = False
    kept = flat[keep]
    flat[: kept.size] = kept
    flat[kept.size :] = 0
    plane[:] = flat.reshape(plane.shape)


def csi_lane_loses_sync(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """One CSI-2 lane slips by a few bits during many lines and stays wrong to the line's end."""
    height, width = plane.shape
    lanes = int(rng.choice([2, 4]))
    lane = 2 * int(rng.integers(lanes // 2)) + 1
    chance = rng.uniform(0.4, 0.9)
    for y in range(row, min(height, row + _part(height, 0.2, 0.6, rng))):
        if rng.random() < chance:
            data = plane[y, _part(width, 0, 0.7, rng, 4) + lane :: lanes]
            bits = int(rng.integers(2, 7))
            data[:] = (data >> bits) | (np.roll(data, -1) << (8 - bits))


def virtual_channels_mixed(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The receiver does not filter by virtual channel and stores bursts from a second camera."""
    height = plane.shape[0]
    other = _other_scene(plane, rng)
    y = row % _part(height, 0.05, 0.1, rng)
    while y < height:
        burst = _part(height, 0.01, 0.05, rng)
        plane[y : y + burst] = other[y : y + burst]
        y += burst + _part(height, 0.02, 0.1, rng)


def hsync_jitter(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The line clock loses lock, so lines start late by a varying amount and show blanking."""
    height, width = plane.shape
    phase = np.arange(height - row) * rng.uniform(25, 70) / height
    wander = np.abs(np.sin(phase)) + rng.uniform(0, 0.4, phase.size)
    delays = (wander * max(2.5, width * rng.uniform(0.04, 0.12) / GROUP)).astype(int) * GROUP
    for y, delay in enumerate(delays, row):
        plane[y, delay:] = plane[y, : width - delay].copy()
        plane[y, :delay] = 16


def parallel_data_line_floating(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A high data line of the parallel bus is not muxed, and drifts between 0 and 1."""
    bit = np.uint8(1 << int(rng.integers(6, 8)))
    hold = _part(plane.shape[1], 0.1, 2.5, rng)
    lengths = rng.integers(1, 2 * hold, plane.size // hold + 2)
    levels = np.resize(np.array([0, bit], np.uint8), lengths.size)
    plane &= ~bit
    plane |= np.resize(np.repeat(levels, lengths), plane.shape)


def hdr_exposures_interleaved(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A staggered HDR sensor's delayed short exposure is stored between the long one's lines."""
    source = plane.copy()
    gain = rng.uniform(0.06, 0.3)
    for pair, y in enumerate(range(row, plane.shape[0] - 3, 4)):
        plane[y : y + 2] = source[row + 2 * pair : row + 2 * pair + 2]
        plane[y + 2 : y + 4] = _bytes(source[2 * pair : 2 * pair + 2] * gain)


# Sensors


def column_adc_bank_failure(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Some banks of column converters are not calibrated and have large offsets per column."""
    width = plane.shape[1]
    bank = _part(width, 0.04, 0.13, rng, GROUP)
    for index in rng.choice(width // bank, int(rng.integers(1, 4)), replace=False):
        columns = plane[:, index * bank : (index + 1) * bank]
        bias = rng.uniform(50, 110) * (1 if columns.mean() < 128 else -1)
        offsets = np.repeat(rng.normal(bias, 35, bank // 6), 6)
        columns[:] = _bytes(columns * rng.uniform(0.4, 1) + offsets)


def analog_supply_ripple(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A switching regulator couples into the sensor's analog supply and draws slanted bars."""
    height, width = plane.shape
    across = np.linspace(0, rng.uniform(-60, 60), width)
    steps = rng.uniform(0.25, 0.9) + rng.normal(0, 0.12, height)
    strength = rng.uniform(35, 70)
    for line, phase in zip(plane, np.cumsum(steps), strict=True):
        line[:] = _bytes(line + strength * (2 * ((across + phase) / (2 * np.pi) % 1) - 1))


def black_level_clamp_unstable(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The black level loop oscillates, so the pedestal jumps and decays down the frame."""
    height = plane.shape[0]
    y = row % _part(height, 0.1, 0.2, rng)
    while y < height:
        band = plane[y : y + _part(height, 0.05, 0.22, rng)]
        jump = rng.uniform(70, 150) * (1 if band.mean() < 140 else -1)
        pedestal = jump * np.exp(-np.linspace(0, 3, len(band))) + rng.normal(0, 5, len(band))
        band[:] = _bytes(band + pedestal[:, None])
        y += len(band)


# ISPs


def lens_shading_table_corrupt(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Entries of the lens shading grid hold garbage, which leaves bright and black patches."""
    height, width = plane.shape
    side = int(rng.choice([13, 17, 33]))
    grid = np.ones((side, side))
    bad = grid[row * side // height :]
    hit = rng.random(bad.shape) < rng.uniform(0.4, 0.9)
    bad[hit] = rng.choice([0, 0, 0.2, 3, 4], int(hit.sum()))
    columns = np.linspace(0, side - 1, width)
    for line, place in zip(plane, np.linspace(0, side - 1, height, endpoint=False), strict=True):
        above, weight = int(place), place % 1
        gains = grid[above] * (1 - weight) + grid[above + 1] * weight
        line[:] = _bytes(line * np.interp(columns, np.arange(side), gains))


def gamma_lut_partly_loaded(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A range of the gamma table was never written and maps its levels to random values."""
    start = rng.uniform(15, 60)
    low, high = np.percentile(plane[::3, ::5], [start, start + rng.uniform(20, 35)]).astype(int)
    table = np.arange(256, dtype=np.uint8)
    unwritten = table[max(0, low - 4) : high + 5]
    knee = int(rng.choice([2, 4, 8]))
    unwritten[:] = np.repeat(rng.integers(0, 256, 256), knee)[: unwritten.size]
    plane[:] = table[plane]


def dual_isp_stripe_misplaced(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The right stripe of a split frame is read from the wrong origin, with a gap at the seam."""
    height, width = plane.shape
    seam = _part(width, 0.45, 0.55, rng, GROUP)
    origin = _part(seam, 0, 0.6, rng, GROUP)
    stripe = plane[:, origin : origin + width - seam]
    plane[:, seam:] = np.roll(stripe, _part(height, 0.03, 0.2, rng), axis=0)
    plane[:, seam : seam + _part(width, 0.005, 0.03, rng, GROUP)] = 0


# Scalers


def scaler_line_buffer_underrun(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The scaler's input runs dry during each line, and the last pixels repeat to its end."""
    height, width = plane.shape
    level = rng.uniform(0.3, 0.6)
    for y in range(row // 2, height):
        level = min(0.8, max(0.15, level + rng.normal(0, 0.015)))
        dry = _part(width, level, level + 0.1, rng, GROUP)
        plane[y, dry:] = np.resize(plane[y, dry - GROUP : dry], width - dry)


def scaler_phase_accumulator_wraps(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The vertical position overflows its register, so one band of the source keeps repeating."""
    height = plane.shape[0]
    period = _part(height, 0.04, 0.16, rng)
    plane[row:] = plane[row - period + np.arange(height - row) % period]


# Decoders


def missing_reference_frame(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Inter blocks predict from a grey frame, so only residuals and intra blocks show."""
    height, width = plane.shape
    wide = GROUP * int(rng.choice([2, 4]))
    intra = rng.uniform(0.1, 0.3)
    for y in range(0, height, 16):
        band = plane[y : y + 16]
        residual = band.astype(np.int16) - np.roll(band, GROUP, axis=1)
        residual[np.abs(residual) < 12] = 0
        coded = np.repeat(rng.random(width // wide + 1) < intra, wide)[:width]
        band[:] = np.where(coded, band, _bytes(128 + residual // 2))


def motion_vector_buffer_corrupt(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Bad co-located motion vectors fetch runs of blocks from the wrong place."""
    height, width = plane.shape
    source = plane.copy()
    tall, wide = (16, 24) if height < 480 else (32, 48)
    reach = rng.uniform(0.08, 0.2)
    down = right = 0
    for y in range(row // tall * tall, height, tall):
        for x in range(0, width, wide):
            if x == 0 or rng.random() < 0.5:
                down = 2 * round(rng.normal(0, reach * height / 2))
                right = GROUP * round(rng.normal(0, reach * width / GROUP))
            block = plane[y : y + tall, x : x + wide]
            top = min(max(y + down, 0), (height - tall) // 2 * 2)
            left = min(max(x + right, 0), (width - wide) // GROUP * GROUP)
            block[:] = source[top : top + block.shape[0], left : left + block.shape[1]]


def entropy_decoder_desync(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A slice is parsed from the wrong bit, giving transform patterns that prediction smears."""
    height, width = plane.shape
    basis = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8)
    blocks = width // 24 + 1
    first = row // 8 * 8
    for y in range(first, min(height, first + _part(height, 0.15, 0.5, rng, 8)), 8):
        coefficients = rng.normal(0, 45, (blocks, 8, 8)) * (rng.random((blocks, 8, 8)) < 0.06)
        coefficients[rng.random(blocks) < 0.55] = 0
        patterns = (basis.T @ coefficients @ basis).transpose(1, 0, 2).reshape(8, -1)
        residual = np.repeat(patterns, 3, axis=1)[: height - y, :width]
        left = _part(width, 0, 0.8, rng, 24) if y == first else 0
        plane[y : y + 8, left:] = _bytes(plane[y - 1] + residual)[:, left:]


def jpeg_restart_marker_missed(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Missed restart markers shift the following blocks sideways and offset their DC level."""
    height, width = plane.shape
    whole = width // GROUP * GROUP
    tops = sorted({row // 8 * 8, *(rng.integers(row, height, 3) // 8 * 8).tolist()})
    for top, bottom in zip(tops, [*tops[1:], height], strict=True):
        band = plane[top:bottom]
        band[:, :whole] = np.roll(band[:, :whole], _part(width, 0.05, 0.95, rng, 24), axis=1)
        band[:] = _bytes(band + np.float32(rng.uniform(35, 90) * rng.choice([-1, 1])))


KINDS = [
    missing_cache_invalidate,
    scatterlist_out_of_order,
    buffer_use_after_free,
    chroma_written_over_luma,
    dma_restart_mid_frame,
    compression_metadata_corrupt,
    receiver_fifo_overflow,
    csi_lane_loses_sync,
    virtual_channels_mixed,
    hsync_jitter,
    parallel_data_line_floating,
    hdr_exposures_interleaved,
    column_adc_bank_failure,
    analog_supply_ripple,
    black_level_clamp_unstable,
    lens_shading_table_corrupt,
    gamma_lut_partly_loaded,
    dual_isp_stripe_misplaced,
    scaler_line_buffer_underrun,
    scaler_phase_accumulator_wraps,
    missing_reference_frame,
    motion_vector_buffer_corrupt,
    entropy_decoder_desync,
    jpeg_restart_marker_missed,
]
