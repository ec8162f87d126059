"""A C array's initialiser, as `xxd -i`, a picture converter or gdb's `print` writes it."""

from __future__ import annotations

import re

from fmtool.input.wrappers.listing.text import Listed, Text
from fmtool.support.errors import InputError

_NUMBER = rb"(?:0[xX][0-9a-fA-F]{1,16}|-?[0-9]{1,20})[uUlL]{0,3}"
_REPEATS = rb" <repeats (\d{1,10}) times>"
_ELEMENT = rb"%b(?: <repeats \d+ times>)?\s{0,200},[\s{},]{0,200}" % _NUMBER
_BRACED = re.compile(rb"\{\s{0,200}(?:%b){16}" % _ELEMENT)
_BARE = re.compile(rb"(?m)^[ \t]{0,16}(?:0[xX][0-9a-fA-F]{1,16} ?,\s{0,24}){16}")
_COMMENT = re.compile(
    rb"/\*.*?(?:\*/|\Z)|//[^\n]*|^[ \t]{0,16}#[ \t]?(?:if|el|end)[^\n]*", re.S | re.M
)
_END = re.compile(rb"\}\s{0,200}(?=[^\s,{}]|\Z)")
_BARE_END = re.compile(rb"\n(?![ \t]*(0[xX]|\n))|\Z")
_TYPES = (
    (rb"char|[us](int)?8|int8|byte", 1),
    (rb"short|[us](int)?16|int16|word", 2),
    (rb"long long|[us](int)?64|int64", 8),
    (rb"int|long|unsigned|[us](int)?32|int32|dword", 4),
)
_STEP = 1 << 20


def read(text: Text) -> Listed | None:
    head = _without_comments(text.head)
    pattern = next((pattern for pattern in (_BRACED, _BARE) if pattern.search(head)), None)
    if pattern is None:
        return None
    source = _without_comments(b"\n".join(text.blocks))
    start, end = _longest_array(source, pattern)
    if 2 * (end - start) < min(len(source), 4096):
        return None  # a program with a small table in it
    declaration = source[max(0, start - 200) : start].rpartition(b";")[2]
    size = _element_size(declaration, source[start : min(end, start + _STEP)])
    data = bytearray()
    while start < end:
        stop = source.find(b",", start + _STEP, end) + 1 or end
        data += _elements(text, source, start, stop, size)
        text.check_size(len(data), "its array is")
        start = stop
    layer = "a C array" if size == 1 else f"a C array of little-endian {8 * size}-bit words"
    loss = None
    if pattern is _BRACED and source[end : end + 1] != b"}":
        loss = f"the C array in {text.name} is cut short: it has no closing brace"
    elif source[:end].endswith(b"..."):
        loss = f"gdb cut the array in {text.name} short; 'set print elements 0' prints it all"
    return Listed(data, layer, loss)


def _without_comments(source: bytes) -> bytes:
    return _COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n") or b" ", source)


def _longest_array(source: bytes, pattern: re.Pattern[bytes]) -> tuple[int, int]:
    spans, end = [(0, 0)], 0
    while found := pattern.search(source, end):
        closing = (_END if pattern is _BRACED else _BARE_END).search(source, found.start() + 1)
        end = closing.start() if closing else len(source)
        spans.append((found.start(), end))
    return max(spans, key=lambda span: span[1] - span[0])


def _element_size(declaration: bytes, elements: bytes) -> int:
    for names, size in _TYPES:
        if re.search(rb"(?i)(?<![a-z0-9_])(__|g)?(%b)(_t)?\s" % names, declaration):
            return size
    digits = max(map(len, re.findall(rb"0[xX]([0-9a-fA-F]{1,16})", elements)), default=0)
    if not digits:
        numbers = re.findall(rb"\d{1,19}", re.sub(_REPEATS, b"", elements))
        digits = len(f"{max(map(int, numbers)):x}")
    return next(size for size in (1, 2, 4, 8) if digits <= 2 * size)


def _elements(text: Text, source: bytes, start: int, stop: int, size: int) -> bytes:
    stretch = source[start:stop].removesuffix(b"...")
    cells = stretch.translate(None, b"{}").split(b",")
    known: dict[bytes, bytes] = {}
    total = 0
    for cell in dict.fromkeys(cells):
        element = re.fullmatch(rb"(%b)(?:%b)?|" % (_NUMBER, _REPEATS), cell.strip())
        value = _encoded(element[1], size) if element and element[1] else b""
        if element is None or (element[1] and not value):
            before = sum(earlier.count(b"\n") for earlier in cells[: cells.index(cell)])
            blank = cell[: len(cell) - len(cell.lstrip())]
            line = source.count(b"\n", 0, start) + before + blank.count(b"\n") + 1
            raise InputError(
                f"line {line:,} of {text.name}: {cell.strip()[:24].decode()!r} in its C array "
                f"is no {8 * size}-bit number"
            )
        repeats = int(element[2] or 1)
        text.check_size(total := total + size * repeats, "its array is")
        known[cell] = value * repeats
    values = [known[cell] for cell in cells]
    text.check_size(sum(map(len, values)), "its array is")
    return b"".join(values)


def _encoded(number: bytes, size: int) -> bytes:
    """Empty if it does not fit."""
    number = number.rstrip(b"uUlL")
    try:
        value = int(number, 8 if re.match(rb"0\d", number) else 0)
        return value.to_bytes(size, "little", signed=value < 0)
    except (ValueError, OverflowError):
        return b""
