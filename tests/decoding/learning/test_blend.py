import numpy as np
from sklearn.svm import SVC

from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.learning.blend import fit_blend, prior_alone
from bci_realtime.decoding.learning.prior import SHIPPED_PRIOR, load_prior

PRIOR = load_prior(SHIPPED_PRIOR).model_copy(update={"mirrored": False})
NOISE = PRIOR.noise_floor * np.eye(210) + np.transpose(PRIOR.noise_factors) @ PRIOR.noise_factors
TARGETS = np.array([1, 0, 0] * 10)
VECTORS = np.random.default_rng(0).normal(0, 0.2, (30, 210)) + 0.02 * TARGETS[:, None]


def blended(c):
    settings = load_settings(overrides={"classifier.c": c})
    return fit_blend(PRIOR, settings, PRIOR.channels, PRIOR.classes, VECTORS, TARGETS)


def unit(weights):
    return weights / np.sqrt(weights @ NOISE @ weights) / 3


def test_the_prior_alone_is_fishers_discriminant():
    expected = unit(np.linalg.solve(NOISE, PRIOR.effect))
    np.testing.assert_allclose(prior_alone(PRIOR, PRIOR.channels).weights, expected, atol=1e-9)


def test_with_the_softest_margin_it_is_the_gaussian_posterior():
    first, second = VECTORS[TARGETS == 0].mean(axis=0), VECTORS[TARGETS == 1].mean(axis=0)
    personal = np.diag(PRIOR.effect_variance)
    surprise = (first - second) / 2 - PRIOR.effect
    posterior = PRIOR.effect + personal @ np.linalg.solve(personal + NOISE / 30, surprise)
    blend = blended(0.01)
    np.testing.assert_allclose(blend.weights, unit(np.linalg.solve(NOISE, posterior)), atol=1e-6)
    np.testing.assert_allclose((first + second) / 2 @ blend.weights, -blend.offset)


def test_with_a_harder_margin_the_subjects_part_is_an_svm_in_the_priors_metric():
    fading = np.linalg.inv(NOISE + 30 * np.diag(PRIOR.effect_variance))
    metric = np.linalg.inv(NOISE) - fading
    svm = SVC(kernel="precomputed", C=0.02, class_weight="balanced", tol=1e-7)
    dual = svm.fit(VECTORS @ metric @ VECTORS.T, TARGETS).dual_coef_[0]
    expected = unit(fading @ PRIOR.effect - metric @ (dual @ VECTORS[svm.support_]) / np.abs(dual).sum())
    np.testing.assert_allclose(blended(2).weights, expected, atol=1e-4)
    assert not np.allclose(blended(0.01).weights, expected, atol=1e-3)
