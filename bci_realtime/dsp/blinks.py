"""Benimeli and Sharman's blink detector, online, with a threshold that can follow the subject."""

from collections import deque
from statistics import median

import numpy as np
from scipy.signal import lfilter

from bci_realtime.config.blinks import BlinkSettings
from bci_realtime.dsp.arrays import Array, Samples

_PAPER_RATE_HZ = 256.0
_MEMORY_S = 60
# Until the subject's own seconds outnumber these, the threshold stays near the usual fixed one.
_FIRST_THRESHOLD_UV = 100.0
_FIRST_SECONDS = 6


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
        self._own_threshold = _OwnThreshold(settings, rate_hz)

    def process(self, eyes: Samples) -> Array:
        """(n_samples,) of the larger channel's level over the threshold: above 1 is a blink."""
        fast, self._state = lfilter(self._numerator, self._denominator, eyes, zi=self._state)
        level = np.abs(fast).max(axis=0)
        if self._threshold_uv == "auto":
            return level / self._own_threshold.follow(level)
        return level / self._threshold_uv


class _OwnThreshold:
    """A multiple of the median of the last minute's one-second peaks.

    Blinks leave the median alone until they fill half of the seconds. For someone who blinks that often it
    rises above the ordinary blink, and so spares their trials.
    """

    def __init__(self, settings: BlinkSettings, rate_hz: float) -> None:
        self._settings, self._second = settings, round(rate_hz)
        self._peaks = deque([_FIRST_THRESHOLD_UV / settings.factor] * _FIRST_SECONDS, maxlen=_MEMORY_S)
        self._threshold_uv, self._peak, self._left = 0.0, 0.0, 0

    def follow(self, level: Array) -> Array:
        """The threshold for each sample, in µV, from the whole seconds before it."""
        thresholds, start = np.empty(len(level)), 0
        while start < len(level):
            if not self._left:
                self._begin_second()
            stop = min(len(level), start + self._left)
            thresholds[start:stop] = self._threshold_uv
            self._peak = max(self._peak, level[start:stop].max())
            self._left -= stop - start
            start = stop
            if not self._left:
                self._peaks.append(self._peak)
        return thresholds

    def _begin_second(self) -> None:
        self._threshold_uv = max(self._settings.floor_uv, self._settings.factor * median(self._peaks))
        self._peak, self._left = 0.0, self._second
