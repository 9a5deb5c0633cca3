"""Drives a run with the subject's window alone, for the commands."""

from collections.abc import Callable

from PyQt6.QtCore import QEventLoop, QTimer

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.session.run import Run
from bci_realtime.ui.qt import application, live_interface
from bci_realtime.ui.subject.cues import Cues
from bci_realtime.ui.subject.presenter import Presenter
from bci_realtime.ui.subject.view import SubjectWindow, choose_monitor

_ASK_EVERY_MS = 100


def check_window(settings: ParadigmSettings) -> None:
    """Refuses a missing display, monitor or picture, before a run is made."""
    application()
    choose_monitor(settings.monitor)
    Cues(settings)


def drive_with_window(run: Run, carry_on: Callable[[], bool]) -> bool:
    """Starts the run, and returns when it is over: False if the user ended it early. The caller stops it."""
    application()
    presenter = Presenter(run, SubjectWindow(run.settings.paradigm))
    loop, asking = QEventLoop(), QTimer()
    faults: list[BaseException] = []

    def ask() -> None:
        if not carry_on():
            presenter.end()

    def give_up(fault: BaseException) -> None:
        faults.append(fault)
        loop.quit()

    presenter.ended.connect(loop.quit)
    asking.timeout.connect(ask)
    with live_interface(give_up):
        try:
            presenter.start()
            asking.start(_ASK_EVERY_MS)
            loop.exec()
        finally:
            asking.stop()
            presenter.end()
    if faults:
        raise faults[0]
    return not presenter.was_cut_short
