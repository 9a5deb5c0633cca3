"""The ways in which the papers behind the presets tested their methods."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from bci_realtime.analysis.dataset import Dataset
from bci_realtime.analysis.folds import can_validate, holdout, repetition_folds, shuffled_folds
from bci_realtime.analysis.performance import Performance, percent
from bci_realtime.analysis.playback import Progress, part_of
from bci_realtime.analysis.summary import Summary
from bci_realtime.analysis.tables import Cell, Figure, Table, share
from bci_realtime.analysis.validation import (
    accuracy_of,
    cross_validate,
    decide,
    each_run,
    fit_on,
    only_classes,
)
from bci_realtime.decoding.trials import ABSTAINED, Decision

_RESULT_HEADS = ("Tested", "Accuracy", "95% interval", "Beats chance from")
_NEIGHBOURS = "Neighbouring trials fall on both sides of a split, which can flatter."
_BEST_ROW = "The best of many rows is partly luck: confirm it on a new recording."


def vote_table(summary: Summary) -> Table:
    """Yang's figures, from the usual cross-validation."""
    correct, decided = (found.correct, found.n) if (found := summary.performance) else (0, 0)
    counts = [correct, decided - correct, summary.rejections.by_reason[ABSTAINED]]
    return Table(
        "Correct, wrong and abstained, %",
        ["Trials", "Correct", "Wrong", "Abstained", *summary.vote],
        [[sum(counts), *counts, *map(share, summary.vote.values())]],
        "Pc and Pe are the shares of correct and wrong trials; Rc = Pc / (Pc + Pe).",
    )


def split_table(dataset: Dataset, progress: Progress) -> Table:
    """Costantini's: the last quarter of each task is tested, in each session that has trials enough."""
    groups = _task_groups(dataset.classes, [2])
    rows: list[list[Cell]] = []
    for done, tasks in enumerate(groups, 1):
        chosen = only_classes(dataset, tasks)
        seen, unseen = list[Decision](), list[Decision]()
        for part in each_run(chosen) if all(map(can_validate, each_run(chosen))) else [chosen]:
            fold = holdout(part, 0.25)
            decoder = fit_on(part, fold.train)
            seen += decide(part, decoder, fold.train).values()
            unseen += decide(part, decoder, fold.test).values()
        rows.append([" / ".join(tasks), *_result(unseen), share(accuracy_of(seen))])
        progress(done / len(groups))
    heads = ["Tasks", *_RESULT_HEADS, "Training accuracy"]
    return Table("Trained on 75%, tested on the last 25%, %", heads, rows, _BEST_ROW if rows[1:] else "")


def rates_table(dataset: Dataset, progress: Progress, counts: Sequence[int] = (10, 15, 20)) -> Table:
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
    return Table("Cross-validation with whole trials shuffled, %", heads, rows, _NEIGHBOURS)


def subsets_table(dataset: Dataset, progress: Progress, sizes: Sequence[int] = (3, 4, 5)) -> Table:
    """Elbahy's: one trial of each task is left out in turn. With no `sizes`, only all the tasks together."""
    groups = _task_groups(dataset.classes, sizes)
    rows: list[list[Cell]] = []
    for done, tasks in enumerate(groups):
        chosen = only_classes(dataset, tasks)
        decisions = cross_validate(chosen, repetition_folds(chosen), part_of(progress, done, len(groups)))
        rows.append([" / ".join(tasks), *_result(decisions)])
    note = f"{_NEIGHBOURS} {_BEST_ROW}" if rows[1:] else _NEIGHBOURS
    return Table("Leaving out one trial of each task in turn, %", ["Tasks", *_RESULT_HEADS], rows, note)


def _task_groups(classes: tuple[str, ...], sizes: Iterable[int]) -> list[tuple[str, ...]]:
    """Every choice of so many tasks, and last all of them."""
    return list(dict.fromkeys([*(group for size in sizes for group in combinations(classes, size)), classes]))


def _result(decisions: Iterable[Decision]) -> list[Cell]:
    if (found := Performance.of(decisions, ())) is None:
        return [0, *[Figure(None, "n/a")] * 3]
    return [found.n, share(found.accuracy), " to ".join(map(percent, found.interval)), share(found.threshold)]
