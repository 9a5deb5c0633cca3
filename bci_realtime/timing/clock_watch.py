"""Checks a sender's stamps against when its samples arrive, to find out whether it uses our clock.

*Skew* is arrival time less stamp. At its lowest it is the delay in transit, plus any difference of clocks.
"""

from collections import deque
from math import inf, isfinite

import numpy as np

from bci_realtime.timing.envelope import robust_slope

_STEP_S = 0.5
_TREND_STEPS, _RECENT_STEPS, _SETTLED_STEPS = 40, 10, 4
_LONGEST_DELAY_S = 1.0
"""A steady skew up to this is taken for delay. Two clocks hardly agree so well by chance."""
_SMALLEST_SHIFT_S = 0.03


class ClockWatch:
    def __init__(self) -> None:
        self.drift = 0.0
        """Seconds a second that the stamps fall behind this computer's clock."""
        self._lows: deque[tuple[float, float]] = deque(maxlen=_TREND_STEPS)
        self._lowest = (0.0, inf)
        self._level = self._delay = inf
        self._heard_at = self._listened_s = 0.0

    @property
    def is_settled(self) -> bool:
        """Whether it has listened long enough to tell a clock from a hold-up."""
        return len(self._lows) >= _SETTLED_STEPS

    def observe(self, arrival: float, stamp: float, is_fresh: bool) -> None:
        """Takes the newest sample's stamp. A sample that waited in a backlog is not fresh."""
        skew = arrival - stamp
        # Time in which this process was held up is no evidence, so a long silence counts as one step.
        elapsed, self._heard_at = min(arrival - self._heard_at, _STEP_S), arrival
        if not isfinite(skew):
            return
        level = skew - self.drift * arrival
        self._level = min(self._level, level)
        if level < self._lowest[1] - self.drift * self._lowest[0]:
            self._lowest = (arrival, skew)
        self._listened_s += elapsed * is_fresh
        if self._listened_s >= _STEP_S:
            self._step(arrival)

    def restart(self) -> None:
        """For when the sender's clock may have been set."""
        self._lows.clear()
        self._lowest, self._level, self._listened_s, self.drift = (0.0, inf), inf, 0.0, 0.0

    def shift_at(self, time: float) -> float:
        """What to take from a time on this computer's clock to get the stamp of the sample taken then."""
        skew = self._level + self.drift * time
        shift = skew - (self._delay if isfinite(self._delay) else 0.0)
        is_unproven = not self.is_settled and 0 < skew <= _LONGEST_DELAY_S
        return shift if _SMALLEST_SHIFT_S < abs(shift) < inf and not is_unproven else 0.0

    def _step(self, now: float) -> None:
        self._lows.append(self._lowest)
        self._lowest, self._listened_s = (0.0, inf), 0.0
        times, skews = np.array(self._lows).T
        drift = robust_slope(times, skews) if self.is_settled else 0.0
        scatter = float(np.median(np.abs(np.diff(skews - drift * times)))) if self.is_settled else 0.0
        self.drift = drift if abs(drift) * np.ptp(times) > 0.01 + 4 * scatter else 0.0
        self._level = float((skews - self.drift * times)[-_RECENT_STEPS:].min())
        if isfinite(self._delay):
            self._delay = min(self._delay, max(0.0, self._level + self.drift * now))
        elif self.is_settled:
            self._delay = float(skews.min()) if 0 <= skews.min() <= _LONGEST_DELAY_S else 0.0
