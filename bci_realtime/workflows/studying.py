"""Leads through a subject's next day. The command and the window each do the waiting and the showing."""

from dataclasses import replace
from datetime import date
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any

from bci_realtime.config.loading import (
    Overrides,
    change_settings,
    encoding_doubts,
    load_settings,
    read_toml,
    settings_for_run,
)
from bci_realtime.config.settings import RUN_TIME_SECTIONS, Settings
from bci_realtime.config.tangent import TangentSettings
from bci_realtime.decoding.learning.prior import class_key
from bci_realtime.decoding.learning.suitability import choose_prior
from bci_realtime.errors import BciError, listing
from bci_realtime.montage import Layout
from bci_realtime.paradigm.cued import CuedParadigm
from bci_realtime.paradigm.score import Score
from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.progress import Progress, no_progress
from bci_realtime.recordings.session_folder import StudyPlace
from bci_realtime.session.run import Outcome
from bci_realtime.streams.trigger_port import TriggerPort
from bci_realtime.study.protocol import RUN_KINDS, Protocol, Step
from bci_realtime.study.record import StudyRecord
from bci_realtime.workflows.library import PRIOR, save_model
from bci_realtime.workflows.planning import Plan, make_plan, run_time_changes
from bci_realtime.workflows.running import RunOptions, as_run
from bci_realtime.workflows.training import Trained, train

_USUAL_S = {"check": 30.0, "instructions": 60.0, "train": 10.0}
_READY_S = 5.0


