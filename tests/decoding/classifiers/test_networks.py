import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.naive_bayes import CategoricalNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bci_realtime.config.classifiers import BayesNetSettings, MlpSettings, RbfNetworkSettings
from bci_realtime.decoding.classifiers.base import leads
from bci_realtime.decoding.classifiers.bayes_net import BayesNet
from bci_realtime.decoding.classifiers.mlp import Mlp, train_network
from bci_realtime.decoding.classifiers.rbf_network import RbfNetwork
from bci_realtime.errors import BciError

MAKERS = {
    "naive": lambda **more: BayesNet(BayesNetSettings(kind="bayes-net", **more)),
    "tree": lambda **more: BayesNet(BayesNetSettings(kind="bayes-net", structure="tree", **more)),
    "rbf": lambda **more: RbfNetwork(RbfNetworkSettings(kind="rbf-network", **more)),
    "mlp": lambda **more: Mlp(MlpSettings(kind="mlp", **{"max_epochs": 60} | more)),
}


def fitted(name, vectors, targets, **more):
    classifier = MAKERS[name](**more)
    classifier.fit(vectors, targets)
    return classifier


def clouds(n_classes):
    rng = np.random.default_rng(0)
    targets = rng.permutation(np.arange(60) % n_classes)
    return rng.normal(size=(60, 5)) + 3 * np.eye(5)[targets], targets, rng.normal(1, 2, size=(40, 5))


def test_a_lead_is_over_the_best_rival():
    np.testing.assert_allclose(
        leads(np.array([[0.2, 0.7, 0.1], [0.5, 0.5, 0]])), [[-0.5, 0.5, -0.6], [0, 0, -0.5]]
    )


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_naive_net_is_scikit_learns_on_quintiles(n_classes):
    vectors, targets, later = clouds(n_classes)
    edges = np.quantile(vectors, [0.2, 0.4, 0.6, 0.8], axis=0, method="midpoint")

    def binned(values):
        return np.transpose([np.digitize(values[:, i], edges[:, i]) for i in range(5)])

    expected = CategoricalNB(alpha=0.5).fit(binned(vectors), targets).predict_proba(binned(later))
    np.testing.assert_allclose(fitted("naive", vectors, targets).probabilities(later), expected)


@pytest.mark.parametrize(("name", "solves"), [("naive", False), ("tree", True)])
def test_only_the_tree_sees_a_class_that_lies_in_two_features_together(name, solves):
    vectors = np.random.default_rng(0).normal(size=(1200, 5))
    targets = (vectors[:, 1] * vectors[:, 3] > 0).astype(int)
    net = fitted(name, vectors[:800], targets[:800], bins=2)
    accuracy = np.mean(net.scores(vectors[800:]).argmax(axis=1) == targets[800:])
    assert accuracy > 0.9 if solves else accuracy < 0.65


def test_the_tree_of_two_features_is_their_counted_table():
    rng = np.random.default_rng(1)
    vectors, targets = rng.normal(size=(40, 2)), np.arange(40) % 2
    a, b = (vectors > np.median(vectors, axis=0)).T
    joint = [
        (np.sum(own & a) + 0.5) / (own.sum() + 1) * (np.sum(own & a & b) + 0.5) / (np.sum(own & a) + 1)
        for own in (targets == 0, targets == 1)
    ]
    probabilities = fitted("tree", vectors, targets, bins=2).probabilities(np.array([[9.0, 9.0]]))
    np.testing.assert_allclose(probabilities[0], joint / np.sum(joint))


def test_a_tree_of_too_many_features_is_refused():
    with pytest.raises(BciError, match="structure=naive"):
        fitted("tree", np.zeros((2, 2000)), np.array([0, 1]))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_rbf_network_is_scikit_learns_regression_on_gaussians_of_its_centres(n_classes):
    vectors, targets, later = clouds(n_classes)
    network = fitted("rbf", vectors, targets, units_per_class=1)
    centres = [vectors[targets == target].mean(axis=0) for target in range(n_classes)]
    gamma = 0.5 / np.square(vectors[:, None] - centres).sum(axis=2).mean()
    theirs = make_pipeline(StandardScaler(), LogisticRegression()).fit(
        rbf_kernel(vectors, centres, gamma), targets
    )
    np.testing.assert_allclose(
        network.probabilities(later), theirs.predict_proba(rbf_kernel(later, centres, gamma))
    )


@pytest.mark.parametrize("n_classes", [2, 5])
def test_the_mlp_is_scikit_learns_with_100_units_and_an_output_per_class(n_classes):
    vectors, targets, later = clouds(n_classes)
    scaler = StandardScaler().fit(vectors)
    theirs = train_network(scaler.transform(vectors), targets, MlpSettings(kind="mlp", max_epochs=60))
    assert theirs.coefs_[1].shape == (100, n_classes)
    outputs = fitted("mlp", vectors, targets).outputs(later)
    np.testing.assert_allclose(outputs, theirs.predict_proba(scaler.transform(later)), atol=1e-9)


def test_the_mlp_stops_at_its_squared_error_or_its_last_epoch():
    vectors, targets = np.repeat([[-1.0, 1], [1, -1]], 4, axis=0), np.repeat([0, 1], 4)
    network = train_network(vectors, targets, MlpSettings(kind="mlp"))
    assert len(network.loss_curve_) < 1000
    assert np.square(network.predict_proba(vectors) - np.eye(2)[targets]).mean() <= 0.001
    assert (
        len(train_network(vectors, targets, MlpSettings(kind="mlp", max_epochs=30, target_mse=0)).loss_curve_)
        == 30
    )


def test_ctrl_c_does_not_leave_a_half_trained_network(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPClassifier, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fitted("mlp", *clouds(2)[:2])


@pytest.mark.parametrize("name", MAKERS)
def test_training_learns_and_repeats_exactly(name):
    vectors, targets, later = clouds(3)
    first, second = (fitted(name, vectors, targets) for _ in range(2))
    assert np.mean(first.scores(vectors).argmax(axis=1) == targets) > 0.9
    np.testing.assert_array_equal(first.scores(later), second.scores(later))


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("vectors", [np.eye(2), np.zeros((6, 3)), np.arange(4.0)[:, None]])
def test_one_trial_a_class_a_flat_signal_or_one_feature_gives_finite_scores(name, vectors):
    assert np.isfinite(fitted(name, vectors, np.arange(len(vectors)) % 2).scores(vectors + 1)).all()
