from typing import Annotated

from typer import Option

from bci_realtime.cli.live import Live, record_run
from bci_realtime.cli.options import Choices, Json, Network


def calibrate(
    live: Live,
    choices: Choices,
    network: Network,
    classes: Annotated[str | None, Option(metavar="left,right", help="The tasks to cue.")] = None,
    json: Json = False,
) -> None:
    """Record a cued training session."""
    plan = choices.plan(defaults=live.overrides() | ({"paradigm.classes": classes} if classes else {}))
    record_run(plan, live, json)
