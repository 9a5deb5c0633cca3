from collections import Counter

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from bci_realtime.comparison.evaluation import Request, evaluate_method, table_names, usual_tables
from bci_realtime.comparison.papers.benimeli import session_table
from bci_realtime.comparison.papers.mohamed import rates_table
from bci_realtime.comparison.papers.task_groups import split_table, subsets_table
from bci_realtime.config.loading import load_settings
from bci_realtime.errors import BciError
from bci_realtime.progress import no_progress
from bci_realtime.training.dataset import build_dataset
from bci_realtime.training.folds import holdout, repetition_folds, shuffled_folds
from tests.volunteers import dataset_of, volunteer

TASKS = {"a": "C3", "b": "C4", "c": "P3", "d": "P4", "e": "O1"}


@pytest.fixture(scope="module")
def five_tasks():
    return dataset_of([volunteer(0, TASKS, 20, names=tuple(TASKS.values()), remaining=0.1)])


def test_the_session_table_agrees_with_scikit_learn():
    dataset = build_dataset([volunteer(0), volunteer(1)], load_settings("benimeli"))
    vectors = np.array([trial.measure.ravel() for trial in dataset.trials])
    labels = np.array([trial.label for trial in dataset.trials])

    def correct(train, test):
        svm = make_pipeline(MinMaxScaler((-1, 1)), SVC(kernel="linear")).fit(vectors[train], labels[train])
        return np.sum(svm.predict(vectors[test]) == labels[test])

    first = build_dataset([volunteer(0)], dataset.settings)
    repeats = [
        sum(correct([*f.train], [*f.test]) for f in shuffled_folds(first, 10, s)) / 20 for s in range(3)
    ]
    across = correct(slice(20), slice(20, 40)) / 20
    table = session_table(dataset, 10, 3, no_progress)
    assert table.values()[0][1:] == pytest.approx([1, across, np.mean(repeats), np.std(repeats, ddof=1)])
    assert str(table.rows[1][2]) == "(100.0)"


def test_every_split_keeps_test_trials_out_of_training_and_classes_even(five_tasks):
    quarter, each = holdout(five_tasks, 0.25), repetition_folds(five_tasks)
    for fold in (quarter, *each, *shuffled_folds(five_tasks, 4, 0)):
        assert sorted(fold.train + fold.test) == list(range(20))
        assert Counter(five_tasks.trials[place].label for place in fold.test) == Counter("abcde")
    assert quarter == each[-1]
    assert sorted(place for fold in shuffled_folds(five_tasks, 15, 0) for place in fold.test) == list(
        range(20)
    )


def test_the_tables_of_tasks(five_tasks):
    pairs = split_table(five_tasks, no_progress).values()
    assert [row[1] for row in pairs] == [2] * 10 + [5]
    subsets = subsets_table(five_tasks, no_progress).values()
    assert Counter(row[1] for row in subsets) == {12: 10, 16: 5, 20: 1}
    assert min(row[2] for row in pairs + subsets) > 0.9


def test_rates_of_two_even_classes_add_up():
    rows = rates_table(build_dataset([volunteer(0)], load_settings("benimeli")), no_progress).values()
    assert [row[0] for row in rows] == [10, 15, 20]
    for _, trials, correct, wrong, true_rate, false_rate in rows:
        assert (true_rate, false_rate) == pytest.approx((correct / trials, wrong / trials))


def test_any_table_can_be_asked_of_any_preset_and_one_that_cannot_be_made_says_why():
    request = Request(table_names(["benimeli", "vote", "leak"]), folds=2, repeats=1)
    result = evaluate_method([volunteer(0, n_trials=8)], load_settings(), request)
    titles = " ".join(table["title"] for table in result["tables"])
    assert all(words in titles for words in ("tangent features", "time-domain samples", "abstained"))
    assert 'The table "leak" could not be made' in result["notes"][-1]
    assert usual_tables("benimeli", 1) == ("sessions", "features")
    with pytest.raises(BciError, match="Did you mean pairs"):
        table_names(["pair"])
