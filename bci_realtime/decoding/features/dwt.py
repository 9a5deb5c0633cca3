"""Benimeli and Sharman's features: the coefficients of chosen levels of a discrete wavelet transform."""

import numpy as np
import pywt

from bci_realtime.config.features import DwtSettings
from bci_realtime.decoding.features.base import Features
from bci_realtime.dsp.arrays import Array, Samples


def decompose(window: Samples, wavelet: str, depth: int, boundary: str) -> tuple[list[Array], Array]:
    """The details of levels 1 to `depth`, and the last approximation, along the last axis.

    Unlike `pywt.wavedec` it does not warn when every coefficient feels the window's ends, as at level 4
    and 5 of the paper's 72 samples.
    """
    details, approximation = [], window
    for _ in range(depth):
        approximation, detail = pywt.dwt(approximation, wavelet, boundary, axis=-1)
        details.append(detail)
    return details, approximation


class DwtCoefficients(Features):
    def __init__(self, settings: DwtSettings) -> None:
        self._settings = settings

    def measure(self, window: Samples) -> Array:
        """(n_channels, n_coefficients), level after level."""
        settings = self._settings
        details, _ = decompose(window, settings.wavelet, max(settings.levels), settings.boundary)
        return np.hstack([details[level - 1] for level in settings.levels])
