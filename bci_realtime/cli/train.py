from pathlib import Path
from typing import Annotated

from typer import Option

from bci_realtime.cli.options import Choices, Json, Overwrite, RecordingPaths
from bci_realtime.cli.output import progress, show, show_json, warn
from bci_realtime.cli.results import Permutations


def train(
    recordings: RecordingPaths,
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    choices: Choices,
    permutations: Permutations = 0,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Fit a model to cued recordings and say how good it is."""
    from bci_realtime.files import check_output
    from bci_realtime.workflows import training

    plan = choices.plan()
    check_output(output, overwrite)
    with progress("Training and testing") as report:
        trained = training.train(recordings, plan, report, permutations)
    model, summary = trained.model, trained.summary
    warn(*trained.notes)
    model.save(output, overwrite)
    if json:
        warn(*summary.warnings)
        show_json({"model": str(output), **model.training, "warnings": [*trained.notes, *summary.warnings]})
    else:
        show("\n".join([*summary.lines(), "", *model.training["notes"], f"Saved {output}"]))
