from bci_realtime.cli.options import Choices, Json, ModelPath, RecordingPath
from bci_realtime.cli.output import progress, warn
from bci_realtime.cli.results import Permutations, show_decisions


def decode(
    recording: RecordingPath,
    model: ModelPath,
    choices: Choices,
    permutations: Permutations = 0,
    json: Json = False,
) -> None:
    """Show the decisions that a live run would have made on a recording."""
    from bci_realtime.workflows import decoding

    plan = choices.plan(model)
    with progress("Decoding") as report:
        decoded = decoding.decode(recording, plan, report)
    warn(*decoded.notes)
    show_decisions(decoded.decisions, decoded.model.classes, decoded.assess(permutations), json)
