"""Recognises our own codes when the trigger cable brings them back, and times them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median, pstdev
from typing import Any

from numpy.typing import NDArray

from bci_realtime.montage import Layout
from bci_realtime.paradigm.codes import CUE_CODE, DECISION_CODE
from bci_realtime.timing.triggers import TriggerDetector

_REACH_S = 0.5
_ENOUGH_TO_TELL = 5


@dataclass(frozen=True)
class EchoTiming:
    """From the painting of a phase to its code's sample."""

    sent: int
    returned: int
    delay_ms: float | None
    """The median."""
    jitter_ms: float | None
    """The standard deviation."""

    def describe(self) -> str:
        timing = (
            f", {self.delay_ms:.1f} ms after they were shown, with a jitter of {self.jitter_ms:.1f} ms"
            if self.returned
            else ""
        )
        return f"{self.returned} of {self.sent} trigger codes came back on the trigger channel{timing}."


class TriggerEcho:
    def __init__(self, sent: deque[tuple[int, float]], layout: Layout, mask: int | None) -> None:
        self._sent = sent
        self._detectors = {
            layout.names[at]: (at, TriggerDetector(layout.sfreq, mask)) for at in layout.triggers
        }
        self._awaited: list[tuple[int, float]] = []
        self._delays: list[tuple[int, float]] = []
        self._lost = 0
        self.echoes: set[tuple[str, int]] = set()
        """(channel, sample) of each."""

    @property
    def is_silent(self) -> bool:
        """Whether codes go out, there is a channel for them to come back on, and none does."""
        return bool(self._detectors) and self._lost >= _ENOUGH_TO_TELL and not self._delays

    def listen(self, rows: NDArray[Any], time_of: Callable[[int], float], newest: int) -> None:
        """Takes the next (n_samples, n_channels), which end with the sample `newest`."""
        while self._sent:
            self._awaited.append(self._sent.popleft())
        for name, (at, detector) in self._detectors.items():
            for sample, code in detector.process(rows[:, at]):
                time = time_of(sample)
                near = (each for each in self._awaited if each[0] == code and abs(time - each[1]) < _REACH_S)
                if match := next(near, None):
                    self._awaited.remove(match)
                    self._delays.append((code, time - match[1]))
                    self.echoes.add((name, sample))
        if self._awaited:
            still = [each for each in self._awaited if time_of(newest) - each[1] < 2 * _REACH_S]
            self._lost, self._awaited = self._lost + len(self._awaited) - len(still), still

    def timing(self) -> EchoTiming | None:
        """Of the cues where there are any, since another code may have waited for the one before it."""
        if not self._detectors:
            return None
        cues = [delay for code, delay in self._delays if CUE_CODE <= code < DECISION_CODE]
        delays = cues or [delay for _, delay in self._delays]
        figures = (1000 * median(delays), 1000 * pstdev(delays)) if delays else (None, None)
        return EchoTiming(len(self._delays) + self._lost, len(self._delays), *figures)
