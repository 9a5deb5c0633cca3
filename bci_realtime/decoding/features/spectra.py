"""Fourier features: Costantini and others' short spectra, and El Bahy and others' top power values."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_realtime.config.spectra import BandMeanSettings, FftTopSettings, WindowedSpectrum
from bci_realtime.decoding.features.stacked import StackedFeatures
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError

_LEAST_POWER = 1e-12


def _power(signal: Array, length: int) -> Array:
    """|X|² of the DFT along the last axis, untapered as in both papers, and padded with zeros to `length`."""
    spectrum = np.fft.rfft(signal, length)
    return np.square(spectrum.real) + np.square(spectrum.imag)


class ShortSpectra(StackedFeatures):
    def __init__(self, settings: WindowedSpectrum, rate_hz: float) -> None:
        self._settings = settings
        self._length = round(settings.window_s * rate_hz)
        hz = np.arange(self._length // 2 + 1) * rate_hz / self._length
        self._bins = np.flatnonzero((hz >= settings.band_hz[0]) & (hz <= settings.band_hz[1]))
        if not len(self._bins):
            raise BciError(
                f"features.band_hz holds no FFT bin: they lie {hz[1]:g} Hz apart, up to {hz[-1]:g} Hz. "
                "Widen the band, or raise features.window_s or signal.rate_hz."
            )

    def measure(self, window: Array) -> Array:
        """(..., n_channels, n_windows, n_bins), or without the last axis for a band's mean."""
        settings = self._settings
        pieces = sliding_window_view(window, min(self._length, window.shape[-1]), axis=-1)
        starts = np.linspace(0, pieces.shape[-2] - 1, settings.windows).round().astype(int)
        values = _power(pieces[..., starts, :], self._length)[..., self._bins]
        if settings.value == "amplitude":
            values = np.sqrt(values)
        elif settings.value == "log-power":
            values = np.log(values + _LEAST_POWER)
        return values.mean(axis=-1) if isinstance(settings, BandMeanSettings) else values


class TopPowers(StackedFeatures):
    def __init__(self, settings: FftTopSettings) -> None:
        self._settings = settings

    def measure(self, window: Array) -> Array:
        """(..., n_channels, count)."""
        count = self._settings.count
        power = _power(window, max(window.shape[-1], 2 * count))[..., 1:]
        ordered = np.sort(power)[..., ::-1] if self._settings.pick == "largest" else power
        return ordered[..., :count].copy()
