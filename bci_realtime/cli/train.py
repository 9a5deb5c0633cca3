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
    from bci_realtime.analysis.assessment import train_and_assess
    from bci_realtime.analysis.dataset import read_dataset
    from bci_realtime.files import check_output

    settings = choices.settings()
    check_output(output, overwrite)
    with progress("Reading") as report:
        dataset = read_dataset(recordings, settings, report)
    warn(*dataset.notes)
    with progress("Training and testing") as report:
        model, summary = train_and_assess(dataset, report, permutations)
    model.save(output, overwrite)
    if json:
        warn(*summary.warnings)
        show_json({"model": str(output), **model.training, "warnings": [*dataset.notes, *summary.warnings]})
    else:
        show("\n".join([*summary.lines(), "", *model.training["notes"], f"Saved {output}"]))
