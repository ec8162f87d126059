"""Faults from driver bring-up, each applied in place to a frame's first plane.

A model wrote them with no sight of the detector or its generator. They measure the net on damage
that it does not know, so nothing may be fitted on them or copied from them.
"""

import numpy as np

GROUP = 12  # Bytes that hold a whole number of pixels in most formats.
PAGE = 4096


def _span(plane: np.ndarray, fraction: float) -> int:
    """Return about this fraction of a line, in bytes, as a whole number of pixels."""
    return max(1, int(plane.shape[1] * fraction) // GROUP) * GROUP


def _other_frame(plane: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the same scene after the camera has panned and tilted, wrapped at the edges."""
    down = int(len(plane) * rng.uniform(0.03, 0.08)) // 2 * 2
    across = _span(plane, rng.uniform(0.08, 0.2))
    return np.roll(plane, (down, across), (0, 1))


def _chunks(data: np.ndarray, size: int) -> np.ndarray:
    """Return a copy of the bytes as rows of `size`, without the remainder."""
    return data.flatten()[: data.size // size * size].reshape(-1, size)


def _store(plane: np.ndarray, data: np.ndarray) -> None:
    """Write the bytes from the start of the plane and leave the remainder as it is."""
    flat = plane.flatten()
    flat[: data.size] = data.ravel()
    plane[:] = flat.reshape(plane.shape)


def transfer_ends_early(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """DMA stops in mid-line, so the rest of the cleared buffer is never written."""
    plane[row, rng.integers(plane.shape[1]) // 64 * 64 :] = 0
    plane[row + 1 :] = 0


def torn_between_frames(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The buffer is read while DMA is overwriting it with another frame."""
    plane[row:] = _other_frame(plane, rng)[row:]


def usb_packets_lost(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Isochronous USB packets are lost, so everything after each lands too early."""
    payload = int(rng.choice([1012, 2036, 3060]))
    packets = _chunks(plane, payload)
    first = min(row * plane.shape[1] // payload, len(packets) - 2)
    later = rng.integers(first, len(packets) - 1, rng.integers(1, 5))
    _store(plane, np.delete(packets, [first, *later], 0))


def frame_start_missed(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Capture starts without vertical sync, so the bottom of the picture comes first."""
    plane[:] = np.roll(plane, row, 0)


def fifo_not_flushed(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Pixels left in the receiver FIFO push the whole picture sideways, and it wraps."""
    _store(plane, np.roll(plane, _span(plane, rng.uniform(0.15, 0.6))))


def cache_not_invalidated(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The CPU cache is not invalidated, so runs of lines still hold an earlier frame."""
    lines, old = _chunks(plane, 64), _chunks(_other_frame(plane, rng), 64)
    for start in rng.integers(0, len(lines), max(12, len(lines) // 30)):
        run = slice(start, start + rng.integers(1, 6))
        lines[run] = old[run]
    _store(plane, lines)


def iommu_pages_unmapped(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The IOMMU drops writes to unmapped pages, which keep the kernel's poison value."""
    pages = _chunks(plane, PAGE)
    for start in rng.integers(0, len(pages), rng.integers(2, 6)):
        pages[start : start + rng.integers(1, 2 + len(pages) // 40)] = 0xAA
    _store(plane, pages)


def scatter_list_out_of_order(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The segments of a scatter-gather list are programmed in the wrong order."""
    segments = _chunks(plane, PAGE * max(1, plane.size // PAGE // int(rng.integers(8, 32))))
    order = rng.permutation(len(segments))
    segments[order] = segments[np.roll(order, 1)]
    _store(plane, segments)


def descriptors_overwrite_buffer(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Another driver keeps its descriptor ring in memory that now belongs to the frame."""
    count = max(1, plane.size // 16 // PAGE) * PAGE // 16
    ring = np.zeros((count, 4), "<u4")
    ring[:, 0] = 0x8F000000 + 2048 * np.arange(count)
    ring[:, 2] = rng.integers(60, 1515, count)
    ring[:, 3] = 0xC0000001
    flat, start = plane.flatten(), row * plane.shape[1] // PAGE * PAGE
    flat[start : start + ring.nbytes] = ring.view(np.uint8).ravel()
    _store(plane, flat)


def data_line_stuck(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A high data line of the parallel bus has the wrong pin function and never toggles."""
    bit = np.uint8(1 << int(rng.integers(6, 8)))
    if np.count_nonzero(plane & bit) > plane.size // 2:
        plane &= ~bit
    else:
        plane |= bit


def data_bus_misaligned(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The receiver takes the wrong eight lines of a wider bus, so the top bits are lost."""
    plane <<= int(rng.integers(1, 3))


def pixel_clock_on_wrong_edge(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Data is sampled as it changes, so some bits are stale and ringing flips others."""
    late = rng.integers(0, 256, plane.shape, np.uint8) & rng.integers(0, 256, plane.shape, np.uint8)
    plane[:] = (plane & ~late) | (np.roll(plane, 1, 1) & late)
    ringing = rng.random(plane.shape, np.float32) < rng.uniform(0.04, 0.1)
    plane[ringing] ^= rng.integers(1, 256, np.count_nonzero(ringing), np.uint8)


def csi_sync_lost_in_lines(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """A marginal CSI-2 clock slips by some bits, which spoils the rest of that packet."""
    for y in rng.choice(len(plane), int(len(plane) * rng.uniform(0.04, 0.15)), replace=False):
        tail = plane[y, rng.integers(plane.shape[1] * 9 // 10) :]
        slip = int(rng.integers(1, 8))
        tail[:] = (tail >> slip) | (np.roll(tail, -1) << (8 - slip))


def csi_lane_dead(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """One of four CSI-2 data lanes delivers only zeros."""
    plane[:, rng.integers(4) :: 4] = 0


def bus_too_slow_for_lines(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Memory bandwidth runs short, the FIFO overflows, and the ends of lines are dropped."""
    for y in range(row, min(len(plane), row + len(plane) // 3)):
        if rng.random() < 0.7:
            plane[y, int(plane.shape[1] * rng.uniform(0.5, 1)) // 32 * 32 :] = 0


def line_length_miscounted(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The receiver expects longer lines than the sensor sends, which shears the picture."""
    short = int(rng.choice([4, 8, 12, 24]))
    _store(plane, plane[:, :-short])


def scaler_repeats_last_line(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The scaler runs out of input and repeats its line buffers to the end of the frame."""
    plane[row::2] = plane[row - 2]
    plane[row + 1 :: 2] = plane[row - 1]


def scaler_keeps_old_size(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The scaler still writes a half-size picture, into the corner of an older frame."""
    rows = np.flatnonzero(np.arange(len(plane)) // 2 % 2 == 0)
    columns = np.flatnonzero(np.arange(plane.shape[1]) // GROUP % 2 == 0)
    plane[: len(rows), : len(columns)] = plane[np.ix_(rows, columns)]


def isp_stripe_misconfigured(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The second half of a split ISP has no input offset and processes the left half again."""
    half = _span(plane, 0.5)
    plane[:, half : 2 * half] = plane[:, :half]


def supply_ripple_bands(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Ripple on the sensor's analogue supply moves the black level from row to row."""
    phase = np.arange(len(plane)) * 2 * np.pi / rng.uniform(9, 50) + rng.uniform(0, 2 * np.pi)
    offset = rng.uniform(35, 55) * np.sin(phase) + rng.normal(0, 6, len(plane))
    plane[:] = np.clip(plane + offset.astype(np.int16)[:, None], 0, 255)


def fields_from_different_frames(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The driver misses a field interrupt and weaves fields of two different frames."""
    plane[1::2] = _other_frame(plane, rng)[1::2]


def tiled_output_left_on(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The decoder writes tiles into a buffer that is declared linear."""
    size = int(rng.choice([4, 16, 32]))
    down, across = len(plane) // size, plane.shape[1] // size
    area = plane[: down * size, : across * size]
    area[:] = area.reshape(down, size, across, size).swapaxes(1, 2).reshape(area.shape)


def decoder_reference_missing(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """The reference frame is lost, leaving residuals on grey and a few intra blocks."""
    height, width = plane.shape
    residual = plane.astype(np.int16) - np.roll(plane, (2, GROUP), (0, 1))
    intra = rng.random((height // 16 + 1, width // 24 + 1)) < 0.08
    keep = intra.repeat(16, 0).repeat(24, 1)[:height, :width]
    plane[:] = np.where(keep, plane, 128 + residual // 2)


def decoder_bitstream_corrupt(plane: np.ndarray, row: int, rng: np.random.Generator) -> None:
    """Bad JPEG data displaces all later blocks and offsets their predicted brightness."""
    down, across = len(plane) // 8, plane.shape[1] // 24
    area = plane[: down * 8, : across * 24]
    blocks = area.reshape(down, 8, across, 24).swapaxes(1, 2).reshape(-1, 8, 24).astype(np.int16)
    first = row // 8 * across + int(rng.integers(across))
    for start in (first, int(rng.integers(first, len(blocks)))):
        blocks[start:] = np.roll(blocks[start:], -int(rng.integers(1, across // 2 + 1)), 0)
        blocks[start:] += int(rng.choice([-1, 1]) * rng.integers(35, 65))
        blocks[start] = rng.integers(0, 256, (8, 24))
    rows = blocks.reshape(down, across, 8, 24).swapaxes(1, 2).reshape(area.shape)
    area[:] = np.clip(rows, 0, 255)


KINDS = [
    transfer_ends_early,
    torn_between_frames,
    usb_packets_lost,
    frame_start_missed,
    fifo_not_flushed,
    cache_not_invalidated,
    iommu_pages_unmapped,
    scatter_list_out_of_order,
    descriptors_overwrite_buffer,
    data_line_stuck,
    data_bus_misaligned,
    pixel_clock_on_wrong_edge,
    csi_sync_lost_in_lines,
    csi_lane_dead,
    bus_too_slow_for_lines,
    line_length_miscounted,
    scaler_repeats_last_line,
    scaler_keeps_old_size,
    isp_stripe_misconfigured,
    supply_ripple_bands,
    fields_from_different_frames,
    tiled_output_left_on,
    decoder_reference_missing,
    decoder_bitstream_corrupt,
]
