"""The decisions that a live run would have made on a recording."""

from dataclasses import dataclass

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.learner import Learner
from bci_realtime.decoding.model import Model, load_model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.decoding.trials import Decision
from bci_realtime.progress import Progress, no_progress
from bci_realtime.recordings.recording import Event, Recording
from bci_realtime.recordings.session_folder import SessionFolder
from bci_realtime.training.playback import feed, find_cues


@dataclass(frozen=True)
class Decoded:
    decisions: list[Decision]
    notes: tuple[str, ...]
    learner: Learner | None


def decode_recording(recording: Recording, model: Model, progress: Progress = no_progress) -> Decoded:
    cues = find_cues(recording, model.settings, model.classes)
    today = model.on_day(recording.started) if model.settings.adaptation.learn else model
    return decode_cues(recording, cues, model.settings, today, progress)


def decode_cues(
    recording: Recording, cues: list[Event], settings: Settings, model: Model | None, progress: Progress
) -> Decoded:
    pipeline = Pipeline(recording.layout, settings, model)
    chunks = feed(recording, cues, pipeline, progress)
    decisions = [decision for chunk in chunks for decision in pipeline.push(chunk)] + pipeline.finish()
    notes = recording.notes + pipeline.notes
    if model:
        notes += model.check_labels(cue.label for cue in cues)
    return Decoded(decisions, notes, pipeline.learner)


def model_of_session(folder: SessionFolder) -> Model:
    """As a feedback run used it. The cap is the recording's: the first release could store another here."""
    return load_model(folder.model).with_settings(overrides={"input.montage": None})
