"""The decisions that a live run would have made on a recording."""

from dataclasses import dataclass

from bci_realtime.analysis.playback import Progress, feed, find_cues, fingerprint, no_progress
from bci_realtime.config.settings import Settings
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.decoding.trials import Decision
from bci_realtime.recordings.recording import Event, Recording


@dataclass(frozen=True)
class Decoded:
    decisions: list[Decision]
    notes: tuple[str, ...]


def decode_recording(recording: Recording, model: Model, progress: Progress = no_progress) -> Decoded:
    cues = find_cues(recording, model.settings, model.classes)
    return decode_cues(recording, cues, model.settings, model, progress)


def decode_cues(
    recording: Recording, cues: list[Event], settings: Settings, model: Model | None, progress: Progress
) -> Decoded:
    pipeline = Pipeline(recording.layout, settings, model)
    chunks = feed(recording, cues, pipeline.wiring, pipeline.epochs, progress)
    decisions = [decision for chunk in chunks for decision in pipeline.push(chunk)] + pipeline.finish()
    notes = recording.notes + pipeline.notes
    if model:
        notes += model.check_labels(cue.label for cue in cues) + model.check_unseen(fingerprint(recording))
    return Decoded(decisions, notes)
