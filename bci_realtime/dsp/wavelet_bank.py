"""Undecimated wavelet levels of the continuous signal, causally."""

from collections.abc import Sequence

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from bci_realtime.dsp.arrays import Array, Samples


def level_filter(wavelet: str, level: int) -> Array:
    """The impulse response that gives one detail level of the undecimated transform."""
    bank, response = pywt.Wavelet(wavelet), np.ones(1)
    for step in range(level):
        taps = bank.dec_hi if step == level - 1 else bank.dec_lo
        spread = np.zeros((len(taps) - 1) * 2**step + 1)
        spread[:: 2**step] = taps
        response = np.convolve(response, spread)
    return response


class WaveletBank:
    def __init__(self, wavelet: str, levels: Sequence[int], n_channels: int) -> None:
        filters = [level_filter(wavelet, level) for level in levels]
        length = max(map(len, filters))
        self._taps = np.stack([np.pad(taps, (0, length - len(taps)))[::-1] for taps in filters], axis=1)
        self._past = np.zeros((n_channels, length - 1))

    def process(self, chunk: Samples) -> Samples:
        """(n_levels * n_channels, n_samples), level after level."""
        joined = np.hstack([self._past, chunk])
        self._past = joined[:, chunk.shape[1] :]
        levels = sliding_window_view(joined, len(self._taps), axis=1) @ self._taps
        return levels.transpose(2, 0, 1).reshape(-1, chunk.shape[1])
