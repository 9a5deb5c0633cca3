"""What a classifier provides."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from bci_realtime.decoding.features.base import State
from bci_realtime.dsp.arrays import Array

Targets = NDArray[np.intp]
"""(n,) class numbers from 0, every one of which occurs."""


class Classifier(Protocol):
    def fit(self, vectors: Array, targets: Targets) -> None: ...

    def scores(self, vectors: Array) -> Array:
        """(n, n_classes). The highest wins; 0 is undecided and about 1 a clear lead."""

    def state(self) -> State: ...

    def restore(self, state: State) -> None: ...


def leads(support: Array) -> Array:
    """Scores from (n, n_classes) probabilities or shares: how far each class is ahead of its best rival."""
    ranked = np.sort(support, axis=1)
    best, second = ranked[:, -1:], ranked[:, -2:-1]
    return support - np.where(support == best, second, best)


def squared_distances(vectors: Array, centres: Array) -> Array:
    """(n_vectors, n_centres)."""
    lengths = np.vecdot(vectors, vectors)[:, None] + np.vecdot(centres, centres)
    return np.maximum(lengths - 2 * vectors @ centres.T, 0)


class ArrayClassifier:
    """Keeps all that it learns in one dict of arrays."""

    _learnt: State

    def state(self) -> State:
        return self._learnt

    def restore(self, state: State) -> None:
        self._learnt = state
