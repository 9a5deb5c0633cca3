"""Yang, Nakayama and Hirano's features: the energy in each level of a discrete wavelet transform."""

import numpy as np

from bci_realtime.config.features import EnergySettings
from bci_realtime.decoding.features.dwt import decompose
from bci_realtime.decoding.features.stacked import StackedFeatures
from bci_realtime.dsp.arrays import Array


class LevelEnergy(StackedFeatures):
    def __init__(self, settings: EnergySettings) -> None:
        self._settings = settings

    def measure(self, window: Array) -> Array:
        """(..., n_channels, level + 1) in µV²: the approximation, then the details from slow to fast."""
        settings = self._settings
        details, approximation = decompose(window, settings.wavelet, settings.level, settings.boundary)
        return np.stack([np.vecdot(part, part) for part in (approximation, *details[::-1])], axis=-1)
