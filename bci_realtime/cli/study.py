from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bci_realtime.cli.live import Live, conclude_run, conduct, find_monitor, kept_awake
from bci_realtime.cli.options import Choices, Json, Network
from bci_realtime.cli.output import progress, show, show_json, tell, warn
from bci_realtime.errors import BciError

if TYPE_CHECKING:
    from bci_realtime.session.headless import Stage
    from bci_realtime.session.run import Outcome
    from bci_realtime.workflows.connecting import Connection
    from bci_realtime.workflows.studying import Study

_KEYS = "In the subject's window: Space goes on, N skips the next step, R goes back one, Escape ends for now."


def study(
    protocol: Annotated[
        str, Argument(metavar="PROTOCOL", help="A TOML file, or quick-start, five-days or benimeli.")
    ],
    live: Live,
    choices: Choices,
    network: Network,
    plan: Annotated[
        bool, Option("--plan", help="Check the protocol and show the next day, but do not start.")
    ] = False,
    day: Annotated[int | None, Option(min=1, metavar="N", help="This day, rather than the next.")] = None,
    step: Annotated[
        int | None, Option(min=1, metavar="N", help="Start at this step, to repeat or skip.")
    ] = None,
    json: Json = False,
) -> None:
    """Lead through a subject's next day of a protocol, from its first unfinished step."""
    from bci_realtime.study.protocol import load_protocol
    from bci_realtime.workflows.connecting import Connection
    from bci_realtime.workflows.planning import Plan
    from bci_realtime.workflows.running import RunOptions
    from bci_realtime.workflows.studying import Study

    options = RunOptions(live.out, live.subject, live.external_cues, live.duration)
    overrides = live.overrides() | choices.overrides()
    found = Study(load_protocol(protocol), options, choices.preset, choices.config, overrides)
    if day or step:
        found.go_to(step, day)
    (tell if json else show)("\n".join(_plan_lines(found)))
    warn(*found.notes())
    outcomes: list[Outcome] = []
    try:
        if found.step and not plan:
            with _stage(found, live.headless) as stage, Connection(Plan(found.settings)) as connection:
                found.check_source(connection.layout)
                _lead(found, connection, stage, outcomes)
    finally:
        if found.step and not plan:
            tell(f"Day {found.day} is not over. The same command goes on from step {found.at}.")
    runs = [_conclude(outcome, not live.no_report) for outcome in outcomes]
    if json:
        place = {"day": min(found.day, len(found.protocol.days)), "next_step": found.step and found.at}
        show_json({"protocol": found.protocol.name, "subject": live.subject, **place, "runs": runs})
    elif outcomes and not found.step:
        show(f'Day {found.day} is over. To see how it is going: bci progress "{live.out}"')


def _plan_lines(study: "Study") -> Iterator[str]:
    yield (
        f"{study.title}."
        if study.is_finished
        else f"{study.title}: about {ceil(study.seconds_left() / 60)} min to go."
    )
    outcomes = study.outcomes()
    for at, step in enumerate(study.steps, 1):
        yield f"{'>' if at == study.at else ' '} {at:2}  {step.title:<40}{outcomes.get(at, '')}".rstrip()


@contextmanager
def _stage(study: "Study", headless: bool) -> Iterator["Stage"]:
    from bci_realtime.session.headless import HeadlessStage
    from bci_realtime.streams.lsl.library import LslClock
    from bci_realtime.system.console import interruption

    with interruption() as interrupted:
        if headless:
            with kept_awake():
                yield HeadlessStage(LslClock(), interrupted.is_set)
            return
        study.show_on(find_monitor(study.settings))
        from bci_realtime.ui.subject_run import window_stage

        with window_stage(study.settings.paradigm, interrupted.is_set) as stage:
            tell(_KEYS)
            yield stage


def _lead(study: "Study", connection: "Connection", stage: "Stage", outcomes: list["Outcome"]) -> None:
    while step := study.step:
        connection.watch(find_blinks=False)
        tell(
            f"Step {study.at} of {len(study.steps)}: {step.title}. About "
            f"{ceil(study.seconds_left() / 60)} min to go."
        )
        answer = next((each for each in map(stage.show, study.screens()) if each != "go"), "go")
        if answer == "end":
            return
        if answer == "skip":
            study.finish_step(skipped=True)
        elif answer == "back":
            study.go_to(max(1, study.at - 1))
        elif step.do == "check":
            stage.work(lambda: _check(connection))
            study.finish_step()
        elif step.do == "train":
            stage.work(lambda: _train(study))
        elif step.do in ("instructions", "break"):
            study.finish_step()
        else:
            outcome, finished = conduct(connection.prepare_run(*study.next_run()), stage.drive)
            outcomes.append(outcome)
            study.finish_run(outcome)
            if outcome.error:
                raise BciError(outcome.error)
            if not (finished and outcome.is_complete):
                return
    stage.show(study.screens()[0])


def _check(connection: "Connection") -> None:
    from bci_realtime.dsp.quality import CHECK_S
    from bci_realtime.workflows.checking import check_live

    check, facts = check_live(connection, CHECK_S)
    faulty = {name: verdict for name, verdict in check.electrodes.items() if not verdict.ok}
    warn(*(f"{name}: {verdict.detail}. {verdict.remedy}" for name, verdict in faulty.items()), *check.notes)
    warn(*(str(finding) for finding in facts.findings().values() if not finding.ok))
    tell(f"{len(check.electrodes) - len(faulty)} of {len(check.electrodes)} electrodes are good.")


def _train(study: "Study") -> None:
    with progress("Training and testing") as report:
        trained, path = study.train(report)
    warn(*trained.notes, *trained.summary.warnings)
    tell(f"{trained.summary.verdict}\nSaved {path}")


def _conclude(outcome: "Outcome", report: bool) -> dict[str, Any]:
    """Left until the day is over, so that the subject does not wait for reports."""
    summary, folder = conclude_run(outcome, report).summary, outcome.folder
    if outcome.decisions:
        tell(f"{folder.path.name}: {summary.verdict}")
        warn(*summary.warnings)
    facts = {"session": str(folder.path), "kind": folder.kind, "complete": outcome.is_complete}
    return facts | {"warnings": outcome.warnings, "summary": summary.as_json()}
