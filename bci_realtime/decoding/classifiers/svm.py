"""Support vector machines, trained by LIBSVM and kept as plain arrays.

LIBSVM's own model file rounds to 8 digits and its Python prediction converts value by value, so the
trained machine is copied out once and evaluated here.
"""

from itertools import combinations
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from bci_realtime.config.classifiers import SvmSettings
from bci_realtime.decoding.classifiers.base import Targets
from bci_realtime.decoding.features.base import State
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError


class Duels(NamedTuple):
    """One machine per pair of classes (0,1), (0,2) .. (1,2) ..; positive favours the first of the pair."""

    coefficients: Array
    """(n_trials, n_pairs), zero for trials that are not support vectors."""
    offsets: Array


def train_libsvm(vectors: Array, targets: Targets, options: str) -> Duels:
    from scipy.sparse import csr_matrix

    try:
        from libsvm import svmutil
    except Exception as error:  # It raises a bare Exception when its library is missing.
        raise BciError(f"LIBSVM could not be loaded: {error}. Run bci doctor for the fix.") from error
    machine = svmutil.svm_train(targets.astype(float), csr_matrix(vectors), f"-q -s 0 {options}")
    return _copy_out(machine, targets)


def _copy_out(machine: Any, targets: Targets) -> Duels:
    """LIBSVM numbers classes in the order it met them, which decides every sign."""
    order = machine.get_labels()
    pairs = list(combinations(range(len(order)), 2))
    support = np.array(machine.get_sv_indices(), dtype=int) - 1
    dual = np.array(machine.get_sv_coef())
    coefficients, offsets = np.zeros((len(targets), len(pairs))), np.zeros(len(pairs))
    for duel, (i, j) in enumerate(pairs):
        column = pairs.index((min(order[i], order[j]), max(order[i], order[j])))
        sign = 1 if order[i] < order[j] else -1
        for own, row in ((i, j - 1), (j, i)):
            members = targets[support] == order[own]
            coefficients[support[members], column] = sign * dual[members, row]
        offsets[column] = -sign * machine.rho[duel]
    return Duels(coefficients, offsets)


def class_scores(margins: Array) -> Array:
    """Each class's worst margin against another, from (n, n_pairs).

    With two classes that is LIBSVM's decision value. With more it is positive just for a class that wins all
    its duels, which LIBSVM's vote also picks; unlike a vote it moves smoothly and breaks ties by evidence.
    """
    if margins.shape[1] == 1:
        return margins * (1.0, -1.0)
    n_classes = (1 + isqrt(1 + 8 * margins.shape[1])) // 2
    first, second = np.triu_indices(n_classes, 1)
    table = np.full((len(margins), n_classes, n_classes), np.inf)
    table[:, first, second], table[:, second, first] = margins, -margins
    return table.min(axis=2)


class Svm:
    def __init__(self, settings: SvmSettings) -> None:
        self._settings = settings
        self.weights = self.offsets = np.empty(0)

    def fit(self, vectors: Array, targets: Targets) -> None:
        duels = train_libsvm(vectors, targets, f"-t 0 -c {self._settings.c!r}")
        self.weights, self.offsets = vectors.T @ duels.coefficients, duels.offsets

    def scores(self, vectors: Array) -> Array:
        return class_scores(vectors @ self.weights + self.offsets)

    def state(self) -> State:
        return {"weights": self.weights, "offsets": self.offsets}

    def restore(self, state: State) -> None:
        self.weights, self.offsets = state["weights"], state["offsets"]
