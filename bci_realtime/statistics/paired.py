"""Whether one method is better than another on the same subjects, or on the same trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Difference:
    n: int
    mean: float
    """The first method's accuracy less the second's."""
    interval: tuple[float, float]
    better: int
    worse: int
    p_value: float


def over_subjects(pairs: Sequence[tuple[float, float]]) -> Difference:
    """Wilcoxon's signed-rank test and Student's 95% interval, from two or more pairs of accuracies."""
    # Rounded, so that equal differences tie in rank.
    gains = np.round([first - second for first, second in pairs], 12)
    return _difference(gains, float(stats.wilcoxon(gains[gains != 0]).pvalue) if gains.any() else 1.0)


def over_trials(pairs: Sequence[tuple[bool, bool]]) -> Difference:
    """McNemar's exact test, from two or more pairs of right or wrong."""
    gains = np.array([int(first) - int(second) for first, second in pairs])
    better, split = int(np.sum(gains > 0)), int(np.count_nonzero(gains))
    return _difference(gains, float(stats.binomtest(better, split).pvalue) if split else 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Corrects for making several comparisons (Holm, 1979)."""
    corrected, floor = list(p_values), 0.0
    for rank, place in enumerate(np.argsort(p_values)):
        corrected[place] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[place]))
    return corrected


def _difference(gains: np.ndarray, p_value: float) -> Difference:
    n, mean = len(gains), float(gains.mean())
    margin = float(stats.t.ppf(0.975, n - 1) * gains.std(ddof=1)) / sqrt(n)
    interval = max(-1.0, mean - margin), min(1.0, mean + margin)
    return Difference(n, mean, interval, int(np.sum(gains > 0)), int(np.sum(gains < 0)), p_value)
