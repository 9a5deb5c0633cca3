"""Timestamps for a stream that carries none, from when its samples arrive."""

from collections import deque
from math import inf

import numpy as np

from bci_realtime.dsp.arrays import Array

_MEMORY_S = 2.0
_SLEW = 0.002
"""Seconds a second: far above any crystal's drift, and too slow to pass for lost samples."""
_SMALL_LOSS_S, _LARGE_LOSS_S = 0.02, 0.15
_HOLD_S, _CATCHING_UP_S = 0.5, 0.05
_MOST_AHEAD_S, _MOST_JUMPS = 1.0, 6


class ArrivalClock:
    """Delay in transit only ever adds, so the earliest arrivals show when samples were taken.

    *Lateness* is the arrival time less the samples so far over the rate, and stamps follow its lowest value.
    Samples far later than that are held back until it is clear why. If the stream catches up they were only
    delayed, and their stamps run on. If it does not, the sender lost or paused some, and stamps jump.
    """

    def __init__(self, sfreq: float, count: int, lateness: float) -> None:
        """Starts from the lowest lateness of the first `count` samples."""
        self._sfreq, self._count, self._stamped = sfreq, count, 0
        self._offset = self._first_offset = lateness
        self._now = self._began = self._jumped_at = lateness + count / sfreq
        # Only time in which samples flow counts as evidence: a silence says nothing about the clock.
        self._flowed_s = 0.0
        self._recent: deque[tuple[float, float]] = deque([(0.0, lateness)])
        self._held_at = self._held_lateness = self._held_lowest = inf
        self.jumps = 0
        """How many have come in quick succession."""

    @property
    def has_lost_pace(self) -> bool:
        """Whether samples keep coming faster or slower than the rate allows."""
        ahead = self._first_offset - self._offset - _SLEW * (self._now - self._began)
        return ahead > _MOST_AHEAD_S or self.jumps >= _MOST_JUMPS

    def stamp(self, n_samples: int, arrival: float) -> Array:
        """Takes note of new samples. Gives stamps for all that still lack one, or for none."""
        self._count += n_samples
        lateness = arrival - self._count / self._sfreq
        elapsed, self._now = min(arrival - self._now, _LARGE_LOSS_S), arrival
        self._flowed_s += elapsed
        if lateness <= self._offset + _LARGE_LOSS_S:
            self._follow(lateness, elapsed)
            return self._release()
        self._held_lowest = min(self._held_lowest, lateness)
        if self._held_lowest < self._held_lateness - _CATCHING_UP_S:
            self._held_at, self._held_lateness = self._flowed_s, self._held_lowest
        return self.flush() if self._flowed_s - self._held_at >= _HOLD_S else np.empty(0)

    def flush(self) -> Array:
        """Gives up waiting for the stream to catch up."""
        if self._held_lowest < inf:
            self.jumps, self._jumped_at = self.jumps + 1, self._now
            self._offset = self._held_lowest
            self._recent = deque([(self._flowed_s, self._offset)])
        return self._release()

    def _follow(self, lateness: float, elapsed: float) -> None:
        if self._held_lowest < inf:  # It is catching up, and gets time to finish.
            self._recent = deque([(self._flowed_s, self._offset)])
        recent = self._recent
        while recent and recent[-1][1] >= lateness:
            recent.pop()
        recent.append((self._flowed_s, lateness))
        while recent[0][0] < self._flowed_s - _MEMORY_S:
            recent.popleft()
        lowest = recent[0][1]
        is_loss = lowest > self._offset + _SMALL_LOSS_S
        self._offset = lowest if is_loss else min(lowest, self._offset + _SLEW * elapsed)
        if self._now - self._jumped_at > _MEMORY_S:
            self.jumps = 0

    def _release(self) -> Array:
        self._held_at = self._held_lateness = self._held_lowest = inf
        first, self._stamped = self._stamped, self._count
        return self._offset + np.arange(first + 1, self._count + 1) / self._sfreq
