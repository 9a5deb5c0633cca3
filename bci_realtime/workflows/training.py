"""Trains a subject's model, or a population prior, from recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

from bci_realtime.decoding.learning.prior import Prior
from bci_realtime.decoding.model import Model
from bci_realtime.errors import BciError
from bci_realtime.progress import Progress, no_progress, part_of
from bci_realtime.statistics.assessment import train_and_assess
from bci_realtime.statistics.summary import Summary
from bci_realtime.training.dataset import Dataset, build_dataset
from bci_realtime.training.prior import fit_prior
from bci_realtime.workflows.planning import Plan, Readable


@dataclass(frozen=True)
class Trained:
    model: Model
    summary: Summary
    notes: tuple[str, ...]
    """On how the recordings were understood."""


def train(
    recordings: Sequence[Readable], plan: Plan, progress: Progress = no_progress, permutations: int = 0
) -> Trained:
    dataset = _cut_trials(recordings, plan, part_of(progress, 0, 2))
    return Trained(*train_and_assess(dataset, part_of(progress, 1, 2), permutations), dataset.notes)


def train_prior(
    recordings: Sequence[Readable], plan: Plan, credit: str, progress: Progress = no_progress
) -> tuple[Prior, list[str]]:
    """Also gives what the user should be told."""
    dataset = _cut_trials(recordings, plan, progress)
    prior, notes = fit_prior(dataset, credit)
    return prior, [*dataset.notes, *dataset.doubts, *notes]


def _cut_trials(recordings: Sequence[Readable], plan: Plan, progress: Progress) -> Dataset:
    if not recordings:
        raise BciError("There is nothing to train on. Give at least one recording.")
    return build_dataset(plan.open_all(recordings), plan.settings, progress)
