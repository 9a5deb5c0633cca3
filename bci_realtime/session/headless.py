"""Drives a run with no window."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bci_realtime.session.run import Run

_LONGEST_NAP_S = 0.1


@contextmanager
def interruption() -> Iterator[threading.Event]:
    """Turns Ctrl-C, and a polite request to quit, into a flag, so that nothing is cut off half done."""
    asked = threading.Event()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    previous = [signal.signal(number, lambda *_: asked.set()) for number in numbers]
    try:
        yield asked
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)


def drive_headless(run: Run, carry_on: Callable[[], bool]) -> bool:
    """Starts the run, and returns when it is over: False if `carry_on` ended it. The caller stops it."""
    run.start()
    while not run.is_over:
        run.painted(run.update())
        if not carry_on():
            return False
        run.clock.sleep(min(_LONGEST_NAP_S, max(0.002, run.seconds_to_next_phase)))
    return True
