"""Support vector machines, trained by LIBSVM and kept as plain arrays.

LIBSVM's own model file rounds to 8 digits and its Python prediction converts value by value, so the
trained machine is copied out once and evaluated here.
"""

from math import isqrt

import numpy as np

from bci_realtime.config.classifiers import SvmSettings
from bci_realtime.decoding.classifiers.base import ArrayClassifier, Targets, squared_distances
from bci_realtime.decoding.classifiers.libsvm import Parameters, train_libsvm
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError

_BOTH_WAYS = np.array([1.0, -1.0])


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
        parameters = Parameters(
            settings.kernel, settings.c, self._gamma(vectors), settings.degree, settings.coef0
        )
        # LIBSVM caches the kernel in single precision.
        if settings.kernel == "poly" and self._kernel(vectors, vectors).max() > 1e30:
            raise BciError("The features are too large for the poly kernel. Add --set scaling.kind=unit.")
        coefficients, offsets = train_libsvm(vectors, targets, parameters)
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
