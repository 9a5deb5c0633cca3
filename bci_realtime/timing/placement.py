"""Gives each cue or marker the index of its sample, once."""

from dataclasses import dataclass

from bci_realtime.dsp.arrays import Array
from bci_realtime.dsp.ring import RingBuffer
from bci_realtime.timing.clocks import ClockWatch
from bci_realtime.timing.cues import LATEST_CUE_S
from bci_realtime.timing.stamps import CONTEXT_S, locate

UNPLACED = "cue time not found in the signal"
_FURTHEST_AHEAD_S = 86_400.0
_SEARCH_MARGIN_S = 3.0


@dataclass(eq=False)
class Marker:
    """An event on its way from a time to a sample index."""

    text: str
    time: float
    """On this computer's clock, unless it came from a program that has another."""
    label: str | None = None
    is_cue: bool = False
    duration_s: float = 0.0
    arrival: float | None = None
    """When another program's marker came in; None for our own."""
    shift: float | None = None
    sample: int | None = None
    void: str | None = None


class Placer:
    def __init__(self, sfreq: float) -> None:
        self.stamps = RingBuffer(1, round((LATEST_CUE_S - 2) * sfreq))
        self.clock = ClockWatch()
        self.waiting: list[Marker] = []
        self._sfreq = sfreq
        self._offset = self._newest = 0.0

    def add_stamps(self, stamps: Array, offset: float, arrival: float) -> None:
        """Raw stamps, and what LSL says must be added to reach this computer's clock."""
        self.stamps.write(stamps[None] + offset if offset else stamps[None])
        self._newest = float(stamps[-1]) + offset
        self.clock.observe(arrival, self._newest)

    def local_time(self, sample: int) -> float:
        """When a recent sample was taken, on this computer's clock."""
        return float(self.stamps.read(sample, sample + 1)[0, 0]) + self.clock.shift

    def place(self, now: float, at_break: bool = False) -> list[Marker]:
        """The markers whose samples have come. `at_break`: no more will come of this stretch of signal."""
        if not self.waiting or not self.stamps.count:
            return []
        placed = [marker for marker in self.waiting if self._try(marker, now, at_break)]
        self.waiting = [marker for marker in self.waiting if marker.sample is None]
        return placed

    def give_up(self, reason: str) -> list[Marker]:
        """At the end of a run, for markers that lie after the last sample."""
        left, self.waiting = self.waiting, []
        for marker in left:
            marker.sample, marker.void = self.stamps.count, marker.void or reason
        return left

    def _try(self, marker: Marker, now: float, at_break: bool) -> bool:
        if marker.arrival is None:
            marker.shift = self.clock.shift
        elif marker.shift is None:
            marker.shift = self.clock.marker_shift(marker.arrival - marker.time)
        time = marker.time - marker.shift
        behind_s = self._newest - time
        is_overdue = marker.arrival is None and (
            marker.void is not None or now - marker.time > _SEARCH_MARGIN_S
        )
        if -_FURTHEST_AHEAD_S < behind_s < (0 if at_break else CONTEXT_S) and not is_overdue:
            return False
        marker.sample = self._locate(time, behind_s if marker.arrival else now - marker.time)
        if marker.sample is None:
            marker.sample, marker.void = self.stamps.count, marker.void or UNPLACED
        return True

    def _locate(self, time: float, age_s: float) -> int | None:
        """Looks among the latest stamps first, which is quicker and safe from a clock that was set back."""
        count, oldest = self.stamps.count, self.stamps.oldest
        reach_s = min(LATEST_CUE_S, max(0.0, age_s) + _SEARCH_MARGIN_S)
        for start in dict.fromkeys((max(oldest, count - round(reach_s * self._sfreq)), oldest)):
            index = locate(self.stamps.read(start, count)[0], time, self._sfreq)
            if index is not None:
                return start + index
        return None
