"""What a report is about: recordings, the decisions on them, and their summary."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.trials import Decision
from bci_realtime.errors import BciError
from bci_realtime.progress import Progress, no_progress, part_of
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Recording
from bci_realtime.recordings.session_folder import MODEL_FILE, SessionFolder
from bci_realtime.recordings.stored_session import StoredSession
from bci_realtime.statistics.assessment import assess_runs, train_and_assess, unvalidated
from bci_realtime.statistics.summary import Summary, summarise
from bci_realtime.training.dataset import Dataset, build_dataset
from bci_realtime.training.offline import model_of_session


@dataclass(frozen=True)
class Review:
    runs: Sequence[tuple[Recording, Sequence[Decision]]]
    summary: Summary
    settings: Settings
    channels: tuple[str, ...]
    dataset: Dataset | None
    """None where there are no cued trials to cut."""
    model: Model | None = None
    """That made every decision; None where they are cross-validated."""
    notes: Sequence[str] = ()
    session: SessionFolder | None = None


def review_training(
    recordings: Sequence[Recording], settings: Settings, progress: Progress, permutations: int = 0
) -> Review:
    dataset = build_dataset(recordings, settings, part_of(progress, 0, 2))
    notes = list(dataset.notes)
    try:
        model, summary = train_and_assess(dataset, part_of(progress, 1, 2), permutations)
        notes += model.training["notes"]
    except BciError as error:
        summary = unvalidated(dataset, str(error))
    decisions = iter(summary.decisions)
    runs = [(run.recording, [next(decisions) for _ in run.trials]) for run in dataset.runs]
    return Review(runs, summary, dataset.settings, dataset.channels, dataset, notes=notes)


def review_session(path: Path, progress: Progress, permutations: int = 0) -> Review:
    """A calibration is cross-validated; a feedback run stands by what was decided live."""
    folder = SessionFolder.open(path)
    recording = read_recording(folder.path)
    entries = sorted(StoredSession(folder.path).journal.of("decision"), key=lambda entry: entry["sample"])
    try:
        live = [Decision.from_json(entry) for entry in entries]
    except TypeError as error:
        raise BciError("The session's journal is damaged. Restore the recording from a copy.") from error
    runs = [(recording, live)]
    if folder.kind == "feedback":
        method = "the decisions made live"
        review = review_decisions(runs, model_of_session(folder), method, recording.notes, permutations)
    elif any(decision.label for decision in live):
        review = review_training([recording], folder.settings, progress, permutations)
    else:
        review = Review(
            runs,
            summarise(live, (), recording.layout.origin),
            folder.settings,
            (),
            None,
            notes=recording.notes,
        )
    return replace(review, session=folder)


def live_summaries(paths: Sequence[Path]) -> dict[str, Summary]:
    """Of those among the paths that are feedback sessions, by name."""
    sessions = [SessionFolder.open(path) for path in paths if (path / MODEL_FILE).is_file()]
    return {session.path.name: review_session(session.path, no_progress).summary for session in sessions}


def review_decisions(
    runs: Sequence[tuple[Recording, Sequence[Decision]]],
    model: Model,
    method: str,
    notes: Sequence[str],
    permutations: int,
) -> Review:
    summary, dataset = replace(assess_runs(runs, model, permutations), method=method), None
    with suppress(BciError):  # A run without cues has no trials to cut, which its report says.
        dataset = build_dataset([recording for recording, _ in runs], model.settings)
    return Review(runs, summary, model.settings, model.channels, dataset, model, notes)
