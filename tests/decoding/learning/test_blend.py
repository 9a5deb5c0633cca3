"""The blend against the same model written out with whole matrices."""

import numpy as np
import pytest
from sklearn.svm import SVC

from bci_realtime.decoding.learning.basis import build_basis
from bci_realtime.decoding.learning.blend import fit_blend, prior_alone
from bci_realtime.decoding.learning.experience import Experience
from bci_realtime.decoding.learning.prior import SHIPPED_PRIOR, load_prior

PRIOR = load_prior(SHIPPED_PRIOR).model_copy(update={"mirrored": False})
NOISE = PRIOR.noise_floor * np.eye(210) + np.transpose(PRIOR.noise_factors) @ PRIOR.noise_factors
TARGETS = np.array([1, 0, 0] * 10)
VECTORS = np.random.default_rng(0).normal(0, 0.2, (30, 210)) + 0.02 * TARGETS[:, None]
EVEN = Experience(VECTORS, TARGETS, np.ones(30), np.zeros((2, 210)), np.zeros(2))


def blended(c, experience=EVEN):
    basis = build_basis(PRIOR, PRIOR.channels, 210, 0, 210)
    return fit_blend(basis, PRIOR, PRIOR.classes, experience, c)[0][:, 0]


def unit(weights, noise=NOISE):
    return weights / np.sqrt(weights @ noise @ weights) / 3


def test_the_prior_alone_is_fishers_discriminant():
    expected = unit(np.linalg.solve(NOISE, PRIOR.effect))
    np.testing.assert_allclose(prior_alone(PRIOR, PRIOR.channels).weights[:, 0], expected, atol=1e-9)


@pytest.mark.parametrize("c", [0.01, 4])
def test_it_is_the_gaussian_posterior_of_what_an_svm_in_its_metric_finds(c, monkeypatch):
    monkeypatch.setattr("bci_realtime.decoding.learning.blend._NOISE_AXES", 210)
    means = np.array([VECTORS[target == TARGETS].mean(axis=0) for target in (0, 1)])
    residuals, centred, n = VECTORS - means[TARGETS], VECTORS - means.mean(axis=0), 4 / (1 / 20 + 1 / 10)
    level = (np.trace(np.linalg.solve(NOISE, residuals.T @ residuals)) / 210 + 4) / (28 + 4)
    noise, personal = (600 * level * NOISE + residuals.T @ residuals) / 630, np.diag(PRIOR.effect_variance)
    trust = personal @ np.linalg.inv(1.5 * personal + noise / n)
    kernel = centred @ np.linalg.solve(noise, trust) @ centred.T
    svm = SVC(kernel="precomputed", C=0.005 * c, class_weight="balanced", tol=1e-7)
    dual = svm.fit(kernel + 0.001 * kernel.diagonal().mean() * np.eye(30), TARGETS).dual_coef_[0]
    shown = -dual @ centred[svm.support_] / np.abs(dual).sum()
    assert np.allclose(shown, (means[0] - means[1]) / 2) == (c == 0.01)
    effect = np.array(PRIOR.effect)
    posterior = (1 + (10 * level / n) ** 2) * effect + trust @ (shown - effect)
    np.testing.assert_allclose(blended(c), unit(np.linalg.solve(noise, posterior), noise), atol=1e-4)


def test_trials_that_are_alike_but_for_their_labels_do_not_hold_libsvm_up(capfd):
    vectors = 30 * np.tile(VECTORS[:3], (80, 1))
    alike = Experience.of(vectors, np.random.default_rng(0).integers(2, size=240), [0] * 240, 2)
    assert np.isfinite(blended(100, alike)).all()
    assert "max number of iterations" not in capfd.readouterr().err


def test_rounding_in_trials_that_are_alike_stays_rounding_in_the_weights():
    rng, vectors, targets = np.random.default_rng(0), 5 * np.tile(VECTORS[:10], (20, 1)), np.arange(200) % 2
    weights = [
        blended(1, Experience.of(vectors * rng.normal(1, 1e-13, vectors.shape), targets, [0] * 200, 2))
        for _ in range(5)
    ]
    assert np.ptp(weights, axis=0).max() < 1e-10


def test_experience_keeps_every_trials_share_of_the_means_in_a_fixed_size():
    rng, experience = np.random.default_rng(0), Experience.empty(2)
    vectors, targets = rng.normal(size=(100, 8000)), rng.integers(2, size=100)
    for vector, target in zip(vectors, targets, strict=True):
        experience = experience.with_trial(vector, target)
    assert experience.vectors.shape == (20, 8000)
    weights = 0.5 ** (np.arange(100)[::-1] / 300)
    expected = [np.average(vectors, axis=0, weights=weights * (targets == each)) for each in (0, 1)]
    np.testing.assert_allclose(experience.class_means, expected, atol=1e-12)


def test_each_later_day_of_recording_fades_the_earlier_once_in_whatever_order_they_are_given():
    experience = Experience.of(np.arange(3.0)[:, None], np.zeros(3, int), [900, 100, 107], 1)
    assert experience.vectors[:, 0].tolist() == [1, 2, 0]
    assert experience.weights == pytest.approx([0.75**2, 0.75, 1], rel=0.005)
    assert experience.on_day(900) is experience
    assert experience.on_day(950).on_day(950).weights == pytest.approx(0.75 * experience.weights)
