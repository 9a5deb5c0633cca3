"""How scikit-learn's estimators are run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bci_realtime.dsp.arrays import Array


def standardiser(vectors: Array) -> tuple[Array, Array]:
    """Each column's mean and SD. The SD of one that holds only rounding error is infinite, which mutes it."""
    sd = vectors.std(axis=0)
    return vectors.mean(axis=0), np.where(sd > 1e-9 * max(sd.max(), 1e-3), sd, np.inf)


@contextmanager
def steady_training() -> Iterator[None]:
    """On one thread, so that sums keep their order, and without warnings that a user cannot act on."""
    from threadpoolctl import threadpool_limits

    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", UserWarning)
        # The network catches Ctrl-C, warns, and would pass for trained.
        warnings.filterwarnings("error", "Training interrupted")
        try:
            yield
        except UserWarning:
            raise KeyboardInterrupt from None
