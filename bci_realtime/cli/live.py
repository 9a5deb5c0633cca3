"""What the commands that make a live run share."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_realtime.cli.options import Duration
from bci_realtime.cli.output import progress, tell, warn
from bci_realtime.cli.results import show_decisions
from bci_realtime.errors import BciError

if TYPE_CHECKING:
    from bci_realtime.analysis.summary import Summary
    from bci_realtime.config.settings import Settings
    from bci_realtime.decoding.model import Model
    from bci_realtime.session.run import Outcome, Run

Driver = Callable[["Run", Callable[[], bool]], bool]
Headless = Annotated[bool, Option("--headless", help="No window.")]
Out = Annotated[Path, Option(metavar="DIR", help="Where session folders go.")]


@dataclass(frozen=True)
class Live:
    subject: Annotated[str, Option(metavar="CODE", help="Who is recorded; part of the folder's name.")] = ""
    out: Out = Path("sessions")
    trials: Annotated[int | None, Option(metavar="N", help="Trials per class.")] = None
    seed: Annotated[int | None, Option(help="Fixes the order of trials and the pauses.")] = None
    duration: Duration = None
    external_cues: Annotated[
        bool, Option("--external-cues", help="Take cues from a marker stream or the trigger channel.")
    ] = False
    headless: Headless = False
    full_screen: Annotated[bool, Option("--full-screen", help="Fill the subject's monitor.")] = False
    no_publish: Annotated[bool, Option("--no-publish", help="Open no LSL outlet.")] = False
    no_report: Annotated[bool, Option("--no-report", help="Write no report afterwards.")] = False

    def overrides(self) -> dict[str, Any]:
        given = {
            "paradigm.trials_per_class": self.trials,
            "paradigm.seed": self.seed,
            "paradigm.full_screen": self.full_screen or None,
            "live.publish": False if self.no_publish else None,
        }
        return {key: value for key, value in given.items() if value is not None}


def choose_driver(headless: bool, settings: "Settings") -> Driver:
    if headless:
        from bci_realtime.session.headless import drive_headless

        return drive_headless
    from bci_realtime.ui.preflight import require_display

    require_display()
    from bci_realtime.ui.subject_run import check_window, drive_with_window

    check_window(settings.paradigm)
    return drive_with_window


def record_run(settings: "Settings", model: "Model | None", live: Live, json: bool) -> None:
    from bci_realtime.session.run import Run, RunOptions
    from bci_realtime.streams.connect import open_source

    drive = choose_driver(live.headless, settings)
    options = RunOptions(live.out, live.subject, live.external_cues, live.duration)
    with closing(open_source(settings)) as source:
        outcome, _ = conduct(Run(source, settings, model, options), drive)
    conclude(outcome, model.classes if model else (), json, report=not live.no_report)


def conduct(run: "Run", drive: Driver) -> tuple["Outcome", bool]:
    """Drives a run to its end, or to Ctrl-C, telling the terminal what happens. Also says if it got there."""
    from bci_realtime.session.headless import interruption

    layout = run.acquisition.layout
    tell(
        f'Recording "{layout.name}" ({len(layout.channels)} channels, {layout.sfreq:g} Hz) '
        f"in {run.folder.path}"
    )
    if run.cue_source:
        tell(f"Listening for cues on {run.cue_source}.")
    tell("Ctrl-C ends the run and keeps everything.")
    warnings_told = trials_told = 0

    def tell_news() -> None:
        nonlocal warnings_told, trials_told
        for warning in run.warnings[warnings_told:]:
            warnings_told += 1
            warn(warning)
        for decision in run.decisions[trials_told:]:
            trials_told += 1
            result = (
                f"rejected ({decision.rejected})" if decision.rejected else decision.predicted or "recorded"
            )
            tell(f"Trial {trials_told}: {decision.label or 'free'} -> {result}")

    with interruption() as interrupted:

        def carry_on() -> bool:
            tell_news()
            return not interrupted.is_set()

        try:
            finished = drive(run, carry_on)
        finally:
            outcome = run.stop()
    tell_news()
    return outcome, finished


def write_report(outcome: "Outcome") -> "Summary | None":
    """The recording is safe by now, so a report that fails is worth no more than a warning."""
    try:
        from bci_realtime.analysis.report.writing import write_session_report

        with progress("Writing the report") as report:
            return write_session_report(outcome.folder.path, progress=report)
    except Exception as error:
        warn(f"The session is saved, but its report could not be made: {error}")
        return None


def conclude(
    outcome: "Outcome",
    classes: tuple[str, ...],
    json: bool,
    extra: dict[str, Any] | None = None,
    report: bool = True,
) -> None:
    extra = {"session": str(outcome.folder.path), "warnings": outcome.warnings, **(extra or {})}
    if outcome.spelled is not None:
        extra["spelled"] = outcome.spelled
        tell(f"Spelled: {outcome.spelled}")
    tell(f"Saved {outcome.folder.path}")
    summary = write_report(outcome) if report and not outcome.error else None
    show_decisions(outcome.decisions, classes, json, extra, summary)
    if summary:
        tell(f"Report: {outcome.folder.report}")
    if outcome.error:
        raise BciError(outcome.error)
