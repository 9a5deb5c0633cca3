from bci_realtime.cli.options import Choices, Json, ModelPath, RecordingPath
from bci_realtime.cli.output import progress, warn
from bci_realtime.cli.results import show_decisions


def decode(recording: RecordingPath, model: ModelPath, choices: Choices, json: Json = False) -> None:
    """Show the decisions that a live run would have made on a recording."""
    from bci_realtime.analysis.decoding import decode_recording
    from bci_realtime.recordings.reading import read_recording

    loaded = choices.model(model)
    with progress("Decoding") as report:
        decoded = decode_recording(read_recording(recording, loaded.settings.input), loaded, report)
    warn(*decoded.notes)
    show_decisions(decoded.decisions, loaded.classes, json)
