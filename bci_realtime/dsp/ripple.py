"""Tells a copy of a stretch of EEG from any other stretch, by the fine ripple of its spectrum.

The ripple is chance, so two stretches never share it. It survives rounding, scaling, resampling, a band-pass
filter and a shift of a tenth of a second, and the signal cannot be rebuilt from it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array

SPAN_S = 2.0
_FIRST_BIN, N_BINS = 16, 45
"""8 to 30 Hz, which is what any filter for motor imagery keeps."""
_NEIGHBOURS = 4
_ALIKE = 0.9
"""The correlation that a copy exceeds. Different trials of public EEG stay under 0.85."""
_LEAST_SPREAD = 1.0


class Fingerprint(NamedTuple):
    """What is kept of a recording in order to recognise its trials later."""

    lead: tuple[str, ...]
    """Two electrodes whose difference was taken, so that a new reference changes nothing; or just one."""
    ripples: tuple[str, ...]
    """A digit per frequency, for each trial."""


def ripple(stretches: Array) -> Array:
    """(..., n_bins) of whole numbers from 0 to 9, from (..., n_samples) that last SPAN_S."""
    centred = stretches - stretches.mean(axis=-1, keepdims=True)
    wanted = np.arange(_FIRST_BIN - _NEIGHBOURS, _FIRST_BIN + N_BINS + _NEIGHBOURS)
    spectrum = np.fft.rfft(centred * np.hanning(centred.shape[-1])).take(wanted, axis=-1, mode="clip")
    around = sliding_window_view(np.abs(spectrum), 2 * _NEIGHBOURS + 1, axis=-1)
    relative = around[..., _NEIGHBOURS] / np.maximum(np.median(around, axis=-1), 1e-300)
    return np.rint(np.minimum(relative, 1.8) * 5)


def as_digits(ripples: Array) -> tuple[str, ...]:
    return tuple("".join(map(str, row)) for row in ripples.astype(int).tolist())


def from_digits(texts: Sequence[str]) -> Array:
    return np.array([list(map(int, text)) for text in texts], float).reshape(-1, N_BINS)


def are_alike(some: Array, others: Array) -> NDArray[np.bool_]:
    """(..., n_others), from (..., n_bins) and (n_others, n_bins)."""
    return _standardised(some) @ _standardised(others).T > _ALIKE


def _standardised(ripples: Array) -> Array:
    """A flat stretch, a pop and a pure tone all have a smooth spectrum, and must match nothing."""
    centred = ripples - ripples.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1, keepdims=True)
    is_rough = np.median(np.abs(ripples - 5), axis=-1, keepdims=True) >= _LEAST_SPREAD
    return (centred / np.where(is_rough & (spread > 0), spread * np.sqrt(N_BINS), np.inf)).astype(np.float32)
