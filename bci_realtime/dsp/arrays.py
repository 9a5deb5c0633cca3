"""Types shared by every stage."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Samples = Array
"""(n_channels, n_samples) in µV."""


class Stage(Protocol):
    """Runs on the unbroken signal and carries its state from chunk to chunk."""

    def process(self, chunk: Samples) -> Samples: ...
