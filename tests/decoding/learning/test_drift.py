import numpy as np

from bci_realtime.decoding.features.geometry import logm
from bci_realtime.decoding.learning.drift import BiasTracker, MeanTracker, classes_are_mixed
from bci_realtime.decoding.trials import Trial


def followed(gains, seconds, tracker=None):
    rng = np.random.default_rng(seconds)
    tracker = tracker or MeanTracker(lambda stretch: np.cov(stretch)[None], 100, memory_s=20)
    means = [tracker.update(np.c_[gains] * rng.normal(size=(len(gains), 100))) for _ in range(seconds)]
    return tracker, means[-1]


def test_the_mean_forgets_with_its_time_constant():
    tracker, _ = followed([1, 1], 200)
    _, mean = followed([np.e, 1], 20, tracker)
    np.testing.assert_allclose(mean.logarithm[0], np.diag([2 * (1 - 1 / np.e), 0]), atol=0.1)


def test_a_young_mean_leans_on_training_only_while_they_agree():
    _, mean = followed([1] * 8, 8)
    same, other = np.zeros((1, 8, 8)), logm(np.diag([9.0] + [1] * 7))[None]
    assert np.linalg.norm(mean.pulled_towards(same)) < 0.5 * np.linalg.norm(mean.logarithm)
    np.testing.assert_allclose(mean.pulled_towards(other), mean.logarithm, atol=0.1)


def test_a_steady_lean_is_removed_and_one_wild_score_is_not_remembered():
    tracker = BiasTracker(0.02, 2)
    for lead in [1.2, 0.2] * 150:
        tracker.update(np.array([lead, -lead]))
    tracker.update(np.array([1e3, -1e3]))
    np.testing.assert_allclose(tracker.correct(np.array([0.7, -0.7])), 0, atol=0.05)


def test_blocks_and_separate_recordings_are_told_from_mixed_cues():
    def cued(*recordings):
        return [Trial(n, n, label) for labels in recordings for n, label in enumerate(labels)]

    assert classes_are_mixed(cued("abba", "aabb"))
    assert not classes_are_mixed(cued("a" * 10 + "b" * 10))
    assert not classes_are_mixed(cued(*"abababab"))
