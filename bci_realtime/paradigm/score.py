"""What the subject is told about a run."""

from collections.abc import Iterable
from typing import NamedTuple

from scipy.stats import binom

from bci_realtime.decoding.trials import Decision

_ALPHA = 0.05


class Score(NamedTuple):
    correct: int
    trials: int
    is_above_chance: bool
    """By the same test as the report's, so that praise is never given for luck."""

    @classmethod
    def of(cls, decisions: Iterable[Decision]) -> "Score | None":
        scored = [each for each in decisions if each.label and each.predicted]
        if not scored:
            return None
        labels, correct = (
            [each.label for each in scored],
            sum(each.label == each.predicted for each in scored),
        )
        chance = max(map(labels.count, set(labels))) / len(labels)
        return cls(correct, len(scored), bool(binom.sf(correct - 1, len(scored), chance) <= _ALPHA))
