from pathlib import Path
from typing import Annotated

from typer import Option

from bci_realtime.cli.options import Choices, Json, Overwrite, RecordingPaths
from bci_realtime.cli.output import progress, show, show_json, warn
from bci_realtime.origin import describe_origin


def prior(
    recordings: RecordingPaths,
    output: Annotated[Path, Option("--output", "-o", metavar="PRIOR", help="The prior file to write.")],
    choices: Choices,
    credit: Annotated[str, Option(metavar="TEXT", help="Whose recordings these are; kept in the file.")] = "",
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Fit a population prior to many people's recordings of two classes."""
    from bci_realtime.files import check_output
    from bci_realtime.workflows.training import train_prior

    plan = choices.plan()
    check_output(output, overwrite)
    with progress("Reading") as report:
        fitted, notes = train_prior(recordings, plan, credit, report)
    warn(*notes, *[f"The data are {describe_origin(fitted.origin)}."] * bool(fitted.origin))
    fitted.save(output, overwrite)
    if json:
        facts = fitted.model_dump(include={"classes", "channels", "mirrored", "n_trials", "origin"})
        show_json({"prior": str(output), "n_recordings": len(fitted.fingerprints), **facts})
        return
    show(
        f"Saved {output}: {' against '.join(fitted.classes)} on {len(fitted.channels)} electrodes, "
        f"from {fitted.n_trials} trials in {len(fitted.fingerprints)} recordings.\n"
        f'To blend it in: bci train ... --set features.prior="{output}"\n'
        f'To use it alone: bci run --model "{output}"'
    )
