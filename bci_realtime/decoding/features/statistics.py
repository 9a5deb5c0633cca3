"""Statistics of wavelet coefficients, along the last axis."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import xlogy

from bci_realtime.config.features import Statistic
from bci_realtime.dsp.arrays import Array


def _energy_shares(values: Array) -> Array:
    energy = np.square(values)
    return energy / np.maximum(energy.sum(axis=-1, keepdims=True), 1e-300)


def _entropy(values: Array) -> Array:
    """Shannon's, in bits, of how the energy is shared among the coefficients."""
    shares = _energy_shares(values)
    return -xlogy(shares, shares).sum(axis=-1) / np.log(2)


def _printed_entropy(values: Array) -> Array:
    """El Bahy's equation 5 as it stands, -Σ P(x) log2 x, with the size of x where x is negative."""
    return -xlogy(_energy_shares(values), np.abs(values)).sum(axis=-1) / np.log(2)


_STATISTICS: dict[Statistic, Callable[[Array], Array]] = {
    "mean": lambda values: values.mean(axis=-1),
    "abs-mean": lambda values: np.abs(values).mean(axis=-1),
    "sd": lambda values: values.std(axis=-1),
    "power": lambda values: np.square(values).mean(axis=-1),
    "min": lambda values: values.min(axis=-1),
    "max": lambda values: values.max(axis=-1),
    "entropy": _entropy,
    "printed-entropy": _printed_entropy,
}


def describe(coefficient_sets: Iterable[Array], statistics: Sequence[Statistic]) -> Array:
    """(..., n_sets * n_statistics), set after set."""
    return np.stack(
        [_STATISTICS[name](values) for values in coefficient_sets for name in statistics], axis=-1
    )
