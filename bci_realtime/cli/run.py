from typing import Annotated, Any

from typer import Option

from bci_realtime.cli.live import Live, record_run
from bci_realtime.cli.options import Choices, Deciding, Json, ModelPath, Network


def run(
    model: ModelPath,
    live: Live,
    deciding: Deciding,
    choices: Choices,
    network: Network,
    free: Annotated[bool, Option("--free", help="No cues: only the running scores.")] = False,
    morse: Annotated[
        bool, Option("--morse", help="Spell freely until stopped, with a three-class model.")
    ] = False,
    spell: Annotated[str | None, Option(metavar="TEXT", help="Cue the Morse code of this text.")] = None,
    json: Json = False,
) -> None:
    """Record a live feedback run."""
    overrides: dict[str, Any] = live.overrides()
    if free:
        overrides["paradigm.display"] = "free"
    if morse or spell:
        overrides |= {"paradigm.display": "morse", "paradigm.spell": spell or ""}
    plan = choices.plan(model, deciding.overrides())
    if morse and not spell and live.trials is None and plan.stored:
        overrides["paradigm.endless"] = (
            plan.settings.paradigm.trials_per_class == plan.stored.paradigm.trials_per_class
        )
    record_run(plan.changed(overrides), live, json)
