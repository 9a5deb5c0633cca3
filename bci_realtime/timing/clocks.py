"""Checks the sender's stamps against when its samples really arrive."""

from collections import deque
from math import isfinite

_MEMORY_S = 2.0
_LONGEST_DELAY_S = 0.3
_DRIFT_S = 0.03
_FOREIGN_S = 10.0
_STEEPEST_DRIFT = 0.05


class ClockWatch:
    """*Skew* is arrival time minus stamp, at its recent lowest: the delay in transit, if clocks agree."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque()
        self._began = self._now = 0.0
        self._first = self._usual = 0.0

    def observe(self, arrival: float, stamp: float) -> None:
        """Takes the newest sample's stamp, with LSL's clock offset already added."""
        skew = arrival - stamp
        if not isfinite(skew):
            return
        if not self._recent:
            self._began, self._first = arrival, skew
        while self._recent and self._recent[-1][1] >= skew:
            self._recent.pop()
        self._recent.append((arrival, skew))
        while self._recent[0][0] < arrival - _MEMORY_S:
            self._recent.popleft()
        self._now = arrival
        if arrival - self._began <= _MEMORY_S:
            self._usual = self.skew

    def forget(self, afresh: bool) -> None:
        """After a gap only the newest skew counts; a new sender also has its own usual one."""
        while len(self._recent) > (0 if afresh else 1):
            self._recent.popleft()

    @property
    def skew(self) -> float:
        return self._recent[0][1] if self._recent else 0.0

    @property
    def shift(self) -> float:
        """What to take from a time on this computer's clock to get the stamp of the sample taken then."""
        delay = self._usual if 0 <= self._usual <= _LONGEST_DELAY_S else 0.0
        return self.skew - delay if abs(self.skew - delay) > _DRIFT_S else 0.0

    def marker_shift(self, marker_skew: float) -> float:
        """The same for another program's marker, which may be on either clock: its own skew tells which.

        Markers are taken at their word unless the stream's clock is plainly foreign or plainly drifting.
        """
        drifts = _DRIFT_S < abs(self.skew - self._usual) < _STEEPEST_DRIFT * (self._now - self._began)
        fits_this_clock = abs(marker_skew) < min(_FOREIGN_S, abs(marker_skew - self.shift))
        return self.shift if fits_this_clock and (drifts or abs(self._first) > _FOREIGN_S) else 0.0

    @property
    def is_off(self) -> bool:
        """Known only once the first seconds have shown what is usual."""
        return self._now - self._began >= _MEMORY_S and self.shift != 0
