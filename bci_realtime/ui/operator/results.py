"""Training and reporting, as work for a worker thread."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bci_realtime.analysis.assessment import train_and_assess
from bci_realtime.analysis.dataset import build_dataset
from bci_realtime.analysis.playback import Progress, part_of
from bci_realtime.analysis.summary import Summary
from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Recording
from bci_realtime.recordings.session_folder import RECORDING_FILE, REPORT_FILE
from bci_realtime.ui.operator.library import new_model_path
from bci_realtime.ui.operator.setup import Setup


@dataclass(frozen=True)
class Result:
    path: Path
    """The model or the report."""
    summary: Summary
    notes: tuple[str, ...] = ()


def train(setup: Setup, recordings: Sequence[Path], progress: Progress) -> Result:
    if not recordings:
        raise BciError("No session is ticked. Tick one or more, or record one under Calibrate.")
    settings = setup.settings()
    opened = [_open(path, setup, settings.input) for path in recordings]
    dataset = build_dataset(opened, settings, part_of(progress, 0, 2))
    model, summary = train_and_assess(dataset, part_of(progress, 1, 2))
    path = new_model_path(setup.folder, setup.subject)
    model.save(path)
    return Result(path, summary, (*model.training["notes"], *dataset.notes))


def report(session: Path, progress: Progress) -> Result:
    from bci_realtime.analysis.report.writing import write_session_report  # Brings in Matplotlib.

    return Result(session / REPORT_FILE, write_session_report(session, progress))


def _open(path: Path, setup: Setup, options: InputSettings) -> Recording:
    """Today's stream, unit and cap say nothing about a session that knows its own."""
    if path.is_dir() or path.name == RECORDING_FILE:
        recording = read_recording(path)
        return replace(recording, layout=recording.layout.wearing(None))
    return read_recording(path, options.model_copy(update={"stream": None}) if setup.stream else options)
