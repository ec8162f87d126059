"""Reading the fields of a video header."""

from __future__ import annotations

_HEADER_BYTES = 1024


class NoHeader(Exception):
    """The bytes are not the header that they were taken for."""


class HeaderBits:
    """Fields from the top bit down. Reading past the end raises `NoHeader`."""

    def __init__(self, data: bytes) -> None:
        data = data[:_HEADER_BYTES]
        self._value, self._left = int.from_bytes(data, "big"), 8 * len(data)

    def take(self, count: int = 1) -> int:
        require(count <= self._left)
        self._left -= count
        return self._value >> self._left & (1 << count) - 1

    def expect(self, value: int, count: int = 1) -> None:
        require(self.take(count) == value)

    def golomb(self, most: int = 1 << 32) -> int:
        """An unsigned Exp-Golomb code, ue(v)."""
        zeros = 0
        while not self.take():
            zeros += 1
        value = (1 << zeros) - 1 + self.take(zeros)
        require(value <= most)
        return value

    def signed_golomb(self) -> int:
        code = self.golomb()
        return (code + 1) // 2 if code % 2 else -(code // 2)


def require(condition: object) -> None:
    if not condition:
        raise NoHeader
