"""Support vector machines, trained by LIBSVM and kept as plain arrays.

LIBSVM's own model file rounds to 8 digits and its Python prediction converts value by value, so the
trained machine is copied out once and evaluated here.
"""

from itertools import combinations
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from bci_realtime.config.classifiers import SvmSettings
from bci_realtime.decoding.classifiers.base import ArrayClassifier, Targets, squared_distances
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError

_BOTH_WAYS = np.array([1.0, -1.0])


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
    n_trials, n_features = vectors.shape
    if "-t 0" in options and n_features > n_trials:
        # LIBSVM takes 16 bytes a value, and the dot products give the same machine from fewer of them.
        table = np.column_stack([np.arange(1, n_trials + 1), vectors @ vectors.T])
        rows = csr_matrix(np.ones_like(table))
        rows.data = table.ravel()  # Here a zero must keep its place.
        problem = svmutil.svm_problem(targets.astype(float), rows, isKernel=True)
        options = options.replace("-t 0", "-t 4")
    else:
        problem = svmutil.svm_problem(targets.astype(float), csr_matrix(vectors))
    return _copy_out(svmutil.svm_train(problem, f"-q -s 0 {options}"), targets)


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
    its duels. Where none does, those with fewer wins are set back, so the highest is still what LIBSVM's vote
    picks. Only a tied vote differs: it goes by evidence here, and there to the class that came first.
    """
    if margins.shape[1] == 1:
        return margins * _BOTH_WAYS
    n_classes = (1 + isqrt(1 + 8 * margins.shape[1])) // 2
    first, second = np.triu_indices(n_classes, 1)
    table = np.full((len(margins), n_classes, n_classes), np.inf)
    table[:, first, second], table[:, second, first] = margins, -margins
    worst, wins = table.min(axis=2), (table > 0).sum(axis=2)
    leading = wins == wins.max(axis=1, keepdims=True)
    setback = np.minimum(np.where(leading, worst, -np.inf).max(axis=1, keepdims=True), 0)
    return np.where(leading, worst, worst + setback)


class Svm(ArrayClassifier):
    """Keeps a weight per feature for the linear kernel, and per support vector for the others."""

    def __init__(self, settings: SvmSettings) -> None:
        self._settings = settings

    def fit(self, vectors: Array, targets: Targets) -> None:
        settings = self._settings
        kernel = ("linear", "poly", "rbf").index(settings.kernel)
        shape = f"-g {self._gamma(vectors)!r} -d {settings.degree} -r {settings.coef0!r}"
        # LIBSVM caches the kernel in single precision.
        if settings.kernel == "poly" and self._kernel(vectors, vectors).max() > 1e30:
            raise BciError("The features are too large for the poly kernel. Add --set scaling.kind=unit.")
        coefficients, offsets = train_libsvm(vectors, targets, f"-t {kernel} -c {settings.c!r} {shape}")
        if settings.kernel == "linear":
            self._learnt = {"weights": vectors.T @ coefficients, "offsets": offsets}
        else:
            used = coefficients.any(axis=1)
            self._learnt = {"support": vectors[used], "weights": coefficients[used], "offsets": offsets}

    def margins(self, vectors: Array) -> Array:
        """(n, n_pairs) of LIBSVM's decision values, ordered and signed as in `Duels`."""
        if self._settings.kernel != "linear":
            vectors = self._kernel(vectors, self._learnt["support"])
        return vectors @ self._learnt["weights"] + self._learnt["offsets"]

    def scores(self, vectors: Array) -> Array:
        return class_scores(self.margins(vectors))

    def _gamma(self, vectors: Array) -> float:
        settings = self._settings
        if settings.kernel == "rbf":
            return 1 / (2 * settings.sigma**2 if settings.sigma else vectors.shape[1])
        return settings.gamma or 1 / vectors.shape[1]

    def _kernel(self, vectors: Array, support: Array) -> Array:
        settings, gamma = self._settings, self._gamma(vectors)
        if settings.kernel == "rbf":
            return np.exp(-gamma * squared_distances(vectors, support))
        return (gamma * vectors @ support.T + settings.coef0) ** settings.degree
