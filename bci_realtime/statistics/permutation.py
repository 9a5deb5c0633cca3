"""Permutation tests (Ojala and Garriga, 2010, "Permutation tests for studying classifier performance")."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_realtime.decoding.trials import Decision
from bci_realtime.progress import Progress
from bci_realtime.statistics.performance import accuracy_of
from bci_realtime.training.dataset import Dataset
from bci_realtime.training.folds import by_run, can_validate, default_split
from bci_realtime.training.validation import cross_validate, with_trials


@dataclass(frozen=True)
class Permutation:
    shuffles: int
    p_value: float
    mean_accuracy: float
    """With the labels shuffled."""

    @classmethod
    def of(cls, accuracy: float, shuffled: Sequence[float]) -> "Permutation":
        """The true labelling counts as one of the shuffles, so p is never 0."""
        as_good = sum(other >= accuracy for other in shuffled)
        return cls(len(shuffled), (1 + as_good) / (1 + len(shuffled)), float(np.mean(shuffled)))


def shuffle_labels(dataset: Dataset, random: np.random.Generator) -> Dataset:
    """Within each run; or, where each run holds one class, between whole runs."""
    trials, runs = dataset.trials, [run for run in by_run(dataset) if run]
    labels = [[trials[place].label for place in run] for run in runs]
    if all(len(set(run)) == 1 for run in labels):
        others = random.permutation(len(runs))
        labels = [labels[other][:1] * len(run) for run, other in zip(runs, others, strict=True)]
    for run, run_labels in zip(runs, labels, strict=True):
        for place, other in zip(run, random.permutation(len(run)), strict=True):
            trials[place] = replace(trials[place], label=run_labels[other])
    return with_trials(dataset, trials)


def permute_training(dataset: Dataset, accuracy: float, shuffles: int, progress: Progress) -> Permutation:
    """Repeats the whole cross-validation, training included, on shuffled labels."""
    random, shuffled = np.random.default_rng(0), list[float]()
    while len(shuffled) < shuffles:
        if can_validate(other := shuffle_labels(dataset, random)):
            shuffled.append(accuracy_of(cross_validate(other, default_split(other).folds)) or 0.0)
            progress(len(shuffled) / shuffles)
    return Permutation.of(accuracy, shuffled)


def permute_decisions(decisions: Sequence[Decision], shuffles: int) -> Permutation:
    """For a model that never saw these labels, whose decisions therefore stay as they are."""
    labels, predicted = np.array([(d.label, d.predicted) for d in decisions if d.label and d.predicted]).T
    random = np.random.default_rng(0)
    shuffled = [float(np.mean(random.permutation(labels) == predicted)) for _ in range(shuffles)]
    return Permutation.of(float(np.mean(labels == predicted)), shuffled)
