"""Benimeli and Sharman's tables: each session against each other, and cross-validation within each."""

from statistics import mean, stdev

from bci_realtime.progress import Progress, part_of
from bci_realtime.statistics.performance import accuracy_of
from bci_realtime.statistics.tables import Cell, Figure, Table, share
from bci_realtime.training.dataset import Dataset
from bci_realtime.training.folds import by_class, by_run, can_validate, shuffled_folds
from bci_realtime.training.validation import cross_validate, decide, each_run, fit_on


def session_table(dataset: Dataset, folds: int, repeats: int, progress: Progress) -> Table:
    """With no `repeats`, it leaves out the cross-validation."""
    rows: list[list[Cell]] = []
    for number, own in enumerate(each_run(dataset)):
        row: list[Cell] = [f"{number + 1}: {own.runs[0].recording.path.name}"]
        row += _tested_on_each(dataset, number, all(by_class(own)))
        if repeats:
            row += _repeated(own, folds, repeats, part_of(progress, number, len(dataset.runs)))
        rows.append(row)
        progress((number + 1) / len(dataset.runs))
    heads = ["Trained on", *(f"Tested on {number + 1}" for number in range(len(rows)))]
    note = "Figures in brackets are training accuracy, which says nothing about new trials."
    if repeats:
        heads += [f"{folds}-fold × {repeats}", "± SD"]
        note += " The SD is between shuffles of the same trials: it is not a confidence interval."
    features = dataset.settings.features.kind
    names = {"dwt": "wavelet (DWT) coefficients", "time": "time-domain samples"}
    return Table(
        f"Session by session with {names.get(features, f'{features} features')}, %", heads, rows, note
    )


def _tested_on_each(dataset: Dataset, trained_on: int, has_every_class: bool) -> list[Figure]:
    runs = by_run(dataset)
    if not has_every_class:
        return [share(None)] * len(runs)
    decoder = fit_on(dataset, runs[trained_on])
    cells = [share(accuracy_of(decide(dataset, decoder, run).values())) for run in runs]
    cells[trained_on] = cells[trained_on]._replace(text=f"({cells[trained_on]})")
    return cells


def _repeated(dataset: Dataset, folds: int, repeats: int, progress: Progress) -> list[Figure]:
    accuracies = []
    for seed in range(repeats if can_validate(dataset) else 0):
        found = cross_validate(
            dataset, shuffled_folds(dataset, folds, seed), part_of(progress, seed, repeats)
        )
        if (accuracy := accuracy_of(found)) is not None:
            accuracies.append(accuracy)
    return [
        share(mean(accuracies) if accuracies else None),
        share(stdev(accuracies) if accuracies[1:] else None),
    ]
