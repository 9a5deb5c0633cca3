from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from bci_realtime.config.classifiers import SvmSettings
from bci_realtime.decoding.classifiers.svm import Svm, class_scores
from bci_realtime.errors import BciError
from tests.scripted import replayed_run
from tests.support import bci_json
from tests.volunteers import volunteer

svmutil = pytest.importorskip("libsvm.svmutil", reason="libsvm-official is not installed on macOS")
KERNELS = [
    ({"kernel": "linear", "c": 2}, "-t 0 -c 2"),
    ({"kernel": "poly"}, "-t 1 -d 3 -r 0"),
    ({"kernel": "poly", "degree": 2, "gamma": 0.5, "coef0": 1}, "-t 1 -d 2 -g 0.5 -r 1"),
    ({"kernel": "rbf"}, "-t 2"),
    ({"kernel": "rbf", "sigma": 2, "c": 4.5}, "-t 2 -g 0.125 -c 4.5"),
]


@pytest.mark.parametrize(("settings", "options"), KERNELS)
@pytest.mark.parametrize("order", [(0, 1), (1, 0), (2, 0, 1), (3, 1, 4, 0, 2)])
def test_scores_are_libsvms_own_whichever_class_came_first(settings, options, order):
    rng = np.random.default_rng(len(order))
    targets = np.tile(order, 12)
    vectors, later = rng.normal(size=(len(targets), 6)) + 0.7 * np.eye(6)[targets], rng.normal(size=(150, 6))
    svm = Svm(SvmSettings(**settings))
    svm.fit(vectors, targets)

    machine = svmutil.svm_train(targets.tolist(), vectors.tolist(), f"-q {options}")
    predicted, _, values = svmutil.svm_predict([], later.tolist(), machine, "-q")
    pairs = list(combinations(machine.get_labels(), 2))
    for row, margins, scores, winner in zip(
        values, svm.margins(later), svm.scores(later), predicted, strict=True
    ):
        duels = dict(zip(pairs, row, strict=True))
        expected = [
            duels[a, b] if (a, b) in duels else -duels[b, a] for a, b in combinations(sorted(order), 2)
        ]
        np.testing.assert_allclose(margins, expected, atol=1e-9)
        wins = Counter(a if value > 0 else b for (a, b), value in duels.items())
        assert scores.argmax() in [name for name in wins if wins[name] == wins[winner]]
        if len(order) == 2:
            np.testing.assert_allclose(scores, [expected[0], -expected[0]], atol=1e-9)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_more_features_than_trials_give_libsvms_linear_machine(n_classes):
    vectors, later = np.random.default_rng(0).normal(size=(2, 12, 40))
    vectors[3], targets = 0, np.arange(12) % n_classes
    svm = Svm(SvmSettings())
    svm.fit(vectors, targets)
    machine = svmutil.svm_train(targets.tolist(), vectors.tolist(), "-q -t 0")
    np.testing.assert_allclose(
        svm.margins(later), svmutil.svm_predict([], later, machine, "-q")[2], atol=1e-9
    )


def test_most_duels_won_beats_the_mildest_defeats():
    # Class 0 loses once, badly. Every other class loses more often, but narrowly.
    margins = np.array([[0.1, 0.1, 0.1, -5, 0.1, -0.1, 0.1, 0.1, 0.1, 0.1]])
    assert class_scores(margins).argmax() == 0


def test_features_that_would_overflow_the_kernel_are_refused():
    with pytest.raises(BciError, match=r"scaling\.kind"):
        Svm(SvmSettings(kernel="poly")).fit(np.eye(2) * 1e9, np.array([0, 1]))


@pytest.fixture
def stand_in(monkeypatch):
    return lambda: monkeypatch.setattr("bci_realtime.decoding.classifiers.libsvm.load_libsvm", ImportError)


@pytest.mark.parametrize("settings", [settings for settings, _ in KERNELS])
@pytest.mark.parametrize(
    ("order", "n_features"), [((0, 1), 6), ((1, 0), 60), ((2, 0, 1), 6), ((3, 1, 0, 2), 60)]
)
def test_scikit_learns_copy_gives_the_same_machine(settings, order, n_features, stand_in):
    rng, targets = np.random.default_rng(0), np.tile(order, 12)
    vectors, later = (rng.normal(size=(n, n_features)) for n in (len(targets), 200))
    official, other = Svm(SvmSettings(**settings)), Svm(SvmSettings(**settings))
    official.fit(vectors, targets)
    stand_in()
    other.fit(vectors, targets)
    np.testing.assert_allclose(other.margins(later), official.margins(later), atol=1e-6)


def test_a_run_that_learnt_with_one_copy_verifies_with_the_other(stand_in, tmp_path):
    outcome = replayed_run(volunteer(1, n_trials=30), tmp_path, "prior", {"adaptation.learn": True})
    stand_in()
    assert bci_json("verify", outcome.folder.path)["ok"]
