"""Yang, Nakayama and Hirano's tables: what the search chose in each fold, and the vote over 2, 5 and 10 s."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast, get_args

from bci_realtime.config.voting import Caution
from bci_realtime.decoding.trials import ABSTAINED
from bci_realtime.decoding.voting.counting import threshold_shares, vote, votes_to_exceed
from bci_realtime.decoding.voting.rounds import RoundsDecoder
from bci_realtime.decoding.voting.search import search_space
from bci_realtime.decoding.voting.segments import Cutter, cutters, window_length
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.progress import Progress, no_progress
from bci_realtime.statistics.summary import Summary
from bci_realtime.statistics.tables import Cell, Table, share
from bci_realtime.training.dataset import Dataset
from bci_realtime.training.folds import FEWEST_PER_CLASS, can_validate, default_split
from bci_realtime.training.validation import fit_on

_PAPER_SPANS_S = (2.0, 5.0, 10.0)


class _Scored(NamedTuple):
    target: int
    rounds: Sequence[Array]
    """(n_segments, n_classes) of scores for each round."""


def grouping_tables(dataset: Dataset, progress: Progress = no_progress) -> list[Table]:
    """The paper's Table III if there is a search, and its Table II if votes are counted."""
    settings, trials, space = dataset.settings, dataset.trials, search_space(dataset.settings)
    if not space and settings.vote.kind != "count":
        raise BciError(
            "This method has neither a search nor a vote. Use --preset yang, "
            "or add --set search.kind=stepwise or --set vote.kind=count."
        )
    if not can_validate(dataset):
        raise BciError(f"It takes {FEWEST_PER_CLASS} usable trials each of two or more classes. Record more.")
    split = default_split(dataset)
    choices: list[list[Cell]] = []
    scored = []
    for number, fold in enumerate(split.folds, 1):
        decoder = cast(RoundsDecoder, fit_on(dataset, fold.train))
        choices += [
            [number, decoder.seconds(each), *map(str, each.choice.values())] for each in decoder.rounds
        ]
        for trial in (trials[place] for place in fold.test):
            rounds = list(decoder.segment_scores(trial.measure, trial.context))
            scored.append(_Scored(dataset.classes.index(str(trial.label)), rounds))
        progress(number / len(split.folds))
    tables = []
    if space:
        note = f"Folds: {split.description}. Each search saw only its fold's training trials."
        tables.append(Table("What the search chose", ("Fold", "Segments", *space), choices, note))
    if settings.vote.kind == "count":
        heads = ("Span", "Caution", "Votes to exceed", "Spans", "Pc %", "Pe %", "Rc %")
        note = "Right (Pc) and wrong (Pe) of all spans, right of those decided (Rc). Spans overlap by half."
        tables.append(
            Table("The vote, by span and threshold", heads, list(_vote_rows(dataset, scored)), note)
        )
    return tables


def _vote_rows(dataset: Dataset, scored: Sequence[_Scored]) -> Iterator[list[Cell]]:
    settings, rate_hz = dataset.settings, dataset.settings.signal.rate_hz
    whole, rounds = window_length(settings), cutters(settings)
    longest = max(cutter.length for cutter in rounds)
    for span in sorted({max(longest, min(whole, round(span_s * rate_hz))) for span_s in _PAPER_SPANS_S}):
        n_votes = [len(cutter.starts(span)) for cutter in rounds]
        voters = [
            [
                _ending_by(cutter, whole, start + span, count)
                for cutter, count in zip(rounds, n_votes, strict=True)
            ]
            for start in Cutter(span, span / 2).starts(whole)
        ]
        for caution in get_args(Caution):
            rule = settings.vote.model_copy(update={"caution": caution, "thresholds": ()})
            shares = threshold_shares(rule, n_votes, len(dataset.classes))
            results = [
                (target, vote((each[part] for each, part in zip(scores, parts, strict=True)), shares))
                for target, scores in scored
                for parts in voters
            ]
            decided = [lead.argmax() == target for target, lead in results if lead is not None]
            right, total = int(sum(decided)), len(results)
            needs = ", ".join(f"{votes_to_exceed(s, n)}/{n}" for s, n in zip(shares, n_votes, strict=True))
            rates = right / total, (len(decided) - right) / total, right / len(decided) if decided else None
            yield [f"{span / rate_hz:.3g} s", caution, needs, total, *map(share, rates)]


def _ending_by(cutter: Cutter, whole: int, end: int, count: int) -> slice:
    """The last `count` segments of a window that end by that sample, give or take one for rounding."""
    stop = max(count, int((cutter.starts(whole) + cutter.length <= end + 1).sum()))
    return slice(stop - count, stop)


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
