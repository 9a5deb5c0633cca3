"""Drives a run with the subject's window alone, for the commands."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from math import inf

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.session.headless import Answer
from bci_realtime.session.run import Run
from bci_realtime.ui.qt import application, spin
from bci_realtime.ui.subject.cues import Cues
from bci_realtime.ui.subject.presenter import Presenter
from bci_realtime.ui.subject.view import SubjectWindow, describe_monitor

_LAST_SCREEN_S = 4.0


def check_window(settings: ParadigmSettings) -> str:
    """Refuses a missing display, monitor or picture, before a run is made. Describes the monitor."""
    application()
    Cues(settings)
    return describe_monitor(settings.monitor)


def drive_with_window(run: Run, carry_on: Callable[[], bool]) -> bool:
    """Starts the run, and returns when it is over: False if the user ended it early. The caller stops it."""
    application()
    return _drive(Presenter(run, SubjectWindow(run.settings.paradigm)), carry_on)


def _drive(presenter: Presenter, carry_on: Callable[[], bool]) -> bool:
    try:
        spin(presenter.start, lambda: presenter.has_ended or not carry_on())
    finally:
        presenter.end()
    return not presenter.was_cut_short


class WindowStage:
    """One subject's window for a whole day of a study."""

    def __init__(self, window: SubjectWindow, is_interrupted: Callable[[], bool]) -> None:
        self._window, self._is_interrupted = window, is_interrupted
        self._answer: Answer | None = None
        self._is_dismissed = False
        window.answered.connect(lambda answer: setattr(self, "_answer", answer))
        window.dismissed.connect(lambda: setattr(self, "_is_dismissed", True))

    def show(self, screen: Screen) -> Answer:
        """The day's last screen stays long enough to be read."""
        length_s = _LAST_SCREEN_S if screen.phase is Phase.DONE else screen.seconds_left or 0
        self._answer, end = None, inf if screen.waits_for_key else time.monotonic() + length_s

        def is_over() -> bool:
            left_s = max(0.0, end - time.monotonic())
            self._window.present(replace(screen, seconds_left=screen.seconds_left and left_s))
            return bool(self._answer or self._is_dismissed or self._is_interrupted() or not left_s)

        spin(is_over, is_over)
        return "end" if self._is_dismissed or self._is_interrupted() else self._answer or "go"

    def work(self, job: Callable[[], None]) -> None:
        """On another thread, since a window that stops answering is greyed out."""
        with ThreadPoolExecutor(1, "worker") as worker:
            begun: list[Future[None]] = []
            spin(lambda: begun.append(worker.submit(job)), lambda: begun[0].done())
            begun[0].result()

    def drive(self, run: Run, carry_on: Callable[[], bool]) -> bool:
        return _drive(Presenter(run, self._window, keeps_window=True), carry_on)


@contextmanager
def window_stage(settings: ParadigmSettings, is_interrupted: Callable[[], bool]) -> Iterator[WindowStage]:
    application()
    window = SubjectWindow(settings)
    window.open(on_top=True, beside_operator=False)
    try:
        yield WindowStage(window, is_interrupted)
    finally:
        window.close()
        window.deleteLater()