class Study:
    """Making one checks the whole protocol, and finds the first unfinished step. Steps count from 1."""

    def __init__(
        self,
        protocol: Protocol,
        options: RunOptions,
        preset: str | None = None,
        config: Path | None = None,
        overrides: Overrides | None = None,
    ) -> None:
        """The protocol's settings give way to `preset`, `config` and `overrides`, in that order."""
        if not options.subject.strip():
            raise BciError("A study keeps one subject's place from day to day. Give a code with --subject.")
        self.protocol, self._options, self._overrides = protocol, options, dict(overrides or {})
        layers = [protocol.settings, read_toml(config) if config else {}]
        self._given = {key for layer in layers for key in _keys(layer)} | set(self._overrides)
        try:
            self.settings = load_settings(preset or layers[1].get("preset") or layers[0].get("preset"))
            for layer in (*layers, self._overrides):
                self.settings = change_settings(
                    self.settings, {key: layer[key] for key in layer if key != "preset"}
                )
        except BciError as error:
            raise BciError(f'With the protocol "{protocol.name}": {error}') from None
        if "paradigm.trials_per_class" in self._overrides:
            self.protocol = protocol.with_trials(self.settings.paradigm.trials_per_class)
        self._doubts = protocol.doubts + encoding_doubts(config)
        self._seconds = self._check_steps()
        self._record = StudyRecord(options.out, options.subject.strip(), protocol)
        self.day, self.at = self._record.next_step()
        self.score: Score | None = None
        """Of the run that has just ended."""

    @property
    def is_finished(self) -> bool:
        """Whether the subject had already done every day."""
        return self.day > len(self.protocol.days)

    @property
    def steps(self) -> tuple[Step, ...]:
        """Today's."""
        return () if self.is_finished else self.protocol.days[self.day - 1]

    @property
    def step(self) -> Step | None:
        """None when the day is over."""
        return self.steps[self.at - 1] if self.at <= len(self.steps) else None

    @property
    def title(self) -> str:
        who, name, days = self._options.subject.strip(), self.protocol.name, len(self.protocol.days)
        return (
            f"{who} has finished {name}" if self.is_finished else f"{who}, {name}: day {self.day} of {days}"
        )

    def notes(self) -> list[str]:
        """What the operator should know before starting."""
        notes, runs = [*self._doubts, *self._record.problems], self._record.runs
        if self._record.protocol_has_changed():
            notes.append(
                "The protocol's file has changed since the last run. Each run keeps the one that it had."
            )
        if self.outcomes().get(self.at) == "incomplete":
            notes.append(
                f"Step {self.at} was cut short. That run is kept and marked incomplete, and the step "
                "starts afresh."
            )
        elif self.at == 1 and self.step and runs and runs[-1].folder.started.date() == date.today():
            notes.append(f"Day {self.day} begins on the same date as the day before it.")
        return notes

    def outcomes(self) -> dict[int, str]:
        """Of today's steps that were begun: done, skipped or incomplete."""
        return {step: how for (day, step), how in self._record.outcomes().items() if day == self.day}

    def seconds_of(self, at: int) -> float:
        return self._seconds[self.day - 1][at - 1]

    def seconds_left(self, of_this_step: float | None = None) -> float:
        if self.step is None:
            return 0
        later = sum(map(self.seconds_of, range(self.at + 1, len(self.steps) + 1)))
        return later + (self.seconds_of(self.at) if of_this_step is None else of_this_step)

    def go_to(self, at: int | None = None, day: int | None = None) -> None:
        """To repeat a step, or to pass over several. By default the start of that day."""
        days, day = self.protocol.days, day or self.day
        if not 1 <= day <= len(days):
            raise BciError(f"The protocol has {len(days)} days, and no day {day}. Choose one with --day.")
        if not 1 <= (at or 1) <= len(days[day - 1]):
            raise BciError(
                f"Day {day} has {len(days[day - 1])} steps, and no step {at}. See them with --plan."
            )
        self.day, self.at, self.score = day, at or 1, None

    def finish_step(self, skipped: bool = False, model: Path | None = None) -> None:
        self._record.log(self.day, self.at, skipped, model)
        self.at, self.score = self.at + 1, None

    def screens(self) -> list[Screen]:
        """What the subject sees before or during this step, page by page."""
        step, paradigm = self.step, self.settings.paradigm
        texts, notice = paradigm.texts, Screen(Phase.NOTICE, waits_for_key=True, score=self.score)
        if step is None:
            return [Screen(Phase.DONE, score=self.score)]
        if step.do == "instructions":
            tasks = (
                Screen(Phase.NOTICE, name, message=texts.instruction(name), waits_for_key=True)
                for name in paradigm.classes
            )
            return [replace(notice, message=texts.welcome), *tasks]
        if step.do == "break":
            return [Screen(Phase.REST, seconds_left=step.seconds, score=self.score)]
        if step.do in ("check", "train"):
            return [
                replace(
                    notice,
                    message=texts.checking if step.do == "check" else texts.training,
                    waits_for_key=False,
                )
            ]
        what = f"eyes_{step.eyes}" if step.do == "baseline" else RUN_KINDS[step.do]
        return [replace(notice, message=getattr(texts, f"ready_{what}"))]

    def check_source(self, layout: Layout) -> None:
        """Refuses now what a later step of today would refuse."""
        if self.settings.trigger.port:
            TriggerPort(self.settings.trigger, self.settings.paradigm.classes, monotonic).close()
        for step in self.steps[self.at - 1 :]:
            if step.do == "train":
                break
            if step.do in RUN_KINDS:
                self._plan(step, self._record.latest_model()).pipeline(layout)

    def next_run(self) -> tuple[Plan, RunOptions]:
        assert self.step
        place = StudyPlace(self.protocol.name, self.day, self.at)
        options = replace(
            self._options, is_practice=self.step.do == "practice", study=(place, self.protocol.source)
        )
        plan, seed = self._plan(self.step, self._record.latest_model()), self.settings.paradigm.seed
        # One seed for all would cue every run in the same order.
        return (
            plan if seed is None else plan.changed({"paradigm.seed": seed + 1000 * self.day + self.at})
        ), options

    def finish_run(self, outcome: Outcome) -> None:
        """A run that was cut short leaves its step to be done again."""
        self._record.look_for_runs()
        self.at, self.score = (
            self.at + outcome.is_complete,
            Score.of(outcome.decisions) if outcome.is_complete else None,
        )

    def train(self, progress: Progress = no_progress) -> tuple[Trained, Path]:
        """On the study's calibration and feedback runs. One that was cut short counts only if all were."""
        self._record.look_for_runs()
        usable = [run for run in self._record.runs if run.digest.trials and not run.folder.unfit_for_training]
        if not usable:
            raise BciError(
                "This study has no calibration or feedback run to train on. Record one, or skip this step."
            )
        runs = [run for run in usable if run.digest.complete] or usable
        # How today's signal is read says nothing about a session, which knows its own.
        reading = {
            "input.stream": None,
            "input.markers": None,
            "input.names": (),
            "input.unit": None,
            "input.sfreq": None,
        }
        trained = train([run.folder.path for run in runs], Plan(self.settings).changed(reading), progress)
        path = save_model(trained.model, self._options.out, self._options.subject)
        self.finish_step(model=path)
        return trained, path

    def show_on(self, monitor: str) -> None:
        self._options = replace(self._options, monitor=monitor)

    def exclude(self, electrodes: tuple[str, ...]) -> None:
        """From the steps to come."""
        self.settings = change_settings(self.settings, {"electrodes.exclude": electrodes})

    def _step_settings(self, step: Step) -> Settings:
        if stray := [name for name in step.settings if name not in RUN_TIME_SECTIONS]:
            raise BciError(
                f"A step can change only {listing(RUN_TIME_SECTIONS)}. Move {stray[0]} to [settings]."
            )
        own: dict[str, Any] = {"adaptation.learn": step.learn, **step.settings}
        if step.do == "baseline":
            own |= {"paradigm.display": f"eyes-{step.eyes}", "paradigm.baseline_s": step.seconds}
        elif step.do != "feedback":
            own["paradigm.display"] = "cues"
        if step.trials:
            own["paradigm.trials_per_class"] = step.trials
        return settings_for_run(self.settings, None, own)

    def _plan(self, step: Step, model: Path | None) -> Plan:
        settings = self._step_settings(step)
        if step.do != "feedback":
            return Plan(settings)
        changes = run_time_changes(
            settings, {"paradigm.trials_per_class", *self._given, *_keys(step.settings)}
        )
        if model:
            return make_plan(model, overrides=changes)
        if not isinstance(settings.features, TangentSettings) or settings.features.prior == "none":
            raise BciError('Feedback needs a model. Put a "calibrate" and a "train" step before it.')
        prior = PRIOR if settings.features.prior == "shipped" else settings.features.prior
        plan = make_plan(prior, overrides=changes | {"window": settings.window.model_dump()})
        assert plan.model
        if set(map(class_key, plan.model.classes)) != set(map(class_key, settings.paradigm.classes)):
            raise BciError(
                f'The population prior knows only {listing(plan.model.classes)}. Put a "calibrate" and a '
                '"train" step before the first feedback.'
            )
        return plan

    def _check_steps(self) -> list[list[float]]:
        """Tries every step of every day without a signal. Gives how long each will take."""
        seconds: list[list[float]] = []
        has_trials = has_model = False
        for day, steps in enumerate(self.protocol.days, 1):
            seconds.append([])
            for at, step in enumerate(steps, 1):
                try:
                    seconds[-1].append(self._check_step(step, has_trials, has_model))
                except BciError as error:
                    raise BciError(
                        f'In the protocol "{self.protocol.name}", day {day}, step {at}: {error}'
                    ) from None
                has_trials, has_model = (
                    has_trials or step.do in ("calibrate", "feedback"),
                    has_model or step.do == "train",
                )
        return seconds

    def _check_step(self, step: Step, has_trials: bool, has_model: bool) -> float:
        if step.do == "train":
            if not has_trials:
                raise BciError('There is nothing to train on yet. Put a "calibrate" step before it.')
            choose_prior(self.settings, (), self.settings.paradigm.classes)  # Refuses a missing file.
        if step.do not in RUN_KINDS:
            return _USUAL_S.get(step.do, step.seconds)
        settings = self._step_settings(step) if has_model else self._plan(step, None).settings
        if step.do == "baseline":
            return _READY_S + step.seconds
        features = settings.features
        can_learn = (
            isinstance(features, TangentSettings) and features.packet_depth and settings.is_plain_linear
        )
        if step.learn and not (can_learn and settings.vote.kind == settings.search.kind == "none"):
            raise BciError(
                f"The {settings.preset} method cannot learn during a run. Remove learn, or use the "
                "default preset."
            )
        length = CuedParadigm(as_run(settings).paradigm, step.do == "feedback", 0).seconds_left(0)
        if length == inf or settings.paradigm.display not in ("cues", "morse"):
            raise BciError("A step of a study must have cued trials and an end. Change paradigm.display.")
        return _READY_S + length


def _keys(tree: dict[str, Any]) -> list[str]:
    return [f"{name}.{key}" for name, section in tree.items() if isinstance(section, dict) for key in section]
