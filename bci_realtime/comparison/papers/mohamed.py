"""Mohamed and others' rates, and how they rise when overlapping segments may fall in different folds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_realtime.comparison.papers.task_groups import NEIGHBOURS_NOTE
from bci_realtime.config.loading import change_settings
from bci_realtime.decoding.voting.rounds import RoundsDecoder
from bci_realtime.errors import BciError
from bci_realtime.progress import Progress, no_progress, part_of
from bci_realtime.statistics.performance import Performance
from bci_realtime.statistics.tables import Cell, Table, share
from bci_realtime.training.dataset import Dataset
from bci_realtime.training.fitting import check_trainable
from bci_realtime.training.folds import Fold, shuffled_folds
from bci_realtime.training.validation import cross_validate

BY_TRIAL, BY_SEGMENT = "whole trials", "single segments (leaks)"
PAPER_FOLDS = (10, 15, 20)


def compare_splits(
    dataset: Dataset, n_folds: int, seed: int = 0, progress: Progress = no_progress
) -> dict[str, Performance]:
    """How well single segments are classified, by what the random folds are dealt."""
    segments, owners = _segment_dataset(dataset)

    def of(places: Sequence[int]) -> tuple[int, ...]:
        return tuple(np.flatnonzero(np.isin(owners, places)).tolist())

    splits = {
        BY_TRIAL: [Fold(of(fold.train), of(fold.test)) for fold in shuffled_folds(dataset, n_folds, seed)],
        BY_SEGMENT: list(shuffled_folds(segments, n_folds, seed)),
    }
    results = {}
    for index, (name, folds) in enumerate(splits.items()):
        decisions = cross_validate(segments, folds, part_of(progress, index, len(splits)))
        if performance := Performance.of(decisions, dataset.classes):
            results[name] = performance
    return results


def leak_table(
    dataset: Dataset, progress: Progress = no_progress, counts: Sequence[int] = PAPER_FOLDS
) -> Table:
    rows: list[Sequence[Cell]] = []
    for index, count in enumerate(counts):
        for name, result in compare_splits(dataset, count, 0, part_of(progress, index, len(counts))).items():
            rates = result.true_positive_rates, result.false_positive_rates
            means = (share(float(np.mean(list(each.values())))) for each in rates)
            rows.append((name, count, result.n, share(result.accuracy), *means))
    return Table(
        "Single segments, with and without the leak",
        ("Folds are dealt", "Folds", "Segments", "Accuracy %", "TP rate %", "FP rate %"),
        rows,
        "Only whole trials say what a live run will do. The rates are means over the classes.",
    )


def _segment_dataset(dataset: Dataset) -> tuple[Dataset, list[int]]:
    """A dataset whose trials are the first round's segments, and the place of the trial that each is from."""
    if dataset.settings.vote.kind == "none":
        raise BciError(
            "This method does not cut trials into segments, so nothing can leak. Use --preset mohamed, "
            "or add --set vote.kind=mean --set vote.segments_s=1."
        )
    check_trainable(dataset.classes, dataset.trials)
    cutting = RoundsDecoder(dataset.settings, dataset.channels)
    runs, owners, place = [], [], 0
    for run in dataset.runs:
        segments = []
        for trial in run.trials:
            if trial.rejected is None:
                measures = cutting.segments(0, cutting.rounds[0].decoder, trial.measure)
                segments += [replace(trial, measure=measure) for measure in measures]
                owners += [place] * len(measures)
            place += 1
        runs.append(replace(run, trials=tuple(segments)))
    plain = change_settings(dataset.settings, {"vote.kind": "none", "search.kind": "none"})
    return replace(dataset, settings=plain, runs=tuple(runs)), owners


def rates_table(dataset: Dataset, progress: Progress, counts: Sequence[int] = PAPER_FOLDS) -> Table:
    """Mohamed's: rates are averaged over the classes, weighted by their trials."""
    rows: list[list[Cell]] = []
    for done, count in enumerate(counts):
        folds = shuffled_folds(dataset, count, seed=0)
        found = Performance.of(cross_validate(dataset, folds, part_of(progress, done, len(counts))), ())
        if found:
            cued = dict(zip(found.classes, found.confusion.sum(axis=1).tolist(), strict=True))
            rates = [
                share(sum(rate * cued[name] for name, rate in each.items()) / found.n)
                for each in (found.true_positive_rates, found.false_positive_rates)
            ]
            rows.append([len(folds), found.n, found.correct, found.n - found.correct, *rates])
    heads = ["Folds", "Trials", "Correct", "Wrong", "True positive rate", "False positive rate"]
    return Table("Cross-validation with whole trials shuffled, %", heads, rows, NEIGHBOURS_NOTE)
