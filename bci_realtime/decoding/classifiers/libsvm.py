"""Trains with LIBSVM: libsvm-official's where that loads, and else the copy inside scikit-learn."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from types import ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np

from bci_realtime.decoding.classifiers.base import Targets
from bci_realtime.dsp.arrays import Array
from bci_realtime.system.runtime import missing_runtime

_KERNELS = {"linear": 0, "poly": 1, "rbf": 2, "precomputed": 4}


@dataclass(frozen=True)
class Parameters:
    kernel: Literal["linear", "poly", "rbf", "precomputed"] = "linear"
    c: float = 1.0
    gamma: float = 1.0
    degree: int = 3
    coef0: float = 0.0
    tolerance: float = 0.001
    class_weights: tuple[float, ...] = ()


class Duels(NamedTuple):
    """One machine per pair of classes (0,1), (0,2) .. (1,2) ..; positive favours the first of the pair."""

    coefficients: Array
    """(n_trials, n_pairs), zero for trials that are not support vectors."""
    offsets: Array


@cache
def load_libsvm() -> ModuleType | Exception:
    """libsvm-official, or why it does not load. Otherwise its stand-in is made ready."""
    missing_runtime()  # Asking loads the DLLs that LIBSVM needs on Windows.
    try:
        from libsvm import svmutil
    except Exception as error:  # It raises a bare Exception when its library is missing.
        import sklearn.svm  # noqa: F401

        return error
    return svmutil


def train_libsvm(vectors: Array, targets: Targets, parameters: Parameters) -> Duels:
    kernel: str = parameters.kernel
    if kernel == "linear" and vectors.shape[1] > len(vectors):
        # LIBSVM takes 16 bytes a value, and the dot products give the same machine from fewer of them.
        vectors, kernel = vectors @ vectors.T, "precomputed"
    library = load_libsvm()
    if isinstance(library, Exception):
        return _train_in_sklearn(vectors, targets, kernel, parameters)
    return _train_in(library, vectors, targets, kernel, parameters)


def _train_in(svmutil: Any, vectors: Array, targets: Targets, kernel: str, given: Parameters) -> Duels:
    from scipy.sparse import csr_matrix

    if kernel == "precomputed":
        table = np.column_stack([np.arange(1, len(vectors) + 1), vectors])
        rows = csr_matrix(np.ones_like(table))
        rows.data = table.ravel()  # Here a zero must keep its place.
    else:
        rows = csr_matrix(vectors)
    problem = svmutil.svm_problem(targets.astype(float), rows, isKernel=kernel == "precomputed")
    shape = f"-g {given.gamma!r} -d {given.degree} -r {given.coef0!r}"
    options = f"-q -s 0 -t {_KERNELS[kernel]} -c {given.c!r} {shape}"
    weights = "".join(f" -w{target} {weight!r}" for target, weight in enumerate(given.class_weights))
    machine = svmutil.svm_train(problem, f"{options} -e {given.tolerance!r}{weights}")
    support, offsets = np.array(machine.get_sv_indices(), dtype=int) - 1, machine.rho
    return _as_duels(machine.get_labels(), support, np.array(machine.get_sv_coef()), offsets, targets)


def _train_in_sklearn(vectors: Array, targets: Targets, kernel: str, given: Parameters) -> Duels:
    """LIBSVM numbers classes as it meets them and scikit-learn sorts them, so they are renamed to agree."""
    from sklearn.svm import SVC

    order = list(dict.fromkeys(targets.tolist()))
    weights = {order.index(target): weight for target, weight in enumerate(given.class_weights)}
    shape = {"gamma": given.gamma, "degree": given.degree, "coef0": given.coef0}
    machine = SVC(kernel=kernel, C=given.c, tol=given.tolerance, class_weight=weights or None, **shape)
    machine.fit(vectors, [order.index(target) for target in targets])
    sign = -1 if len(order) == 2 else 1  # It turns a machine of two classes round.
    return _as_duels(
        order, machine.support_, sign * machine.dual_coef_.T, -sign * machine.intercept_, targets
    )


def _as_duels(order: list[int], support: Targets, dual: Array, rho: Any, targets: Targets) -> Duels:
    """From LIBSVM's own layout, in which the order of the classes decides every sign."""
    pairs = list(combinations(range(len(order)), 2))
    coefficients, offsets = np.zeros((len(targets), len(pairs))), np.zeros(len(pairs))
    for duel, (i, j) in enumerate(pairs):
        column = pairs.index((min(order[i], order[j]), max(order[i], order[j])))
        sign = 1 if order[i] < order[j] else -1
        for own, row in ((i, j - 1), (j, i)):
            members = targets[support] == order[own]
            coefficients[support[members], column] = sign * dual[members, row]
        offsets[column] = -sign * rho[duel]
    return Duels(coefficients, offsets)
