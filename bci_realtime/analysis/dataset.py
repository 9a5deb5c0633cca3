"""The labelled trials of several recordings, cut once and shared by training and every fold."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

from bci_realtime.analysis.playback import Progress, feed, find_cues, fingerprint, no_progress, part_of
from bci_realtime.config.loading import change_settings
from bci_realtime.config.settings import Settings
from bci_realtime.decoding.adapted import adaptations
from bci_realtime.decoding.assembly import build_decoder
from bci_realtime.decoding.channels import choose_scalp, wire
from bci_realtime.decoding.epochs import Epocher
from bci_realtime.decoding.trials import Trial
from bci_realtime.errors import BciError
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Event, Recording

# Below this an event's duration is that of a trigger pulse, and a window is too short to be of use.
_SHORTEST_TRIAL_S = 0.5


@dataclass(frozen=True)
class Run:
    recording: Recording
    trials: tuple[Trial, ...]
    """In order of time, rejected ones included."""


@dataclass(frozen=True)
class Dataset:
    settings: Settings
    """As used: the window may have been shortened."""
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    runs: tuple[Run, ...]
    notes: tuple[str, ...]

    @property
    def trials(self) -> list[Trial]:
        return [trial for run in self.runs for trial in run.trials]


def read_dataset(paths: Sequence[Path], settings: Settings, progress: Progress = no_progress) -> Dataset:
    return build_dataset([read_recording(path, settings.input) for path in paths], settings, progress)


def build_dataset(
    recordings: Sequence[Recording], settings: Settings, progress: Progress = no_progress
) -> Dataset:
    _refuse_copies(recordings)
    cues = [
        [cue for cue in find_cues(recording, settings, settings.paradigm.classes) if cue.label is not None]
        for recording in recordings
    ]
    settings, notes = _fit_window(settings, recordings, cues)
    notes += adaptations(settings, min(recording.layout.sfreq for recording in recordings))
    channels = choose_scalp(recordings[0].layout, settings)
    wirings = [wire(recording.layout, settings, channels) for recording in recordings]
    runs = []
    for index, (recording, wiring) in enumerate(zip(recordings, wirings, strict=True)):
        epochs = Epocher(settings, wiring, recording.layout.sfreq, build_decoder(settings, channels))
        chunks = feed(recording, cues[index], wiring, epochs, part_of(progress, index, len(recordings)))
        trials = [trial for chunk in chunks for trial in epochs.push(chunk)] + epochs.finish()
        runs.append(Run(recording, tuple(trials)))
        notes += [*recording.notes, *wiring.notes]
    labels = {str(cue.label) for run_cues in cues for cue in run_cues}
    asked = tuple(dict.fromkeys(settings.input.events.values()))
    notes += [f'No event was found for the class "{name}".' for name in asked if name not in labels]
    order = dict.fromkeys([*asked, *settings.paradigm.classes, *sorted(labels)])
    classes = tuple(name for name in order if name in labels)
    return Dataset(settings, channels, classes, tuple(runs), tuple(dict.fromkeys(notes)))


def _refuse_copies(recordings: Sequence[Recording]) -> None:
    seen: dict[str, Recording] = {}
    for recording in recordings:
        if (key := fingerprint(recording)) in seen:
            raise BciError(
                f'"{seen[key].path}" and "{recording.path}" hold the same signal, and testing on a copy '
                "of the training data flatters the accuracy. Give each recording once."
            )
        seen[key] = recording


def _fit_window(
    settings: Settings, recordings: Sequence[Recording], cues: Sequence[Sequence[Event]]
) -> tuple[Settings, list[str]]:
    """Ends the window with the recordings' trials, where those are shorter than the method's."""
    lengths: list[float] = []
    for recording, run_cues in zip(recordings, cues, strict=True):
        stated = [cue.duration_s for cue in run_cues if cue.duration_s >= _SHORTEST_TRIAL_S]
        spacing = [(b.sample - a.sample) / recording.layout.sfreq for a, b in pairwise(run_cues)]
        lengths += [median(stated or spacing)] if stated or spacing else []
    window = settings.window
    length = round(min(lengths, default=window.end_s), 2)
    if length >= window.end_s - 0.05:
        return settings, []
    lasts = f"Trials last {length:g} s, but the window ends {window.end_s:g} s after the cue"
    if length < max(window.start_s, 0) + _SHORTEST_TRIAL_S:
        return settings, [f"{lasts}, so windows overlap and accuracy cannot be trusted."]
    return change_settings(settings, {"window.end_s": length}), [f"{lasts}: it was shortened to fit."]
