"""Benimeli and Sharman's blink detector, online."""

import numpy as np
from scipy.signal import lfilter

from bci_realtime.config.blinks import BlinkSettings
from bci_realtime.dsp.arrays import Array, Samples

_PAPER_RATE_HZ = 256.0


class BlinkDetector:
    """A fast average of how far the signal stands from its slow average.

    The paper's loop is `fast = 0.8 fast + 0.2 (v - slow); slow = 0.975 slow + 0.025 v`. Its weights belong
    to 256 Hz, so other rates keep its time constants instead. The paper starts `slow` at the mean of a
    trial's first samples; here it starts at zero, as the filtered signal does, and never stops.
    """

    def __init__(self, settings: BlinkSettings, rate_hz: float, n_channels: int) -> None:
        fast, slow = ((1 - weight) ** (_PAPER_RATE_HZ / rate_hz) for weight in (settings.fast, settings.slow))
        self._numerator = np.array([1 - fast, fast - 1, 0.0])
        self._denominator = np.convolve([1, -fast], [1, -slow])
        self._state = np.zeros((n_channels, 2))
        self._threshold_uv = settings.threshold_uv

    def process(self, eyes: Samples) -> Array:
        """(n_samples,) of the larger channel's level over the threshold: above 1 is a blink."""
        fast, self._state = lfilter(self._numerator, self._denominator, eyes, zi=self._state)
        return np.abs(fast).max(axis=0) / self._threshold_uv
