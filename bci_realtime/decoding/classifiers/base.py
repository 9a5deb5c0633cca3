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
