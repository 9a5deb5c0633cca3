"""What timestamps say about samples: where a cue falls, and where samples were lost.

Both rules look at a stamp's *lateness*: the stamp minus the sample's index over the nominal rate. Jitter
scatters it, a wrong rate tilts it, and lost samples raise it for good.
"""

from collections import deque
from dataclasses import dataclass
from math import isfinite

import numpy as np

from bci_realtime.dsp.arrays import Array

CONTEXT_S = 0.2
"""How much signal after a cue, or after a suspected gap, settles the matter."""
_UNCERTAIN_S = 0.05
_SMALLEST_GAP_S = 0.012
_MEMORY_S = 2.0


def locate(stamps: Array, time: float, sfreq: float) -> int | None:
    """The index of the sample taken at `time`, or None if the stamps do not pin it down within 50 ms.

    The median lateness around the place evens out jitter and stray stamps. Stamps need not rise.
    """
    if len(stamps) == 0:
        return None
    distance = np.abs(stamps - time)
    index = int(np.where(np.isnan(distance), np.inf, distance).argmin())
    if not distance[index] <= max(_UNCERTAIN_S, 1 / sfreq):
        return None
    reach = max(2, round(CONTEXT_S * sfreq))
    for _ in range(2):  # The nearest stamp may itself be a stray one.
        around = np.arange(max(0, index - reach), min(len(stamps), index + reach + 1))
        votes = around + (time - stamps[around]) * sfreq
        index = round(float(np.nanmedian(votes)))
        if not 0 <= index < len(stamps):
            return None
    # Two stretches that both claim the time, as after a clock was set back, cannot be told apart.
    rivals = np.flatnonzero(distance <= 0.5 / sfreq)
    spacing = abs(stamps[around[-1]] - stamps[around[0]]) * sfreq / max(1, len(around) - 1)
    if spacing > 0.5 and any(
        _is_steady(stamps, at, reach, sfreq) for at in rivals[abs(rivals - index) > reach]
    ):
        return None
    # Stamps that run fast, as in a quick replay, spread the votes evenly about the right answer.
    middle = (
        votes + np.interp(around, around[[0, -1]], [0, votes[0] - votes[-1]]) if spacing <= 0.5 else votes
    )
    return index if np.nanmedian(np.abs(middle - np.nanmedian(middle))) <= _UNCERTAIN_S * sfreq else None


def _is_steady(stamps: Array, at: int, reach: int, sfreq: float) -> bool:
    around = np.arange(max(0, at - reach), min(len(stamps), at + reach + 1))
    off = stamps[around] - stamps[at] - (around - at) / sfreq
    return bool(np.mean(np.abs(off) < _UNCERTAIN_S) > 0.5)


@dataclass(frozen=True)
class Gap:
    """The signal is broken just before `sample`."""

    sample: int
    lost_s: float = 0.0


class GapDetector:
    """Tells lost samples from late stamps: after a loss, lateness stays above all its recent values."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._tolerance = max(_SMALLEST_GAP_S, 1.5 / sfreq)
        self._context = max(2, round(CONTEXT_S * sfreq))
        self._recent: deque[tuple[int, float]] = deque()
        self._doubtful = np.empty(0)
        self._count = 0

    @property
    def cleared(self) -> int:
        """How many samples are known to hide no further gap."""
        return self._count - len(self._doubtful)

    def forget(self) -> None:
        """For a break that is known by other means."""
        self._recent.clear()
        self._doubtful = np.empty(0)

    def process(self, stamps: Array) -> list[Gap]:
        """Takes the next (n_samples,) raw stamps."""
        if self._recent and 0 < len(stamps) <= self._context and not len(self._doubtful):
            # A loss lasts, so it would show in the last stamp. This is the usual case, and needs no arrays.
            last = stamps.item(-1) - (self._count + len(stamps) - 1) / self._sfreq
            if last <= self._recent[0][1] + self._tolerance / 2:
                self._count += len(stamps)
                self._accept(0, last)
                return []
        lateness = stamps - np.arange(self._count, self._count + len(stamps)) / self._sfreq
        self._count += len(stamps)
        self._doubtful = np.concatenate([self._doubtful, lateness]) if len(self._doubtful) else lateness
        gaps = []
        while len(self._doubtful):
            ahead = self._doubtful[: self._context]
            ceiling = self._recent[0][1] if self._recent else ahead[0]
            highest = ahead.max()
            if not highest > ceiling + self._tolerance:
                self._accept(len(ahead), highest)
            elif (jump := int((ahead > ceiling + self._tolerance).argmax())) > 0:
                self._accept(jump, ahead[:jump].max())
            elif len(ahead) < self._context:
                break
            else:
                lost = ahead.min() - ceiling
                # A sender that is catching up after a delay shows lateness falling as fast as time passes.
                catching_up = ahead[0] - ahead[-1] > CONTEXT_S / 2
                if lost > self._tolerance and not catching_up:
                    gaps.append(Gap(self.cleared, float(lost)))
                self._accept(1, ahead[0])
        return gaps

    def _accept(self, n_samples: int, highest: float) -> None:
        """Keeps `_recent` falling from left to right, so that its head is the recent maximum."""
        self._doubtful = self._doubtful[n_samples:]
        if isfinite(highest):
            while self._recent and self._recent[-1][1] <= highest:
                self._recent.pop()
            self._recent.append((self.cleared, float(highest)))
            while self._recent[0][0] < self.cleared - _MEMORY_S * self._sfreq:
                self._recent.popleft()
