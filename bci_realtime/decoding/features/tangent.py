"""A covariance matrix per wavelet level, in the tangent space."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_realtime.config.tangent import TangentSettings
from bci_realtime.decoding.features.base import Features, State
from bci_realtime.dsp.arrays import Array, Samples, Stage
from bci_realtime.dsp.wavelet_bank import WaveletBank


def _apply(matrices: Array, function: Any) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


class WaveletTangent(Features):
    def __init__(self, settings: TangentSettings, channels: Sequence[str]) -> None:
        self._settings, self._n = settings, len(channels)
        self.rows_per_channel = len(settings.levels)
        self._whitener = np.eye(self._n)

    def filter_bank(self) -> Stage:
        return WaveletBank(self._settings.wavelet, self._settings.levels, self._n)

    def measure(self, window: Samples) -> Array:
        levels = window.reshape(-1, self._n, window.shape[1])
        covariance = levels @ levels.mT / window.shape[1]
        power = np.trace(covariance, axis1=1, axis2=2)[:, None, None] / self._n + 1e-9
        return (1 - self._settings.shrinkage) * covariance + self._settings.shrinkage * power * np.eye(
            self._n
        )

    def fit(self, measures: Array, contexts: Sequence[Any]) -> None:
        self._whitener = _apply(_apply(measures, np.log).mean(axis=0), lambda values: np.exp(-values / 2))

    def vectors(self, measures: Array, contexts: Sequence[Any]) -> Array:
        return _apply(self._whitener @ measures @ self._whitener, np.log).reshape(len(measures), -1)

    def state(self) -> State:
        return {"whitener": self._whitener}

    def restore(self, state: State) -> None:
        self._whitener = state["whitener"]
