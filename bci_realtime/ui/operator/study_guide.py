"""Takes the operator and the subject through a day of a study, in one subject's window."""

import time
from dataclasses import replace
from math import ceil
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer

from bci_realtime.errors import BciError
from bci_realtime.paradigm.screen import Screen
from bci_realtime.session.run import Outcome
from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.results import Result
from bci_realtime.ui.qt import signal
from bci_realtime.ui.subject.view import SubjectWindow
from bci_realtime.workflows.studying import Study
from bci_realtime.workflows.training import Trained

_TICK_MS = 100


class StudyGuide(QObject):
    ended = signal()

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.study: Study | None = None
        self.problem = ""
        """Why there is no `study`."""
        self.window: SubjectWindow | None = None
        """Open from the start of the day to its end."""
        self.screen: Screen | None = None
        self._controller = controller
        self._pages: list[Screen] = []
        self._break_ends: float | None = None
        self._excluded: tuple[str, ...] = ()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        controller.run_ended.connect(self._run_ended)

    @property
    def is_waiting(self) -> bool:
        """Between two runs of a day that has begun."""
        return self.window is not None and self._controller.is_free

    def place(self) -> str:
        study, run = self.study, self._controller.run
        if study is None or study.step is None:
            return ""
        own_s = run.seconds_left if run else self.screen.seconds_left if self.screen else None
        return (
            f"Step {study.at} of {len(study.steps)}, about {ceil(study.seconds_left(own_s) / 60)} min "
            "left today"
        )

    def look_up(self) -> None:
        """Finds the subject's place in the chosen protocol."""
        if self.window:
            return
        setup = self._controller.setup

        def look(_: object) -> tuple[Study | None, str]:
            try:
                return setup.study(), ""
            except BciError as error:
                return None, str(error)

        def found(result: tuple[Study | None, str]) -> None:
            (self.study, self.problem), self._excluded = result, ()

        self.study, self.problem = None, ""
        self._controller.jobs.add("Reading the protocol", look, found)

    def begin(self) -> None:
        controller, study = self._controller, self.study
        assert study and controller.connection
        study.check_source(controller.connection.layout)
        controller.began.emit()
        controller.remember()
        self.window = window = controller.make_window(study.settings.paradigm)
        window.answered.connect(
            lambda answer: self.go_on() if answer == "go" and self._waits_for_key() else None
        )
        window.dismissed.connect(self.end)
        window.open(on_top=True, beside_operator=True)
        self._timer.start(_TICK_MS)
        self._enter()

    def go_on(self) -> None:
        """The next page, or else whatever the step is for."""
        study, controller = self.study, self._controller
        if not (study and self.is_waiting):
            return
        self._pass_on_exclusions()
        if study.step is None:
            self.end()
        elif self._pages[1:]:
            del self._pages[0]
            self._tick()
        elif study.step.do == "train":
            controller.jobs.add("Training and testing", study.train, self._trained)
        elif study.step.do in ("check", "instructions", "break"):
            study.finish_step()
            self._enter()
        else:
            controller.prepare_run(study.next_run, self.window)

    def skip(self) -> None:
        if self.study and self.study.step and self.is_waiting:
            self.study.finish_step(skipped=True)
            self._enter()

    def go_to(self, at: int) -> None:
        if self.study and self._controller.is_free:
            self.study.go_to(at)
            self._enter()

    def end(self) -> None:
        """For now, if the day is not over. A run under way ends first, and is kept."""
        window, self.window, self.screen = self.window, None, None
        if window:
            self._timer.stop()
            self._controller.stop_run()
            window.close()
            # A run that is being prepared may still refer to it.
            self._controller.jobs.add("", lambda _: None, lambda _: self._let_go(window))
            self.ended.emit()

    def _let_go(self, window: SubjectWindow) -> None:
        controller = self._controller
        if any(job.title == "Preparing the run" for job in controller.jobs.waiting):
            controller.jobs.add("", lambda _: None, lambda _: self._let_go(window))
            return
        controller.stop_run()
        window.deleteLater()
        if not controller.is_closing:
            self.look_up()

    def _pass_on_exclusions(self) -> None:
        if self.study and self._controller.setup.excluded != self._excluded:
            self._excluded = self._controller.setup.excluded
            self.study.exclude(self._excluded)

    def _waits_for_key(self) -> bool:
        return self.screen is not None and self.screen.waits_for_key

    def _enter(self) -> None:
        assert self.study
        self._pass_on_exclusions()
        self._pages, step = self.study.screens(), self.study.step
        self._break_ends = time.monotonic() + step.seconds if step and step.do == "break" else None
        self._tick()
        self._controller.changed.emit()
        if step and step.do == "train" and self.window:
            self._controller.jobs.add("Training and testing", self.study.train, self._trained)

    def _tick(self) -> None:
        if self.window is None or self._controller.presenter:
            return
        left_s = self._break_ends and max(0.0, self._break_ends - time.monotonic())
        self.screen = replace(self._pages[0], seconds_left=left_s)
        if self._controller.run is None:
            self.window.present(self.screen)
        if left_s == 0:
            self.go_on()

    def _trained(self, done: tuple[Trained, Path]) -> None:
        trained, path = done
        controller = self._controller
        controller.training = Result.of_training(trained, path)
        controller.tell("news" if trained.summary.grade == "good" else "warning", trained.summary.verdict)
        for text in (*trained.notes, *trained.summary.warnings):
            controller.tell("warning", text)
        controller.look_up_subject()
        self._enter()

    def _run_ended(self, outcome: Outcome) -> None:
        if self.study and self.window:
            self.study.finish_run(outcome)
            self._enter()
