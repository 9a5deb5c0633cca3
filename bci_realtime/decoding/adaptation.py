"""Follows a drifting bias in the scores, without labels."""

import numpy as np

from bci_realtime.config.tangent import AdaptationSettings
from bci_realtime.dsp.arrays import Array


class BiasTracker:
    """Cues are balanced, so scores that lean one way for long show drift rather than intent."""

    def __init__(self, settings: AdaptationSettings, n_classes: int) -> None:
        self._rate = settings.bias_rate
        self._bias = np.zeros(n_classes)

    def correct(self, scores: Array) -> Array:
        return scores - self._bias

    def update(self, scores: Array) -> None:
        self._bias = self._bias + self._rate * (scores - scores.mean() - self._bias)
