"""Causal high-pass and low-pass filters for the continuous signal."""

from typing import Literal

import numpy as np
from scipy import signal

from bci_realtime.config.signal import FilterSettings
from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.errors import BciError


def design_band(highpass: FilterSettings, lowpass: FilterSettings, sfreq: float) -> Array:
    """Second-order sections, (n, 6): as one polynomial, a 1 Hz high-pass is unstable at 2048 Hz.

    A low-pass at or above half the rate has nothing to remove and is left out.
    """
    top = sfreq / 2 if lowpass.family == "none" else min(lowpass.hz, sfreq / 2)
    if highpass.family != "none" and highpass.hz >= top:
        raise BciError(
            f"A high-pass at {highpass.hz:g} Hz leaves nothing of a signal that ends at {top:g} Hz. "
            "Lower highpass.hz, or raise lowpass.hz or the sampling rate."
        )
    return np.concatenate([_design(highpass, "highpass", sfreq), _design(lowpass, "lowpass", sfreq)])


def _design(settings: FilterSettings, side: Literal["highpass", "lowpass"], sfreq: float) -> Array:
    if settings.family == "none" or settings.hz >= sfreq / 2:
        return np.empty((0, 6))
    if settings.family == "butter":
        return signal.butter(settings.order, settings.hz, side, output="sos", fs=sfreq)
    return signal.cheby2(settings.order, settings.attenuation_db, settings.hz, side, output="sos", fs=sfreq)


class SosFilter:
    """Filters chunks as if they were one signal, from rest."""

    def __init__(self, sections: Array, n_channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((n_channels, 2 * len(sections)))

    def process(self, chunk: Samples) -> Samples:
        if len(self._sections) == 0 or chunk.shape[1] == 0:
            return chunk
        filtered, self._state = self._run(chunk, self._state)
        return filtered

    def _run(self, chunk: Samples, state: Array) -> tuple[Samples, Array]:
        by_section = state.reshape(len(chunk), -1, 2).swapaxes(0, 1)
        filtered, by_section = signal.sosfilt(self._sections, chunk, zi=by_section)
        return filtered, by_section.swapaxes(0, 1).reshape(state.shape)
