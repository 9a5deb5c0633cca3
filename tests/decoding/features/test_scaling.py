import numpy as np
import pytest
from sklearn.preprocessing import MinMaxScaler, normalize

from bci_realtime.config.features import ScalingSettings
from bci_realtime.decoding.features.scaling import Scaler

TRAINING, LATER = np.random.default_rng(0).lognormal(3, 2, (2, 30, 5))


def scale(vectors, training=TRAINING, **settings):
    scaler = Scaler(ScalingSettings(**settings))
    scaler.fit(training)
    return scaler.apply(vectors)


@pytest.mark.parametrize(("kind", "extent"), [("symmetric", (-1, 1)), ("unit", (0, 1))])
def test_the_range_is_that_of_the_training_trials(kind, extent):
    expected = MinMaxScaler(extent).fit(TRAINING).transform(LATER)
    np.testing.assert_allclose(scale(LATER, kind=kind), expected)
    np.testing.assert_allclose(scale(LATER, kind=kind, normalise=True), normalize(expected))


def test_one_range_for_all_values():
    low, high = TRAINING.min(), TRAINING.max()
    np.testing.assert_allclose(scale(LATER, kind="unit", over="all"), (LATER - low) / (high - low))


@pytest.mark.parametrize(("over", "axis"), [("all", None), ("feature", 0), ("vector", 1)])
def test_yangs_equations_1_and_2(over, axis):
    low, high = TRAINING.min(axis, keepdims=True), TRAINING.max(axis, keepdims=True)
    first = np.log(TRAINING - low + 1) / np.log(high - low + 1)
    second = (first - first.min(0)) / (first.max(0) - first.min(0))
    np.testing.assert_allclose(scale(TRAINING, log=over), first, atol=1e-12)
    np.testing.assert_allclose(scale(TRAINING, log=over, kind="unit"), second, atol=1e-12)


def test_a_value_under_the_training_minimum_has_a_logarithm():
    assert not scale(np.full((1, 5), -1e6), log="feature").any()


@pytest.mark.parametrize("log", ["none", "feature"])
def test_a_feature_that_never_varied_stays_zero(log):
    dead = np.column_stack([TRAINING[:, :4], np.full(30, 7.0)])
    assert not scale(LATER, dead, kind="symmetric", log=log)[:, 4].any()
