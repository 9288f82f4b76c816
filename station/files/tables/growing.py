"""A column of numbers that is filled a block at a time."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Growing:
    """Room is taken once: growing by steps leaves holes in the heap, some 70 MB for ten years.

    Room that is never filled costs no memory.
    """

    def __init__(self, kind: DTypeLike, room: int) -> None:
        self._values = np.empty(room, kind)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def extend(self, values: NDArray[Any]) -> None:
        end = self._count + len(values)
        if end > len(self._values):
            self._values = np.resize(self._values, 2 * end)
        with np.errstate(over="ignore"):
            self._values[self._count : end] = values
        self._count = end

    def take(self) -> NDArray[Any]:
        """Hand the numbers over, and keep no hold on their memory."""
        values = self._values[: self._count]
        self._values, self._count = np.empty(0, values.dtype), 0
        return values
