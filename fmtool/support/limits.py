"""Size limits. Check a number here before allocating by it, wherever it came from."""

from fmtool.support.errors import FormatError, LimitError

MAX_SIDE = 32768
MAX_PIXELS = 512_000_000
MAX_BUFFER_BYTES = 4 << 30

# A cut frame is padded out to be shown. Past this size the data must justify the memory.
_ALWAYS_PADDED_PIXELS = 16_000_000
_LEAST_SHARE_PRESENT = 1 / 16


def check_size(width: int, height: int, origin: str = "the size") -> None:
    if width < 1 or height < 1:
        raise FormatError(f"{origin} is {width}x{height}; each side must be at least 1")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise LimitError(
            f"{origin} is {width}x{height}, over the limit of {MAX_SIDE} a side "
            f"and {MAX_PIXELS // 10**6} megapixels"
        )


def check_buffer(size: int, origin: str = "one buffer") -> None:
    if size > MAX_BUFFER_BYTES:
        raise LimitError(
            f"{origin} would take {size:,} bytes, over the limit of {MAX_BUFFER_BYTES >> 30} GiB"
        )


def check_backed(width: int, height: int, present: int, needed: int) -> None:
    """Refuse a huge picture when the input holds only a sliver of the bytes it needs."""
    huge = max(width * height, needed // 8) > _ALWAYS_PADDED_PIXELS
    if huge and present < needed * _LEAST_SHARE_PRESENT:
        raise LimitError(
            f"a {width}x{height} frame needs about {needed:,} bytes, but only {present:,} are "
            "there; check the size, or run 'fmtool identify'"
        )
