"""What is trained on and what is tested, for each public data set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bci_realtime.config.loading import load_settings
from bci_realtime.errors import BciError
from bci_realtime.montage import MONTAGES
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Event, Recording
from bci_realtime.training.dataset import build_dataset
from bci_realtime.training.prior import fit_prior

FISTS = {"T1": "left", "T2": "right"}
SCALP = MONTAGES["biosemi16"][2:]
MOTOR = ("C3", "Cz", "C4")
_TASKS = {"imagined": (4, 8, 12), "executed": (3, 7, 11)}


@dataclass(frozen=True)
class Fold:
    subject: str
    task: str
    """The column of the table."""
    training: list[Recording]
    test: Recording
    events: dict[str, str]
    channels: Sequence[str]
    prior: Path | None = None
    """One that has not met the subject; None for the shipped one."""

    @property
    def settings(self) -> dict[str, Any]:
        """Blink trials count for every preset, as they do for the default and the peers."""
        return {"input.events": self.events, "input.channels": self.channels, "blinks.reject": False}

    def cues(self, recording: Recording) -> list[Event]:
        return [event for event in recording.events if event.text in self.events]


def find_folds(folder: Path, scratch: Path) -> list[Fold]:
    if folds := physionet(folder, scratch) + graz(folder) + three_class(folder):
        return folds
    raise BciError(f'"{folder}" has none of the data sets. See --help for the names of their files.')


def physionet(folder: Path, scratch: Path) -> list[Fold]:
    """Each run by the subject's other two of that task, with a prior from the other subjects."""
    paths = {
        path.stem: path for path in sorted(folder.rglob("S???R??.edf"), key=lambda path: -path.stat().st_size)
    }
    numbers = [number for task in _TASKS.values() for number in task]
    subjects = sorted({name[:4] for name in paths if all(f"{name[:4]}R{n:02}" in paths for n in numbers)})
    if len(subjects) < 2:
        return []
    runs = {s: {n: read_recording(paths[f"{s}R{n:02}"]) for n in numbers} for s in subjects}
    settings = load_settings(overrides={"input.events": FISTS, "input.channels": SCALP})
    everyone = build_dataset([run for own in runs.values() for run in own.values()], settings)
    for subject in subjects:
        others = tuple(run for run in everyone.runs if not run.recording.path.name.startswith(subject))
        fit_prior(replace(everyone, runs=others))[0].save(scratch / subject)
    return [
        Fold(subject, task, [own[n] for n in three if n != test], own[test], FISTS, SCALP, scratch / subject)
        for subject, own in runs.items()
        for task, three in _TASKS.items()
        for test in three
    ]


def graz(folder: Path) -> list[Fold]:
    """Each later day by those before it."""
    folds, hands = [], {"left": "left", "right": "right"}
    for first in sorted(folder.rglob("B0?01.edf")):
        days = [read_recording(first.with_stem(f"{first.stem[:3]}0{day}")) for day in (1, 2, 3)]
        folds += [Fold(first.stem[:3], f"Graz day {n + 1}", days[:n], days[n], hands, MOTOR) for n in (1, 2)]
    return folds


def three_class(folder: Path) -> list[Fold]:
    """One person: each run by the other five."""
    runs = [read_recording(path) for path in sorted(folder.rglob("run[1-6].edf"))]
    events = {name: name for name in ("left", "right", "feet")}
    return [
        Fold("one", "three classes", [run for run in runs if run is not test], test, events, MOTOR)
        for test in runs
    ]
