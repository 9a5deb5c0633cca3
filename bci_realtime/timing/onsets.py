"""Finds when a photocell or a microphone answered, in stretches of signal around each stimulus."""

from dataclasses import dataclass

import numpy as np

from bci_realtime.dsp.arrays import Array

BEFORE_S, AFTER_S = 0.2, 0.45
_EARLIEST_S = -0.1
"""An amplifier's program may stamp its samples too early. The level at rest is taken from before this."""
LEAST_CONTRAST = 4.0


@dataclass(frozen=True)
class Onsets:
    responses: Array
    """(n_stimuli, n_samples): the distance from the level at rest, where 1 is the usual response."""
    sfreq: float
    contrast: float
    """The usual response over the usual largest swing at rest."""
    delays_ms: Array
    """NaN where a stimulus was missed."""

    @property
    def found_ms(self) -> Array:
        return self.delays_ms[~np.isnan(self.delays_ms)]

    @property
    def times_ms(self) -> Array:
        return 1000 * (np.arange(self.responses.shape[1]) - round(BEFORE_S * self.sfreq)) / self.sfreq

    def figures(self) -> dict[str, float | int]:
        """The median, and the standard deviation."""
        found = self.found_ms
        return {
            "delay_ms": float(np.median(found)),
            "jitter_ms": float(found.std()),
            "least_ms": float(found.min()),
            "most_ms": float(found.max()),
            "stimuli": len(self.delays_ms),
            "missed": len(self.delays_ms) - len(found),
        }


def find_onsets(epochs: Array, sfreq: float) -> Onsets:
    """Takes (n_stimuli, n_samples), from BEFORE_S before each. An onset is at half the usual response.

    Only the distance from rest counts, so the sensor may rise, fall or oscillate.
    """
    n_rest, zero = round((BEFORE_S + _EARLIEST_S) * sfreq), round(BEFORE_S * sfreq)
    epochs = np.nan_to_num(epochs, posinf=0, neginf=0)
    distance = np.abs(epochs - np.median(epochs[:, :n_rest], axis=1, keepdims=True))
    # The upper quartile still finds the response when many stimuli were missed.
    usual = float(np.quantile(np.quantile(distance[:, n_rest:], 0.95, axis=1), 0.75))
    at_rest = float(np.quantile(distance[:, :n_rest].max(axis=1), 0.75))
    responses = distance / (usual or 1)
    reached = responses[:, n_rest:] > 0.5
    delays = np.where(reached.any(axis=1), 1000 * (reached.argmax(axis=1) + n_rest - zero) / sfreq, np.nan)
    return Onsets(responses, sfreq, usual / max(at_rest, 1e-6 * usual, 1e-30), delays)
