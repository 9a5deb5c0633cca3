"""Events from a trigger channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

TRIGGER_BITS = 0xFFFF


class TriggerDetector:
    """Finds where a new code starts in the low 16 bits of a status word, across chunks.

    Unused inputs may idle high, so a code is the bits that are set now and have been seen clear. That also
    copes with a signal that begins in the middle of a pulse.
    """

    def __init__(self) -> None:
        self._word: int | None = None
        self._always_set = TRIGGER_BITS
        self._code = 0
        self._seen = 0

    def process(self, status: NDArray[Any]) -> list[tuple[int, int]]:
        """(sample, code) for each onset in (n_samples,) raw values, counting from the first chunk."""
        first, self._seen = self._seen, self._seen + len(status)
        if (status == self._word).all():
            return []
        usable = np.flatnonzero(np.abs(status, dtype=np.float64) < 2.0**32)
        words = np.rint(status[usable].astype(np.float64)).astype(np.int64)
        onsets = []
        for at in np.flatnonzero(np.diff(words, prepend=2**33 if self._word is None else self._word)):
            self._word = int(words[at])
            self._always_set &= self._word
            code = self._word & TRIGGER_BITS & ~self._always_set
            if code and code != self._code:
                onsets.append((first + int(usable[at]), code))
            self._code = code
        return onsets
