from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_realtime.cli.options import Choices, Json, Overwrite, RecordingPath
from bci_realtime.cli.output import progress, show, show_json, warn
from bci_realtime.errors import BciError

if TYPE_CHECKING:
    from bci_realtime.config.settings import Settings
    from bci_realtime.decoding.model import Model
    from bci_realtime.recordings.recording import Recording


class Format(StrEnum):
    bdf = "bdf"
    fif = "fif"
    bids = "bids"
    csv = "csv"


def export(
    recording: RecordingPath,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .bdf, .fif or .csv file, or a BIDS folder.")
    ],
    choices: Choices,
    kind: Annotated[Format | None, Option("--format", help="Where the name of OUT does not say.")] = None,
    model: Annotated[str | None, Option(metavar="MODEL", help="CSV: add this model's decisions.")] = None,
    subject: Annotated[str, Option(metavar="LABEL", help="BIDS: the subject.")] = "01",
    task: Annotated[str, Option(metavar="LABEL", help="BIDS: the task.")] = "bci",
    session: Annotated[str | None, Option(metavar="LABEL", help="BIDS: the session.")] = None,
    run: Annotated[int | None, Option(metavar="N", min=0, help="BIDS: the run.")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Convert a recording to BDF+, FIF or EEG-BIDS, or list its trials as CSV."""
    from bci_realtime.files import check_output, new_file, writing_errors
    from bci_realtime.recordings.export.prepared import prepare
    from bci_realtime.recordings.export.spreadsheet import write_trials
    from bci_realtime.recordings.reading import find_file, read_recording

    kind = _choose_format(output, kind)
    if model and kind != Format.csv:
        raise BciError(
            "A model's decisions go in a table of trials. Export to a .csv file, or leave out --model."
        )
    with writing_errors(output):
        if output.exists() and output.samefile(find_file(recording)):
            raise BciError(f'"{output}" is the recording itself. Choose another name.')
        if kind != Format.bids:
            check_output(output, overwrite)
    loaded = choices.model(model) if model else None
    settings = loaded.settings if loaded else choices.settings()
    opened = read_recording(recording, settings.input)
    notes = list(opened.notes)
    with progress("Exporting") as report, writing_errors(output):
        if kind == Format.csv:
            write_trials(output, _trials(opened, settings, loaded, notes), overwrite)
        elif kind == Format.bids:
            from bci_realtime.recordings.export.bids import BidsName, write_bids

            name = BidsName(subject, task, session, run)
            notes += write_bids(prepare(opened, settings.input), output, name, overwrite, report)
        else:
            if kind == Format.bdf:
                from bci_realtime.recordings.export.bdf import write_bdf as write
            else:
                from bci_realtime.recordings.export.fif import write_fif as write

            with new_file(output, overwrite) as scratch:
                notes += write(prepare(opened, settings.input), scratch, report)
    warn(*notes)
    if json:
        show_json({"output": str(output), "format": kind.value, "notes": list(dict.fromkeys(notes))})
    else:
        show(f"Saved {output}")


def _choose_format(output: Path, given: Format | None) -> Format:
    named = {".bdf": Format.bdf, ".fif": Format.fif, ".csv": Format.csv}.get(output.suffix.lower())
    if given is None and named is None and output.suffix and not output.is_dir():
        raise BciError(
            f"There is no export to {output.suffix}. End the name in .bdf, .fif or .csv, or give a folder "
            "with --format bids."
        )
    kind = given or named or Format.bids
    if (named and named != kind) or (kind == Format.fif and output.suffix != ".fif"):
        ending = "be a folder" if kind == Format.bids else f"end in .{kind}"
        raise BciError(f'For {kind.upper()}, "{output}" must {ending}. Choose another name.')
    return kind


def _trials(
    recording: "Recording", settings: "Settings", model: "Model | None", notes: list[str]
) -> list[dict[str, Any]]:
    """A model's decisions, or else those that a session made live, or else just the cues."""
    from bci_realtime.analysis.decoding import decode_recording
    from bci_realtime.analysis.playback import find_cues
    from bci_realtime.recordings.formats.xdf import SESSION_FORMAT
    from bci_realtime.recordings.stored_session import StoredSession

    if model:
        decoded = decode_recording(recording, model)
        notes += decoded.notes
        return [decision.as_json() for decision in decoded.decisions]
    is_session = recording.format == SESSION_FORMAT
    decisions = StoredSession(recording.path).journal.of("decision") if is_session else []
    decided = {decision["sample"]: decision for decision in decisions}
    try:
        cues = find_cues(recording, settings, settings.paradigm.classes)
    except BciError:
        if settings.input.events or not recording.events:
            raise
        cues = [replace(event, label=event.text) for event in recording.events]
        notes.append("Every event is listed, as none is known to be a cue. Choose the cues with --events.")
    return [
        {"onset_s": cue.sample / recording.layout.sfreq, "sample": cue.sample, "rejected": cue.void}
        | decided.get(cue.sample, {})
        | {"label": cue.label}
        for cue in cues
    ]
