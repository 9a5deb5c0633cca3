"""Benimeli and Sharman's baseline: the samples themselves."""

from bci_realtime.decoding.features.base import Features
from bci_realtime.dsp.arrays import Array, Samples


class TimeSamples(Features):
    def measure(self, window: Samples) -> Array:
        return window.copy()
