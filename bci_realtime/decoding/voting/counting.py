"""Yang, Nakayama and Hirano's vote: a strict round among short segments, then a milder one among longer."""

from collections.abc import Iterable, Sequence

import numpy as np

from bci_realtime.config.voting import VoteSettings
from bci_realtime.decoding.classifiers.base import leads
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError

# The paper's numbers of votes over 2, 5 and 10 s, and their thresholds, among five classes.
_PAPER_CLASSES = 5
_FIRST_ROUND = (19, 49, 99), (10, 25, 50)
_LAST_ROUND = {
    "low": ((7, 19, 39), (3, 6, 11)),
    "medium": ((7, 19, 39), (4, 8, 14)),
    "high": ((7, 19, 39), (5, 10, 17)),
}


def threshold_shares(settings: VoteSettings, n_votes: Sequence[int], n_classes: int) -> list[float]:
    """The share of each round's votes that a winner must exceed.

    The paper's shares are interpolated for other numbers of votes. For other numbers of classes they stay
    as far along the way from chance to unanimity, or two classes would pass nearly every first round.
    """
    for threshold, count in zip(settings.thresholds, n_votes, strict=False):
        if threshold >= count:
            raise BciError(f"No class can get over {threshold} of {count} votes. Lower vote.thresholds.")
    if settings.thresholds:
        return [threshold / count for threshold, count in zip(settings.thresholds, n_votes, strict=True)]
    tables = [_FIRST_ROUND] * (len(n_votes) - 1) + [_LAST_ROUND[settings.caution]]
    shares = [
        float(np.interp(count, counts, np.divide(thresholds, counts)))
        for count, (counts, thresholds) in zip(n_votes, tables, strict=True)
    ]
    return [1 - (1 - share) * (1 - 1 / n_classes) / (1 - 1 / _PAPER_CLASSES) for share in shares]


def votes_to_exceed(share: float, n_votes: int) -> int:
    return int(share * n_votes + 1e-9)


def vote(rounds: Iterable[Array], shares: Sequence[float]) -> Array | None:
    """Takes (n_segments, n_classes) of scores for each round, and no more rounds than it needs.

    Returns each class's lead as a share of the deciding round's votes, or None if no round has a winner.
    """
    for scores, share in zip(rounds, shares, strict=True):
        votes = np.bincount(scores.argmax(axis=1), minlength=scores.shape[1])
        lead = leads(votes[None] / len(scores))[0]
        if lead.max() > 0 and votes.max() > votes_to_exceed(share, len(scores)):
            return lead
    return None
