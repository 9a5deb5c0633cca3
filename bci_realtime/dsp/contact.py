"""Measures, from raw samples, the things that show how well electrodes touch the scalp."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array, Samples

SEGMENT_S = 0.5
_EEG_BAND_HZ = (4.0, 44.0)
_HIGHEST_HZ = 500.0
_MAINS_HZ = (50.0, 60.0)
_LINE_WIDTH_HZ = 3.0
_FEWEST_FOR_COMMON = 3


@dataclass(frozen=True)
class Contact:
    """Each is (n_channels,) in µV, and amplitudes are RMS, unless it says otherwise."""

    offset: Array
    clipped: Array
    """The fraction of samples that sit at the channel's highest or lowest value."""
    eeg: Array
    """From 4 to 44 Hz."""
    noise: Array
    """From 4 to 500 Hz, less the mains and its harmonics."""
    mains: Array
    own_mains: Array
    """What is left of the mains when the part common to all channels is taken away."""
    distances: Array
    """(n_channels, n_channels) of the difference between two channels, from 4 to 44 Hz."""


def measure_contact(samples: Samples, sfreq: float) -> Contact:
    """Amplitudes are medians over half-second segments, so that a blink or a cough does not count."""
    length = min(samples.shape[1], max(4, round(SEGMENT_S * sfreq)))
    segments = sliding_window_view(samples, length, axis=1)[:, :: length // 2]
    ramp = np.linspace(-1, 1, length)
    segments = segments - segments.mean(axis=2, keepdims=True)
    segments -= (segments @ ramp / (ramp @ ramp))[..., None] * ramp
    window = np.hanning(length + 1)[:-1]
    # Scaled so that squares add up to variance.
    spectra = np.fft.rfft(segments * window) * np.sqrt(2 / (length * (window @ window)))
    hz = np.fft.rfftfreq(length, 1 / sfreq)

    lines = [spectra[..., np.abs(hz - mains) <= _LINE_WIDTH_HZ] for mains in _MAINS_HZ]
    mains = np.max([_amplitude(line) for line in lines], axis=0)
    own_mains = np.max([_amplitude(line - _common(line)) for line in lines], axis=0)
    broad = (hz >= _EEG_BAND_HZ[0]) & (hz <= _HIGHEST_HZ)
    for line in _MAINS_HZ:
        broad &= np.abs(hz - line * np.maximum(1, np.rint(hz / line))) > _LINE_WIDTH_HZ
    band = spectra[..., (hz >= _EEG_BAND_HZ[0]) & (hz <= _EEG_BAND_HZ[1])]
    extremes = (samples.min(axis=1, keepdims=True), samples.max(axis=1, keepdims=True))
    return Contact(
        offset=np.median(samples, axis=1),
        clipped=np.max([(samples == extreme).mean(axis=1) for extreme in extremes], axis=0),
        eeg=_amplitude(band),
        noise=_amplitude(spectra[..., broad]),
        mains=mains,
        own_mains=np.minimum(mains, own_mains),
        distances=_distances(band),
    )


def _amplitude(spectra: NDArray[np.complex128]) -> Array:
    return np.sqrt(np.median((np.abs(spectra) ** 2).sum(axis=2), axis=1))


def _common(spectra: NDArray[np.complex128]) -> NDArray[np.complex128] | float:
    if len(spectra) < _FEWEST_FOR_COMMON or spectra.size == 0:
        return 0.0
    return np.median(spectra.real, axis=0) + 1j * np.median(spectra.imag, axis=0)


def _distances(spectra: NDArray[np.complex128]) -> Array:
    """The electrical distance of Tenke and Kayser (2001), as an amplitude."""
    rows = spectra.reshape(len(spectra), -1)
    products = (rows @ rows.conj().T).real / spectra.shape[1]
    power = np.diag(products)
    return np.sqrt(np.maximum(0, power[:, None] + power - 2 * products))
