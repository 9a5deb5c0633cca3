"""Our presets beside pyRiemann's pipelines, on left and right hand runs of PhysioNet's motor imagery data.

    python scripts/accuracy.py FOLDER

FOLDER holds S001R04.edf and so on, at any depth. Each run is decoded in turn by a model of the subject's
other two runs of that task, and a prior from the other subjects. docs/accuracy.md has the results.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from bci_realtime.cli.output import progress, show_table
from bci_realtime.config.loading import DEFAULT_PRESET, load_settings
from bci_realtime.config.settings import Settings
from bci_realtime.decoding.channels import find_channels
from bci_realtime.errors import BciError
from bci_realtime.montage import MONTAGES
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Event, Recording
from bci_realtime.training.dataset import build_dataset
from bci_realtime.training.fitting import train_model
from bci_realtime.training.offline import decode_recording
from bci_realtime.training.prior import fit_prior
from bci_realtime.workflows.planning import make_plan

TASKS = {"imagined": (4, 8, 12), "executed": (3, 7, 11)}
EVENTS = {"T1": "left", "T2": "right"}
SCALP = MONTAGES["biosemi16"][2:]
# Blink trials count for every preset, as they do for the default and the peers.
PROTOCOL = {"input.events": EVENTS, "input.channels": SCALP, "blinks.reject": False}
PEERS: dict[str, Callable[[], Any]] = {
    "CSP + LDA": lambda: make_pipeline(Covariances("oas"), CSP(6), LinearDiscriminantAnalysis()),
    "tangent + logistic": lambda: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    "tangent + SVM": lambda: make_pipeline(Covariances("oas"), TangentSpace(), SVC(kernel="linear")),
}


@dataclass(frozen=True)
class Fold:
    subject: str
    task: str
    training: list[Recording]
    test: Recording
    prior: Path


Method = Callable[[Fold], Sequence[str | None]]
"""Gives the class decided for each cue of the test run, or None."""


def cues(recording: Recording) -> list[Event]:
    return [event for event in recording.events if event.text in EVENTS]


def ours(fold: Fold, preset: str = DEFAULT_PRESET, n_trials: int = 30, **changes: Any) -> list[str | None]:
    """What `bci train` and `bci decode` do, on the first `n_trials` of the training runs."""
    if n_trials == 0:
        model = make_plan(fold.prior, overrides=PROTOCOL | changes).model
        assert model
    else:
        prior = {"features.prior": str(fold.prior)} if preset == DEFAULT_PRESET else {}
        settings = load_settings(preset, overrides=PROTOCOL | prior | changes)
        model = train_model(build_dataset(list(first_trials(fold.training, n_trials)), settings))
    return [decision.predicted for decision in decode_recording(fold.test, model).decisions]


def ours_on_a_new_cap(fold: Fold, **changes: Any) -> list[str | None]:
    """A stand-in for another day: in the test run, each electrode's gain is off by about 15%."""
    test = fold.test
    gains = np.random.default_rng(list(test.path.name.encode())).lognormal(
        0, 0.15, (len(test.layout.names), 1)
    )
    scaled = replace(test, read=lambda start, stop, picks: gains[list(picks)] * test.read(start, stop, picks))
    return ours(replace(fold, test=scaled), **changes)


def first_trials(recordings: Sequence[Recording], wanted: int) -> Iterator[Recording]:
    for recording in recordings:
        if kept := cues(recording)[:wanted]:
            yield replace(recording, events=tuple(kept))
            wanted -= len(kept)


def peer(fold: Fold, name: str, start_s: float) -> list[str]:
    def epochs(recording: Recording) -> Iterator[Any]:
        sfreq = recording.layout.sfreq
        raw = recording.read(
            0, recording.n_samples, find_channels(recording.layout, SCALP, "the protocol needs")
        )
        band = signal.sosfilt(signal.butter(4, (8, 30), "bandpass", fs=sfreq, output="sos"), raw - raw[:, :1])
        for cue in cues(recording):
            yield band[:, cue.sample + round(start_s * sfreq) : cue.sample + round(2.5 * sfreq)]

    training = np.array([epoch for run in fold.training for epoch in epochs(run)])
    labels = [EVENTS[cue.text] for run in fold.training for cue in cues(run)]
    return list(PEERS[name]().fit(training, labels).predict(np.array(list(epochs(fold.test)))))


