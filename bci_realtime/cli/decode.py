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
    from bci_realtime.analysis.assessment import assess_decisions
    from bci_realtime.analysis.decoding import decode_recording
    from bci_realtime.recordings.reading import read_recording

    loaded = choices.model(model)
    with progress("Decoding") as report:
        opened = read_recording(recording, loaded.settings.input)
        decoded = decode_recording(opened, loaded, report)
    summary = assess_decisions(opened, decoded.decisions, loaded, permutations)
    warn(*(note for note in decoded.notes if note not in summary.warnings))
    show_decisions(decoded.decisions, loaded.classes, json, summary=summary)
