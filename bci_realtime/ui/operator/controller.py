"""All that the operator can do, apart from how it looks. A script can call it as the buttons do."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.errors import BciError
from bci_realtime.origin import SIMULATED, Origin
from bci_realtime.progress import Progress
from bci_realtime.session.acquisition import Acquisition
from bci_realtime.session.run import Outcome, Run
from bci_realtime.streams.lsl.discovery import FoundStream, list_streams
from bci_realtime.streams.lsl.library import choose_scope, chosen_scope, load_pylsl
from bci_realtime.ui.operator import results
from bci_realtime.ui.operator.jobs import Jobs
from bci_realtime.ui.operator.messages import Level, describe_fault
from bci_realtime.ui.operator.reports import Reports
from bci_realtime.ui.operator.results import Result
from bci_realtime.ui.operator.setup import Setup, remember_setup
from bci_realtime.ui.qt import signal
from bci_realtime.ui.subject.presenter import Presenter
from bci_realtime.ui.subject.view import SubjectWindow, describe_monitor
from bci_realtime.workflows.connecting import Connection
from bci_realtime.workflows.library import Library, read_library
from bci_realtime.workflows.planning import Plan
from bci_realtime.workflows.progress import annotate
from bci_realtime.workflows.running import RunOptions


class Controller(QObject):
    """Methods return at once. Their work is queued in `jobs`, and what goes wrong is `told`."""

    changed = signal()
    told = signal(str, str)
    """A level and a text."""
    began = signal()
    """Something new, so that earlier messages are out of date."""
    connected = signal()
    run_started = signal()
    run_ending = signal()
    """The last moment at which a note can be added."""
    window_made = signal(SubjectWindow)
    run_ended = signal(Outcome)

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.setup = setup
        self.streams: list[FoundStream] | None = None
        self.library = Library()
        self.connection: Connection | None = None
        self._connected_with = setup
        self.run: Run | None = None
        self.presenter: Presenter | None = None
        self.outcomes: list[Outcome] = []
        """Of the runs since connecting."""
        self.training: Result | None = None
        self._chosen_model: tuple[str, bool] | None = None
        """Its path, and whether it was chosen for a simulated signal."""
        self._last_fault = ""
        self.is_closing = self._on_lab_network = False
        self.jobs = Jobs()
        self.reports = Reports(self.jobs)
        self.jobs.changed.connect(self._go_on)
        self.jobs.failed.connect(self.fault)

    @property
    def is_free(self) -> bool:
        return self.run is None and not self.jobs.is_blocking and not self.is_closing

    @property
    def is_connected(self) -> bool:
        """To what the set-up now says."""
        return self.connection is not None and self._connected_with.connects_like(self.setup)

    @property
    def origin(self) -> Origin:
        """Of the signal that is connected, or that the set-up names."""
        if self.connection and self.is_connected:
            return self.connection.layout.origin
        return (SIMULATED,) if self.setup.source == "simulator" else ()

    @property
    def model(self) -> str:
        """For the next feedback run: the one chosen, or else the subject's latest that suits the signal."""
        chosen, while_simulated = self._chosen_model or ("", False)
        is_stale = while_simulated and SIMULATED not in self.origin
        return chosen if chosen and not is_stale else self.library.default_model(self.origin)

    @property
    def warnings(self) -> list[str]:
        """Of the run, or else of the connection. Each list only ever grows."""
        if self.run:
            return [text for text in self.run.warnings if text not in self.run.passing_warnings]
        return self.connection.log.warnings if self.connection else []

    @property
    def acquisition(self) -> Acquisition | None:
        return self.run.acquisition if self.run else self.connection.monitor if self.connection else None

    def tell(self, level: Level, text: str) -> None:
        self.told.emit(level, text)

    def fault(self, error: BaseException) -> None:
        text = describe_fault(error)
        if not isinstance(error, BciError) and text != self._last_fault:
            traceback.print_exception(error)
        self._last_fault = text
        self.tell("error", text)

    def change(self, **choices: Any) -> None:
        """Takes fields of `Setup`."""
        before, self.setup = self.setup, self.setup.changed(**choices)
        if (before.subject, before.out) != (self.setup.subject, self.setup.out):
            self.library, self.outcomes = Library(subjects=self.library.subjects), []
            self.setup = self.setup.changed(excluded=())
            self.training = self.reports.chosen = self._chosen_model = None
            self.look_up_subject()
        self.changed.emit()

    def toggle_electrode(self, name: str) -> None:
        """Leaves it out of the runs and the training to come, or takes it back."""
        excluded = self.setup.excluded
        self.change(
            excluded=tuple(each for each in (*excluded, name) if (each == name) != (each in excluded))
        )
        if self.run:
            self.tell("news", f"The change to {name} takes effect with the next run.")

    def choose_model(self, path: str | Path) -> None:
        self._chosen_model = (str(path), SIMULATED in self.origin)
        self.changed.emit()

    def look_up_subject(self) -> None:
        setup = self.setup

        def look(_: object) -> Library | None:
            is_current = (setup.subject, setup.out) == (self.setup.subject, self.setup.out)
            return read_library(setup.folder, setup.subject) if is_current and setup.out.strip() else None

        self.jobs.add("", look, lambda found: setattr(self, "library", found or self.library), blocks=False)

    def search(self) -> None:
        self._begin()
        self._choose_scope()
        self.jobs.add(
            "Searching for streams", lambda _: list_streams(), lambda found: setattr(self, "streams", found)
        )

    def connect_source(self) -> None:
        setup = self.setup

        def connected(connection: Connection) -> None:
            self.connection, self._connected_with, self.outcomes = connection, setup, []
            self.connected.emit()

        self._begin()
        self._choose_scope()
        self.remember()
        self._disconnect()
        self.jobs.add("Connecting", lambda _: setup.connect(), connected)

    def calibrate(self) -> None:
        setup = self.setup
        self.prepare_run(lambda: (setup.plan(), setup.run_options()))

    def give_feedback(self) -> None:
        setup, model = self.setup, self.model
        self.prepare_run(lambda: (setup.feedback_plan(model), setup.run_options()))

    def set_paused(self, is_paused: bool) -> None:
        if self.presenter:
            self.presenter.is_paused = is_paused
            self.changed.emit()

    def add_note(self, text: str) -> None:
        if self.run and self.presenter and text.strip():
            self.run.add_note(text.strip())

    def stop_run(self) -> None:
        if self.presenter:
            self.presenter.end()

    def train(self, recordings: Sequence[Path]) -> None:
        setup = self.setup

        def work(progress: Progress) -> tuple[Result, Library]:
            return results.train(setup, recordings, progress), read_library(setup.folder, setup.subject)

        def trained(done: tuple[Result, Library]) -> None:
            (self.training, self.library), self._chosen_model = done, None

        self._begin()
        self.training = None
        self.jobs.add("Training and testing", work, trained)

    def choose_report(self, session: Path) -> None:
        self.reports.choose(session)
        self._go_on()

    def annotate(self, session: Path, note: str, excluded: bool, subject: str) -> None:
        def saved(_: object) -> None:
            self.reports.forget(session)
            self.look_up_subject()

        self._begin()
        self.jobs.add("Saving", lambda _: annotate(session, note, excluded, subject), saved)

    def close(self) -> None:
        """Ends a run and keeps it. All is closed once no job is waiting."""
        if not self.is_closing:
            self.is_closing = True
            self.reports.make_way()
            self.jobs.cancel()
            self.stop_run()
            self.remember()
            self.jobs.add("Closing", lambda _: None, lambda _: self._disconnect())

    def _begin(self) -> None:
        self.reports.make_way()
        self.began.emit()

    def _go_on(self) -> None:
        if self.run is None:
            self.reports.write_next()
        self.changed.emit()

    def prepare_run(
        self, load: Callable[[], tuple[Plan, RunOptions]], kept: SubjectWindow | None = None
    ) -> None:
        """Starts it when it is ready. `kept` is a subject's window that outlasts the run."""
        connection = self.connection
        if connection is None or not (self.is_connected and self.is_free):
            raise BciError("A run needs a signal, and no other work under way. Connect first, or wait.")

        def make(loaded: tuple[Plan, RunOptions]) -> None:
            if not self.is_closing:
                plan, paradigm = loaded[0], loaded[0].settings.paradigm
                window = kept or self.make_window(paradigm)
                options = replace(loaded[1], monitor=describe_monitor(paradigm.monitor))
                self.jobs.add(
                    "Preparing the run",
                    lambda _: connection.prepare_run(plan, options),
                    lambda run: self._start_run(run, window, kept is not None),
                )

        self._begin()
        self.remember()
        self.jobs.add("Preparing the run", lambda _: load(), make)

    def make_window(self, settings: ParadigmSettings) -> SubjectWindow:
        """Refuses a bad picture or monitor, before any folder is made."""
        window = SubjectWindow(settings)
        self.window_made.emit(window)
        return window

    def _start_run(self, run: Run, window: SubjectWindow, keeps_window: bool) -> None:
        self.run = run
        if self.is_closing:
            self._finish_run()
            return
        try:
            self.presenter = Presenter(run, window, keeps_window)
            self.presenter.ended.connect(self._finish_run)
            self.presenter.start(beside_operator=True)
        except BaseException:
            self.stop_run() if self.presenter else self._finish_run()
            raise
        self.run_started.emit()

    def _finish_run(self) -> None:
        self.run_ending.emit()
        run, connection, self.presenter = self.run, self.connection, None
        assert run is not None and connection is not None

        def saved(outcome: Outcome) -> None:
            self.outcomes.append(outcome)
            if outcome.learnt_model:
                self.choose_model(outcome.learnt_model)
            self.look_up_subject()
            self.run_ended.emit(outcome)
            if outcome.error:
                self.tell("error", outcome.error)
            if outcome.decisions or not (outcome.error or outcome.folder.kind == "baseline"):
                self.reports.choose(outcome.folder.path)

        self.jobs.add("Saving", lambda _: run.stop(), saved)
        self.jobs.add("Saving", lambda _: None, lambda _: setattr(self, "run", None))
        if not self.is_closing:
            self.jobs.add("Saving", lambda _: connection.watch())

    def _disconnect(self) -> None:
        connection, self.connection = self.connection, None
        if connection:
            self.jobs.add("Disconnecting", lambda _: connection.close())

    def _choose_scope(self) -> None:
        if self.setup.lab_network == self._on_lab_network:
            return
        if chosen_scope() and not self._on_lab_network:
            self.tell("warning", "Streams are looked for where --lsl-scope says, whatever is ticked here.")
        elif load_pylsl.cache_info().currsize:
            self.tell("warning", "Where streams are looked for is fixed at first use. Restart to change it.")
        else:
            self._on_lab_network = self.setup.lab_network
            choose_scope("link" if self._on_lab_network else None)

    def remember(self) -> None:
        try:
            remember_setup(self.setup)
        except BciError as error:
            self.tell("warning", f"The set-up will not be remembered. {error}")