def methods(presets: Sequence[str], details: bool) -> dict[str, Method]:
    """The default preset first."""
    table: dict[str, Method] = {name: partial(ours, preset=name) for name in (DEFAULT_PRESET, *presets)}
    for start_s in (0.5, 0.25):
        table |= {
            f"pyRiemann {name}, from {start_s} s": partial(peer, name=name, start_s=start_s) for name in PEERS
        }
    table |= {f"{n} calibration trials": partial(ours, n_trials=n) for n in (0, 10, 20)}
    if not details:
        return table
    variants: dict[str, dict[str, Any]] = {
        "no prior": {"features.prior": "none"},
        "no re-centring": {"adaptation.recentre": False},
        "no bias correction": {"adaptation.bias_rate": 0},
        "window from 0.5 s": {"window.start_s": 0.5},
        "average reference": {"signal.reference": "average"},
        "no occipital electrodes": {"input.channels": [name for name in SCALP if name[0] != "O"]},
        "no frontal or temporal electrodes": {"input.channels": [name for name in SCALP if name[0] in "CPO"]},
        "only those": {"input.channels": [name for name in SCALP if name[0] in "FT"]},
        "C3, Cz and C4 only": {"input.channels": ["C3", "Cz", "C4"]},
        "blink trials rejected": {"blinks.reject": True},
        "blink trials rejected at 100 µV": {"blinks.reject": True, "blinks.threshold_uv": 100},
    }
    table |= {name: partial(ours, **changes) for name, changes in variants.items()}
    table["new gains"] = ours_on_a_new_cap
    table["new gains, no re-centring"] = partial(ours_on_a_new_cap, **variants["no re-centring"])
    return table


def make_folds(folder: Path, scratch: Path) -> list[Fold]:
    settings = load_settings(overrides=PROTOCOL)
    paths = {path.stem: path for path in folder.rglob("S???R??.edf")}
    numbers = [number for task in TASKS.values() for number in task]
    subjects = sorted({name[:4] for name in paths if all(f"{name[:4]}R{n:02}" in paths for n in numbers)})
    if len(subjects) < 2:
        raise BciError(
            f'"{folder}" needs runs {sorted(numbers)} of two or more subjects, named like S001R04.edf.'
        )
    runs = {s: {n: read_recording(paths[f"{s}R{n:02}"], settings.input) for n in numbers} for s in subjects}
    write_priors([run for own in runs.values() for run in own.values()], subjects, settings, scratch)
    return [
        Fold(subject, task, [own[n] for n in three if n != test], own[test], scratch / subject)
        for subject, own in runs.items()
        for task, three in TASKS.items()
        for test in three
    ]


def write_priors(recordings: list[Recording], subjects: list[str], settings: Settings, scratch: Path) -> None:
    everyone = build_dataset(recordings, settings)
    for subject in subjects:
        others = tuple(run for run in everyone.runs if not run.recording.path.name.startswith(subject))
        fit_prior(replace(everyone, runs=others))[0].save(scratch / subject)


def score(method: Method, folds: Sequence[Fold]) -> dict[str, list[float]]:
    """Percentages, one per subject. Accuracy is over the trials that were decided."""
    tallies: dict[str, dict[str, list[bool]]] = {}
    for fold in folds:
        labels = [EVENTS[cue.text] for cue in cues(fold.test)]
        repeats = [False, *(before == label for before, label in pairwise(labels))]
        try:
            decided = method(fold)
        except BciError as error:
            print(f"{fold.test.path.name} counts as undecided: {error}", file=sys.stderr)
            decided = [None] * len(labels)
        for label, predicted, repeat in zip(labels, decided, repeats, strict=True):
            outcomes = {"undecided": predicted is None}
            if predicted is not None:
                outcomes |= dict.fromkeys([fold.task, *["repeats"] * repeat], predicted == label)
            for column, outcome in outcomes.items():
                tallies.setdefault(column, {}).setdefault(fold.subject, []).append(outcome)
    return {
        column: [100 * float(np.mean(own)) for own in tally.values()] for column, tally in tallies.items()
    }


def report(results: dict[str, dict[str, list[float]]]) -> None:
    def mean(values: Any) -> str:
        return f"{np.mean(values):.1f} ± {stats.sem(values):.1f}"

    rows = [
        (
            name,
            *(mean(result[column]) for column in (*TASKS, "repeats")),
            f"{np.mean(result['undecided']):.0f}",
            f"{max(result['undecided']):.0f}",
        )
        for name, result in results.items()
    ]
    heads = ("Method", "Imagined", "Executed", "Cue repeats the last", "Undecided", "Worst subject")
    show_table(heads, rows, "Per cent, mean ± standard error over subjects")
    for task in TASKS:
        best = max(
            (name for name in results if name.startswith("pyRiemann")),
            key=lambda name: np.mean(results[name][task]),
        )
        lead = np.subtract(results[DEFAULT_PRESET][task], results[best][task])
        print(f"Lead over {best}, {task}: {mean(lead)}; ahead for {(lead > 0).sum()} of {len(lead)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--presets", nargs="*", default=["benimeli"], help="others to run beside the default")
    parser.add_argument(
        "--details", action="store_true", help="also change one setting of the default at a time"
    )
    parser.add_argument("--json", action="store_true", help="every subject's figures, in place of the table")
    options = parser.parse_args()
    table, results = methods(options.presets, options.details), {}
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1), progress("Decoding") as advance:
        folds = make_folds(options.folder, Path(scratch))
        for name, method in table.items():
            results[name] = score(method, folds)
            advance(len(results) / len(table))
    if options.json:
        print(json.dumps(results, indent=1))
    else:
        report(results)


if __name__ == "__main__":
    try:
        main()
    except BciError as problem:
        sys.exit(f"Error: {problem}")
