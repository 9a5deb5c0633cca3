"""Causal change of sampling rate."""

from fractions import Fraction
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import i0

from bci_realtime.dsp.arrays import Samples, Stage

# Zero crossings on each side of the interpolation kernel, at the lower rate; also its delay in samples.
_SHORT_KERNEL = 4
_LONG_KERNEL = 12
_KAISER_BETA = 6.0


class RateRatio:
    """Counts samples across a change of rate. An output appears with the last input that it spans."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        ratio = Fraction(from_hz / to_hz).limit_denominator(4096)
        self.down, self.up = ratio.numerator, ratio.denominator

    def outputs(self, n_inputs: int) -> int:
        return n_inputs * self.up // self.down

    def inputs(self, n_outputs: int) -> int:
        """The fewest inputs that give this many outputs."""
        return -(-n_outputs * self.down // self.up)


class Downsampler:
    """Keeps the last of every `factor` samples of a signal that is already low-pass filtered."""

    def __init__(self, factor: int) -> None:
        self.factor = factor
        self._skip = factor - 1

    @property
    def is_in_step(self) -> bool:
        """Whether the last sample seen was kept."""
        return self._skip == self.factor - 1

    def process(self, chunk: Samples) -> Samples:
        kept = chunk[:, self._skip :: self.factor]
        self._skip = (self._skip - chunk.shape[1]) % self.factor
        return kept


class Resampler:
    """Windowed-sinc interpolation from past samples only, so the signal comes out `delay` inputs late."""

    def __init__(self, ratio: RateRatio, n_channels: int, crossings: int) -> None:
        self._ratio = ratio
        stretch = max(1.0, ratio.down / ratio.up)
        self.delay = ceil(crossings * stretch)
        # Row p interpolates at p/up of a sample before the middle of the taps.
        distance = np.arange(-self.delay, self.delay + 1) + np.arange(ratio.up)[:, None] / ratio.up
        taper = i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distance / self.delay) ** 2))) - 1
        kernels = np.sinc(distance / stretch) * taper
        self._kernels = kernels / kernels.sum(axis=1, keepdims=True)
        self._past = np.zeros((n_channels, 2 * self.delay))
        self._seen = 0

    def process(self, chunk: Samples) -> Samples:
        if chunk.shape[1] == 0:
            return chunk
        up, down, seen = self._ratio.up, self._ratio.down, self._seen
        self._seen += chunk.shape[1]
        due = np.arange(self._ratio.outputs(seen) + 1, self._ratio.outputs(self._seen) + 1) * down
        newest = -(-due // up)
        joined = np.hstack([self._past, chunk])
        self._past = joined[:, chunk.shape[1] :]
        taps = sliding_window_view(joined, self._kernels.shape[1], axis=1)[:, newest - seen - 1]
        return np.einsum("cnk,nk->cn", taps, self._kernels[newest * up - due])


def rate_changer(from_hz: float, to_hz: float, n_channels: int, silent_above_hz: float) -> Stage:
    """The quickest stage that does not alias a signal with nothing left above `silent_above_hz`."""
    ratio = RateRatio(from_hz, to_hz)
    if ratio.up == 1 and (ratio.down == 1 or silent_above_hz <= to_hz / 2):
        return Downsampler(ratio.down)
    has_room = silent_above_hz <= min(from_hz, to_hz) / 3
    return Resampler(ratio, n_channels, _SHORT_KERNEL if has_room else _LONG_KERNEL)
