"""Scaling of features, learnt from the training trials."""

import numpy as np

from bci_realtime.config.features import ScalingSettings
from bci_realtime.decoding.features.base import State
from bci_realtime.dsp.arrays import Array


class Scaler:
    def __init__(self, settings: ScalingSettings) -> None:
        self._settings = settings
        self._low = self._span = np.empty(0)

    def fit(self, vectors: Array) -> None:
        if self._settings.kind != "none":
            self._low, self._span = vectors.min(axis=0), np.ptp(vectors, axis=0)

    def apply(self, vectors: Array) -> Array:
        """(n, n_features). A feature that never varied in training becomes 0; later values may pass ±1."""
        if self._settings.kind == "symmetric":
            varies = self._span > 1e-9 * self._span.max()
            vectors = np.where(varies, 2 * (vectors - self._low) / np.where(varies, self._span, 1) - 1, 0)
        if self._settings.normalise:
            vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
        return vectors

    def state(self) -> State:
        return {"low": self._low, "span": self._span}

    def restore(self, state: State) -> None:
        self._low, self._span = state["low"], state["span"]
