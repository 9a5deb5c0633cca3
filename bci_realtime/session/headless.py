"""Drives a run with no window."""

from collections.abc import Callable
from typing import Literal, Protocol

from bci_realtime.paradigm.screen import Screen
from bci_realtime.session.run import Run
from bci_realtime.timing.clock import Clock

_LONGEST_NAP_S = 0.1
Answer = Literal["go", "skip", "back", "end"]


def drive_headless(run: Run, carry_on: Callable[[], bool]) -> bool:
    """Starts the run, and returns when it is over: False if `carry_on` ended it. The caller stops it."""
    run.start()
    while not run.is_over:
        run.painted(run.update())
        if not carry_on():
            return False
        run.clock.sleep(min(_LONGEST_NAP_S, max(0.002, run.seconds_to_next_phase)))
    return True


class Stage(Protocol):
    """Where a whole day of a study is shown."""

    def show(self, screen: Screen) -> Answer:
        """Returns when the key that it waits for is pressed, or its countdown is over."""

    def work(self, job: Callable[[], None]) -> None:
        """Does long work while the last screen stays up."""

    def drive(self, run: Run, carry_on: Callable[[], bool]) -> bool:
        """As `drive_headless` does."""


class HeadlessStage:
    """Waits for no key."""

    def __init__(self, clock: Clock, is_interrupted: Callable[[], bool]) -> None:
        self._clock, self._is_interrupted = clock, is_interrupted

    def show(self, screen: Screen) -> Answer:
        end = self._clock.now() + (screen.seconds_left or 0)
        while not self._is_interrupted() and (left_s := end - self._clock.now()) > 0:
            self._clock.sleep(min(_LONGEST_NAP_S, left_s))
        return "end" if self._is_interrupted() else "go"

    def work(self, job: Callable[[], None]) -> None:
        job()

    def drive(self, run: Run, carry_on: Callable[[], bool]) -> bool:
        return drive_headless(run, carry_on)
