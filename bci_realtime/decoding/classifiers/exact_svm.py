"""LIBSVM's machine for two classes, finished in double precision.

LIBSVM keeps its kernel in single precision. Where trials are nearly alike, the last bit of an input can then
move its answer in the fifth digit, and a run that learns would not verify.
"""

import numpy as np

from bci_realtime.decoding.classifiers.base import Targets
from bci_realtime.decoding.classifiers.libsvm import Parameters, train_libsvm
from bci_realtime.dsp.arrays import Array

_MOST_ROUNDS = 10


def support_weights(kernel: Array, targets: Targets, c: float) -> Array:
    """(n_trials,) of dual coefficients, with the classes balanced. `kernel` must be positive definite.

    LIBSVM finds which trials lie on the margin, and their coefficients then follow from linear equations.
    """
    balance = len(targets) / 2 / np.bincount(targets)
    options = Parameters("precomputed", c, tolerance=1e-7, class_weights=tuple(balance.tolist()))
    rough = proposed = np.abs(train_libsvm(kernel, targets, options).coefficients[:, 0])
    signs, limits = 1.0 - 2 * targets, c * balance[targets]
    for _ in range(_MOST_ROUNDS):
        at_limit = proposed >= limits
        on_margin = (proposed > 0) & ~at_limit
        if not on_margin.any():
            break
        signed, ones = at_limit * limits * signs, np.ones((on_margin.sum(), 1))
        equations = np.block([[kernel[np.ix_(on_margin, on_margin)], ones], [ones.T, 0]])
        solved = np.linalg.solve(equations, np.append((signs - kernel @ signed)[on_margin], -signed.sum()))
        signed[on_margin], offset = solved[:-1], solved[-1]
        # A trial that single precision put on the wrong side of a bound now crosses it.
        proposed = signs * (signed + (signs - kernel @ signed - offset) / kernel.diagonal())
        if np.array_equal(proposed >= limits, at_limit) and np.array_equal(
            proposed > 0, at_limit | on_margin
        ):
            return np.abs(signed)
    return np.asarray(rough)
