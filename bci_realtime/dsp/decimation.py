"""Filtering and downsampling in one step, for the chunk size that a live run sees all the time."""

import numpy as np

from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.dsp.filters import SosFilter
from bci_realtime.dsp.resampling import Downsampler

_LONGEST_BLOCK = 2048


class DecimatingFilter(SosFilter):
    """`SosFilter` and then `Downsampler`, to within rounding.

    Both are linear, so a block's kept samples and the filter's next state are one matrix times the block and
    the present state. That product takes a tenth of the time that calling SciPy does.
    """

    def __init__(self, sections: Array, n_channels: int, factor: int, block: int) -> None:
        super().__init__(sections, n_channels)
        self._downsampler = Downsampler(factor)
        self._factor = factor
        self._block = block if len(sections) and block % factor == 0 and block <= _LONGEST_BLOCK else None
        self._matrix: Array | None = None

    def process(self, chunk: Samples) -> Samples:
        if chunk.shape[1] != self._block or not self._downsampler.is_in_step:
            return self._downsampler.process(super().process(chunk))
        if self._matrix is None:
            self._matrix = self._responses(chunk.shape[1])
        result = np.concatenate((chunk, self._state), axis=1) @ self._matrix
        n_kept = chunk.shape[1] // self._factor
        self._state = result[:, n_kept:]
        return result[:, :n_kept]

    def _responses(self, block: int) -> Array:
        """Row by row, what a 1 in each sample and in each state variable leads to."""
        units = np.eye(block + self._state.shape[1])
        filtered, state = self._run(units[:, :block], units[:, block:])
        return np.hstack([Downsampler(self._factor).process(filtered), state])
