"""The one reader and the one writer of every regular format."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fmtool.codecs.packing import pack_rows, steps, unpack_rows
from fmtool.codecs.tiling import retile, untile, z_order
from fmtool.formats import PixelFormat
from fmtool.frame import Bytes, Frame, Mask, Samples
from fmtool.support import limits
from fmtool.v4l2.layout import SEQUENTIAL_FIELDS, Layout, PlaneLayout, align, ceil_div

_TWO_FIELDS = (*SEQUENTIAL_FIELDS, "interlaced", "interlaced_tb", "interlaced_bt")


def decode(data: bytes | Bytes, layout: Layout) -> Frame:
    """One buffer as a frame, with companded samples expanded."""
    frame = unpack(data, layout)
    if layout.format.companding is None:
        return frame
    from fmtool.codecs.companding import expand

    return expand(frame)


def encode(frame: Frame, layout: Layout) -> Bytes:
    """One buffer from a frame that has the components and depths of the layout's format.

    For a companded format the frame may also hold the expanded samples. Padding is zero.
    """
    fmt = layout.format
    if fmt.companding and frame.format.companding != fmt.companding:
        from fmtool.codecs.companding import compress

        frame = compress(frame, fmt)
    arrays = {name: _unweave(samples, layout) for name, samples in frame.components.items()}
    arrays = _flip_signs(arrays, fmt)
    if (ready := _already_packed(arrays, layout)) is not None:
        return ready
    buffer = np.zeros(layout.sizeimage, np.uint8)
    for place in layout.planes:
        plane = place.plane
        width = align(place.row_bytes, plane.size)
        if plane.tile is None and width == place.row_bytes:
            pack_rows(arrays, plane, fmt, plane_rows(buffer, place))
            continue
        rows = np.zeros((place.allocated_rows, max(width, place.stride)), np.uint8)
        pack_rows(arrays, plane, fmt, rows[: place.rows, :width])
        if plane.tile:
            tiles = retile(rows[:, : place.stride], plane.tile)
            buffer[place.offset : place.offset + place.size] = tiles
        else:
            plane_rows(buffer, place)[...] = rows[: place.rows, : place.row_bytes]
    return buffer


def _already_packed(arrays: dict[str, Samples], layout: Layout) -> Bytes | None:
    """The array that the components are views of, if it is the very buffer wanted."""
    plane = layout.planes[0].plane
    whole = next(iter(arrays.values())).base
    bytewise = plane.pixels == 1 and [s.bits for s in plane.samples] == [8] * plane.size
    shape = layout.height, layout.width, plane.size
    if not (bytewise and isinstance(whole, np.ndarray) and whole.shape == shape):
        return None
    same = all(
        arrays[s.component].__array_interface__ == whole[:, :, s.runs[0].byte].__array_interface__
        for s in plane.samples
    )
    return whole.reshape(-1) if same and whole.nbytes == layout.sizeimage else None


def unpack(data: bytes | Bytes, layout: Layout) -> Frame:
    """The samples as stored. A short buffer gives a frame whose missing rows are marked."""
    buffer = np.frombuffer(data, np.uint8)
    present = len(buffer)
    if present < layout.data_end:
        limits.check_backed(layout.width, layout.height, present, layout.data_end)
        buffer = np.zeros(layout.data_end, np.uint8)
        buffer[:present] = np.frombuffer(data, np.uint8)
    fmt = layout.format
    arrays: dict[str, Samples] = {}
    for place in layout.planes:
        rows = plane_rows(buffer, place)
        if partial := -place.row_bytes % place.plane.size:
            rows = np.pad(rows, ((0, 0), (0, partial)))
        unpack_rows(rows, place.plane, fmt, arrays)
    visible = {}
    for component in fmt.components:
        height, width = component.shape(layout.width, layout.height)
        # A companded block needs all its bytes, even past the right edge.
        stored = arrays[component.name][:height, : None if fmt.companding else width]
        visible[component.name] = _weave(stored, layout)
    interlaced = layout.pix.field in _TWO_FIELDS
    arrays = _flip_signs(visible, fmt)
    frame = Frame(fmt, layout.width, layout.height, arrays, layout.pix.colour, interlaced)
    return frame if present >= layout.data_end else _cut_short(frame, layout, present)


def plane_rows(buffer: Bytes, place: PlaneLayout, padding: bool = False) -> Bytes:
    """The rows of one plane as a 2-D array of bytes: a view, unless the plane is tiled."""
    height = place.allocated_rows if padding else place.rows
    width = place.stride if padding else place.row_bytes
    if place.plane.tile:
        tiles = buffer[place.offset : place.offset + place.size]
        return untile(tiles, place.plane.tile, place.stride)[:height, :width]
    if place.offset + place.pitch * (height - 1) + width > len(buffer):
        raise ValueError("the buffer is shorter than its layout")
    return as_strided(buffer[place.offset :], (height, width), (place.pitch, 1))


def byte_offset(layout: Layout, component: str, x: int, y: int) -> int:
    """Where in a frame the sample at `x`, `y` of a component starts."""
    height = layout.format.component(component).shape(layout.width, layout.height)[0]
    y = int(_weave(np.arange(height), layout)[y])
    for place in layout.planes:
        plane = place.plane
        if component not in plane.components:
            continue
        across, down = steps(plane, layout.format, component)
        for sample in plane.samples:
            if sample[:3] == (component, x % across, y % down):
                return _locate(place, x // across * plane.size + sample.runs[0].byte, y // down)
    raise ValueError(f"{layout.format.name} has no sample {component} at {x}, {y}")


def _locate(place: PlaneLayout, column: int, row: int) -> int:
    tile = place.plane.tile
    if tile is None:
        return place.offset + row * place.pitch + column
    across = place.stride // tile.width
    (down, y), (along, x) = divmod(row, tile.height), divmod(column, tile.width)
    index = down * across + along
    if tile.z_order:
        index = int(z_order(across, place.allocated_rows // tile.height)[down, along])
    return place.offset + (index * tile.height + y) * tile.width + x


def _field_order(height: int, field: str | None) -> Samples:
    """The picture row that each stored row is."""
    first = int(field == "seq_bt")
    return np.concatenate([np.arange(first, height, 2), np.arange(1 - first, height, 2)])


def _weave(samples: Samples, layout: Layout) -> Samples:
    if layout.pix.field not in SEQUENTIAL_FIELDS:
        return samples
    return samples[np.argsort(_field_order(len(samples), layout.pix.field))]


def _unweave(samples: Samples, layout: Layout) -> Samples:
    if layout.pix.field not in SEQUENTIAL_FIELDS:
        return samples
    woven: Samples = samples[_field_order(len(samples), layout.pix.field)]
    return woven


def _flip_signs(arrays: dict[str, Samples], fmt: PixelFormat) -> dict[str, Samples]:
    """Between two's complement and offset binary, either way."""
    if not fmt.signed:
        return arrays
    return {name: a ^ 1 << fmt.component(name).bits - 1 for name, a in arrays.items()}


def _whole_rows(place: PlaneLayout, present: int) -> int:
    if tile := place.plane.tile:
        if present >= place.data_end:
            return place.rows
        band = tile.height * (2 if tile.z_order else 1)
        return max(0, present - place.offset) // (band * place.stride) * band
    return max(0, ceil_div(present - place.offset - place.row_bytes + 1, place.pitch))


def _cut_short(frame: Frame, layout: Layout, present: int) -> Frame:
    lost: dict[str, Mask] = {}
    for place in layout.planes:
        for name in place.plane.components:
            kept = _whole_rows(place, present) * steps(place.plane, frame.format, name)[1]
            missing = _weave(np.arange(len(frame.components[name])) >= kept, layout)
            lost[name] = missing | lost.get(name, False)
    parts = [f"{int(m.sum())} of {len(m)} rows of {name}" for name, m in lost.items() if m.any()]
    why = f"cut short at {present:,} of {layout.sizeimage:,} bytes; missing: {', '.join(parts)}"
    return replace(frame, lost=lost, damage=(why,))
