"""The statistics of one confusion matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import log2
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom

from bci_realtime.decoding.trials import Decision
from bci_realtime.statistics.intervals import wilson_interval

ALPHA = 0.05


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.0%}"


@dataclass(frozen=True, eq=False)
class Performance:
    """Of one trial or more."""

    classes: tuple[str, ...]
    confusion: NDArray[np.int64]
    """(cued, decided) counts."""

    @classmethod
    def of(cls, decisions: Iterable[Decision], classes: Sequence[str]) -> "Performance | None":
        """Counts trials that were both cued and decided. A cue that the model does not know is an error."""
        pairs = [(d.label, d.predicted) for d in decisions if d.label is not None and d.predicted is not None]
        names = tuple(dict.fromkeys([*classes, *(name for pair in pairs for name in pair)]))
        confusion = np.zeros((len(names), len(names)), dtype=np.int64)
        for label, predicted in pairs:
            confusion[names.index(label), names.index(predicted)] += 1
        return cls(names, confusion) if pairs else None

    @property
    def n(self) -> int:
        return int(self.confusion.sum())

    @property
    def correct(self) -> int:
        return int(self.confusion.trace())

    @property
    def accuracy(self) -> float:
        return self.correct / self.n

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.correct, self.n)

    @property
    def chance(self) -> float:
        """What always naming the commonest class gets, which no other way of guessing beats."""
        return int(self.confusion.sum(axis=1).max()) / self.n

    @property
    def p_value(self) -> float:
        """How often guessing does this well."""
        return float(binom.sf(self.correct - 1, self.n, self.chance))

    @property
    def threshold(self) -> float | None:
        """The lowest accuracy that guessing reaches at most one time in 20; None if even 100% is not that.

        Müller-Putz, Scherer, Brunner, Leeb and Pfurtscheller (2008), "Better than random?", IJBEM 10(1).
        """
        unlikely = np.flatnonzero(binom.sf(np.arange(self.n + 1) - 1, self.n, self.chance) <= ALPHA)
        return int(unlikely[0]) / self.n if len(unlikely) else None

    @property
    def beats_chance(self) -> bool:
        return self.p_value <= ALPHA

    @property
    def kappa(self) -> float | None:
        """Cohen's."""
        expected = int(self.confusion.sum(axis=0) @ self.confusion.sum(axis=1)) / self.n**2
        return (self.accuracy - expected) / (1 - expected) if expected < 1 else None

    @property
    def true_positive_rates(self) -> dict[str, float]:
        """For each class that was cued, the share of its trials that were got right."""
        cued, hits = self.confusion.sum(axis=1), self.confusion.diagonal()
        return {name: float(hits[i] / cued[i]) for i, name in enumerate(self.classes) if cued[i]}

    @property
    def false_positive_rates(self) -> dict[str, float]:
        """For each class, the share of the other classes' trials that were taken for it."""
        others = self.n - self.confusion.sum(axis=1)
        taken = self.confusion.sum(axis=0) - self.confusion.diagonal()
        return {name: float(taken[i] / others[i]) for i, name in enumerate(self.classes) if others[i]}

    @property
    def balanced_accuracy(self) -> float:
        return float(np.mean(list(self.true_positive_rates.values())))

    @property
    def bits_per_trial(self) -> float:
        """Wolpaw et al. (2002), Clinical Neurophysiology 113(6); 0 where guessing would do as well."""
        if self.accuracy <= self.chance:
            return 0.0
        right, n_classes = self.accuracy, len(self.true_positive_rates)
        wrong = (1 - right) * log2((1 - right) / (n_classes - 1)) if right < 1 else 0.0
        return log2(n_classes) + right * log2(right) + wrong

    def as_json(self) -> dict[str, Any]:
        return {
            "scored": self.n,
            "correct": self.correct,
            "accuracy": self.accuracy,
            "confidence_interval": list(self.interval),
            "balanced_accuracy": self.balanced_accuracy,
            "chance": self.chance,
            "chance_threshold": self.threshold,
            "p_value": self.p_value,
            "kappa": self.kappa,
            "confusion": {
                cued: dict(zip(self.classes, row, strict=True))
                for cued, row in zip(self.classes, self.confusion.tolist(), strict=True)
            },
        }


def accuracy_of(decisions: Iterable[Decision]) -> float | None:
    performance = Performance.of(decisions, ())
    return performance.accuracy if performance else None
