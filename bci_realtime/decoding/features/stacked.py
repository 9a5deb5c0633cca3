"""Feature sets that can measure many windows at once."""

from abc import abstractmethod

from bci_realtime.decoding.features.base import Features
from bci_realtime.dsp.arrays import Array


class StackedFeatures(Features):
    @abstractmethod
    def measure(self, window: Array) -> Array:
        """Takes (..., n_channels, n_samples) and keeps the leading axes."""
