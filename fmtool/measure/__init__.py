"""Functions of samples, with no opinions: for `check`, `identify` and the memory search."""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
