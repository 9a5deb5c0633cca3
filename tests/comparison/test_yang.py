import numpy as np
import pytest

from bci_realtime.comparison.papers.yang import grouping_tables
from bci_realtime.decoding.trials import Trial
from bci_realtime.errors import BciError
from bci_realtime.training.folds import default_split
from bci_realtime.training.validation import cross_validate, fit_on, with_trials
from tests.methods import QUICK_SEARCH, simulated_dataset

FEW = QUICK_SEARCH | {"input.channels": "C3,Cz,C4", "search.max_segments": 60, "vote.max_segments": 200}


def test_the_whole_window_at_the_presets_caution_is_the_cross_validation():
    dataset = simulated_dataset("yang", FEW, cue_s=5.0, strength=0.2)
    choices, votes = grouping_tables(dataset)
    folds = default_split(dataset).folds
    assert choices.heads[2:] == ("wavelet", "level", "sigma", "c") and len(choices.rows) == 2 * len(folds)
    assert [(row[0], row[3]) for row in votes.rows] == [("2 s", 4 * 12)] * 3 + [("5 s", 12)] * 3
    decisions = cross_validate(dataset, folds)
    right = np.mean([each.predicted == each.label for each in decisions])
    wrong = np.mean([each.predicted not in (None, each.label) for each in decisions])
    assert votes.values()[3][4:] == pytest.approx([right, wrong, right / (right + wrong)])


def test_the_test_trials_have_no_say_in_the_search():
    dataset = simulated_dataset("yang", FEW)
    fold = default_split(dataset).folds[-1]
    blanked = (Trial(0, 0, "left") if n in fold.test else trial for n, trial in enumerate(dataset.trials))
    seen, unseen = (fit_on(each, fold.train) for each in (dataset, with_trials(dataset, blanked)))
    assert [each.choice for each in seen.rounds] == [each.choice for each in unseen.rounds]


def test_a_method_without_search_or_vote_is_refused():
    with pytest.raises(BciError, match="--preset yang"):
        grouping_tables(simulated_dataset("elbahy"))
