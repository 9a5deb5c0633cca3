"""A preallocated buffer of the newest samples."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class RingBuffer:
    """Holds the last `capacity` samples, addressed by their index since the first ever written.

    One thread may write while others read, provided they stay clear of the oldest samples.
    """

    def __init__(
        self, n_channels: int, capacity: int, dtype: DTypeLike = np.float64, interleaved: bool = False
    ) -> None:
        """`interleaved` stores samples as LSL does, which suits writing; the other way suits long reads."""
        # Filled now, so that no write has to wait for memory.
        self._data = np.full((capacity, n_channels), 0, dtype, order="C" if interleaved else "F")
        self.capacity = capacity
        self.count = 0

    @property
    def oldest(self) -> int:
        return max(0, self.count - self.capacity)

    def write(self, chunk: NDArray[Any]) -> None:
        """(n_channels, n_samples)."""
        end = self.count + chunk.shape[1]
        rows = chunk.T[-self.capacity :]
        at = (end - len(rows)) % self.capacity
        fits = self.capacity - at
        if len(rows) <= fits:
            self._data[at : at + len(rows)] = rows
        else:
            self._data[at:] = rows[:fits]
            self._data[: len(rows) - fits] = rows[fits:]
        self.count = end

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """(n_channels, stop - start). Often a view, so copy what must outlive later writes."""
        if not self.oldest <= start <= stop <= self.count:
            raise IndexError(f"samples {start}..{stop} are not among the {self.oldest}..{self.count} held")
        at = start % self.capacity
        end = at + stop - start
        if end <= self.capacity:
            return self._data[at:end].T
        return np.concatenate((self._data[at:], self._data[: end - self.capacity])).T
