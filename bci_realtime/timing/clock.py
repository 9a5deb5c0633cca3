"""The time as the live loop sees it. Tests hand in a clock of their own, which makes them exact."""

from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds on the clock that LSL stamps refer to."""

    def sleep(self, seconds: float) -> None: ...
