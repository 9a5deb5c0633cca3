"""Undecimated wavelet levels of the continuous signal, causally."""

from collections.abc import Sequence

import numpy as np
import pywt
from scipy import signal
from scipy.linalg import convolution_matrix

from bci_realtime.dsp.arrays import Array, Samples

_BLOCK = 64
_HIGHPASS_ORDER = 4
# The high-pass has rung down to a hundred-thousandth after this many periods of its corner frequency.
_HIGHPASS_PERIODS = 5


def level_filter(wavelet: str, level: int) -> Array:
    """The impulse response that gives one detail level of the undecimated transform.

    A filter and its reverse pass the same band. Of Daubechies' filters, these two lag least.
    """
    return packet_filter(wavelet, 0, [False] * (level - 1) + [True])


def packet_filter(wavelet: str, level: int, path: Sequence[bool]) -> Array:
    """What splits a level further, by the high-pass (True) or the low-pass at each step of the path."""
    bank, response = pywt.Wavelet(wavelet), np.ones(1)
    for step, is_high in enumerate(path, level):
        taps = bank.dec_hi if is_high else bank.rec_lo
        spread = np.zeros((len(taps) - 1) * 2**step + 1)
        spread[:: 2**step] = taps
        response = np.convolve(response, spread)
    return response


def highpass_filter(corner_hz: float, rate_hz: float) -> Array:
    """The impulse response of a Butterworth high-pass."""
    sections = signal.butter(_HIGHPASS_ORDER, corner_hz, "highpass", fs=rate_hz, output="sos")
    return signal.sosfilt(sections, signal.unit_impulse(round(_HIGHPASS_PERIODS * rate_hz / corner_hz)))


class FilterBank:
    """Runs every channel through each of several impulse responses, as one matrix product per block."""

    def __init__(self, responses: Sequence[Array], n_channels: int) -> None:
        self._memory = max(map(len, responses)) - 1
        padded = [np.pad(taps, (0, self._memory + 1 - len(taps))) for taps in responses]
        self._matrices = np.stack([convolution_matrix(taps[::-1], _BLOCK) for taps in padded])
        self._past = np.zeros((n_channels, self._memory))

    def process(self, chunk: Samples) -> Samples:
        """(n_responses * n_channels, n_samples), response after response."""
        length = chunk.shape[1]
        joined = np.concatenate([self._past, chunk], axis=1)
        self._past = joined[:, length:]
        if 0 < length <= _BLOCK:
            return (joined @ self._matrices[:, : joined.shape[1], :length]).reshape(-1, length)
        filtered = np.empty((len(self._matrices), len(chunk), length))
        for start in range(0, length, _BLOCK):
            size = min(_BLOCK, length - start)
            span = self._memory + size
            filtered[..., start : start + size] = (
                joined[:, start : start + span] @ self._matrices[:, :span, :size]
            )
        return filtered.reshape(len(self._matrices) * len(chunk), length)
