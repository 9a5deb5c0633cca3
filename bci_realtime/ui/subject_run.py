"""Drives a run with the subject's window alone, for the commands."""

from collections.abc import Callable

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.session.run import Run
from bci_realtime.ui.qt import application, live_interface, spin_until
from bci_realtime.ui.subject.cues import Cues
from bci_realtime.ui.subject.presenter import Presenter
from bci_realtime.ui.subject.view import SubjectWindow, choose_monitor


def check_window(settings: ParadigmSettings) -> None:
    """Refuses a missing display, monitor or picture, before a run is made."""
    application()
    choose_monitor(settings.monitor)
    Cues(settings)


def drive_with_window(run: Run, carry_on: Callable[[], bool]) -> bool:
    """Starts the run, and returns when it is over: False if the user ended it early. The caller stops it."""
    application()
    presenter = Presenter(run, SubjectWindow(run.settings.paradigm))
    faults: list[BaseException] = []
    with live_interface(faults.append):
        try:
            presenter.start()
            spin_until(lambda: faults or presenter.has_ended or not carry_on())
        finally:
            presenter.end()
    if faults:
        raise faults[0]
    return not presenter.was_cut_short
