"""Scaling of features, learnt from the training trials."""

import numpy as np

from bci_realtime.config.features import ScalingSettings
from bci_realtime.decoding.features.base import State
from bci_realtime.dsp.arrays import Array

_TINY = 1e-300


def _extent(vectors: Array, over: str) -> tuple[Array, Array]:
    """The minimum and the span, shaped to broadcast against (n, n_features)."""
    axis = {"all": None, "feature": 0, "vector": 1}[over]
    return vectors.min(axis=axis, keepdims=True), np.ptp(vectors, axis=axis, keepdims=True)


class Scaler:
    def __init__(self, settings: ScalingSettings) -> None:
        self._settings = settings
        self._learnt: State = {}

    def fit(self, vectors: Array) -> None:
        settings, learnt = self._settings, self._learnt
        if settings.log in ("all", "feature"):
            learnt["log_low"], learnt["log_span"] = _extent(vectors, settings.log)
        if settings.kind != "none":
            learnt["low"], learnt["span"] = _extent(self._compress(vectors), settings.over)

    def apply(self, vectors: Array) -> Array:
        """(n, n_features). A feature that never varied in training becomes 0; later values may pass 1."""
        vectors = self._compress(vectors)
        if self._settings.kind != "none":
            low, span = self._learnt["low"], self._learnt["span"]
            varies = span > 1e-9 * span.max()
            unit = (vectors - low) / np.where(varies, span, 1)
            vectors = np.where(varies, unit if self._settings.kind == "unit" else 2 * unit - 1, 0)
        if self._settings.normalise:
            vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), _TINY)
        return vectors

    def state(self) -> State:
        return dict(self._learnt)

    def restore(self, state: State) -> None:
        self._learnt = dict(state)

    def _compress(self, vectors: Array) -> Array:
        """Yang's equation 1, log(x - min + 1) / log(max - min + 1). What falls under min counts as min."""
        if self._settings.log == "none":
            return vectors
        if self._settings.log == "vector":
            low, span = _extent(vectors, "vector")
        else:
            low, span = self._learnt["log_low"], self._learnt["log_span"]
        return np.log1p(np.maximum(vectors - low, 0)) / np.where(span > 0, np.log1p(span), np.inf)
