"""Measures the published methods on PhysioNet's left and right fist imagery, leaving one run out.

Usage: python scripts/presets.py FOLDER [--variants] [--leak] [--subjects N]
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

from bci_realtime.comparison.papers.mohamed import PAPER_FOLDS, compare_splits
from bci_realtime.config.loading import load_settings
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Recording
from bci_realtime.training.dataset import Dataset, build_dataset
from bci_realtime.training.folds import default_split
from bci_realtime.training.validation import cross_validate

RUNS = ("R04", "R08", "R12")
# Every trial is scored, so that the methods meet the same trials.
PROTOCOL = {"input.events": "T1=left,T2=right", "blinks.reject": False}
PRESETS = ("benimeli", "yang", "costantini", "mohamed", "elbahy")
VARIANTS: Sequence[tuple[str, dict[str, Any]]] = (
    ("benimeli", {"features.kind": "time"}),
    ("yang", {"vote.kind": "none"}),
    ("costantini", {"features.kind": "band-mean"}),
    ("mohamed", {"classifier.kind": "svm"}),
    ("mohamed", {"classifier.kind": "rbf-network"}),
    ("elbahy", {"lowpass.hz": 100}),
    ("elbahy", {"classifier.kind": "mlp"}),
    ("elbahy", {"features.kind": "fft-top"}),
    ("elbahy", {"features.kind": "pca"}),
)
Subject = Sequence[Recording]


def datasets(subjects: Sequence[Subject], preset: str, overrides: dict[str, Any]) -> list[Dataset]:
    settings = load_settings(preset, overrides=PROTOCOL | overrides)
    return [build_dataset(recordings, settings) for recordings in subjects]


def mean_and_error(shares: Sequence[float]) -> str:
    error = np.std(shares, ddof=1) / np.sqrt(len(shares)) if len(shares) > 1 else np.nan
    return f"{100 * np.mean(shares):.1f} ± {100 * error:.1f}"


def accuracy_row(subjects: Sequence[Subject], preset: str, overrides: dict[str, Any]) -> str:
    name = " ".join([preset, *(f"{key}={value}" for key, value in overrides.items())])
    right, undecided = [], []
    for dataset in track(
        datasets(subjects, preset, overrides), name, console=Console(stderr=True), transient=True
    ):
        decisions = cross_validate(dataset, default_split(dataset).folds)
        right.append(float(np.mean([each.predicted == each.label for each in decisions])))
        undecided.append(float(np.mean([each.predicted is None for each in decisions])))
    decided = 100 * np.mean(right) / (1 - np.mean(undecided))
    return f"| {name} | {mean_and_error(right)} | {100 * np.mean(undecided):.1f} | {decided:.1f} |"


def print_leak(subjects: Sequence[Subject]) -> None:
    print("\n| mohamed's 1 s segments | Folds | Folds are dealt | Right, % |\n|---|---|---|---|")
    for overlap, counts in ((0.5, PAPER_FOLDS), (0.9375, PAPER_FOLDS[:1])):
        cut = datasets(subjects, "mohamed", {"vote.overlap": overlap})
        for count in counts:
            results = [compare_splits(dataset, count) for dataset in cut]
            for way in results[0]:
                accuracy = mean_and_error([result[way].accuracy for result in results])
                print(f"| overlap {overlap} | {count} | {way} | {accuracy} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds files named like S001R04.edf")
    parser.add_argument("--variants", action="store_true", help="also each paper's other stages")
    parser.add_argument("--leak", action="store_true", help="also mohamed with and without the leak")
    parser.add_argument("--subjects", type=int, help="only the first so many")
    options = parser.parse_args()
    firsts = sorted(options.folder.rglob(f"S*{RUNS[0]}.edf"))[: options.subjects]
    if not firsts:
        parser.error(f"there is no file like S001{RUNS[0]}.edf in {options.folder}")
    subjects = [
        [read_recording(first.with_name(first.name.replace(RUNS[0], run))) for run in RUNS]
        for first in firsts
    ]
    print(f"Mean ± standard error over {len(subjects)} subjects.\n")
    print("| Method | Right, % | Undecided, % | Right of decided, % |\n|---|---|---|---|")
    for preset in PRESETS:
        variants = [overrides for name, overrides in VARIANTS if name == preset and options.variants]
        for overrides in ({}, *variants):
            print(accuracy_row(subjects, preset, overrides), flush=True)
    if options.leak:
        print_leak(subjects)


if __name__ == "__main__":
    main()
