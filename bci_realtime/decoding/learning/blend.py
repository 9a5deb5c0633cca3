"""Blends a population prior with the subject's own SVM, into one weight vector.

A trial is taken to be `midpoint ± effect + noise`, and the subject's effect to be the population's plus a
personal part. After n trials that show an effect d, the best linear rule is

    w = (N + nP)⁻¹ effect + Q d,    Q = N⁻¹ - (N + nP)⁻¹

for the covariances N of the noise and P of the personal part. LIBSVM, trained in the metric Q, finds d. So
the prior fades as trials come in, and sooner for a subject whose own effect is strong. After Jayaram et al.
(2016), "Transfer learning in brain-computer interfaces", IEEE Computational Intelligence Magazine 11(1).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from bci_realtime.config.classifiers import SvmSettings
from bci_realtime.config.settings import Settings
from bci_realtime.config.tangent import TangentSettings
from bci_realtime.decoding.classifiers.base import Targets
from bci_realtime.decoding.classifiers.svm import train_libsvm
from bci_realtime.decoding.features.geometry import Indices, coordinates
from bci_realtime.decoding.learning.prior import SHIPPED_PRIOR, Prior, class_key, load_prior, mirror_places
from bci_realtime.dsp.arrays import Array
from bci_realtime.dsp.ripple import Fingerprint
from bci_realtime.errors import listing
from bci_realtime.origin import Origin

# With few trials in many dimensions any labelling is separable, so the margin must be very soft.
_SOFTNESS = 0.01
# People differ mostly in what one hemisphere does against the other, and this much in what both do.
_SYMMETRIC_SHARE = 0.2
_LEAST_SHARED_EFFECT = 1 / 3
# So that, as with a plain SVM, a score of 1 is a clear lead.
_NOISE_IN_SCORES = 1 / 3


@dataclass(frozen=True)
class Blend:
    """`vector @ weights + offset` favours the first class when positive."""

    weights: Array
    offset: float
    fingerprints: Sequence[str]
    """The digests of the prior's recordings."""
    trials: Sequence[Fingerprint] = ()
    """Some trials of each of them."""
    origin: Origin = ()


def choose_prior(
    settings: Settings, channels: Sequence[str], classes: Sequence[str]
) -> tuple[Prior | None, str]:
    """The prior, if it suits, and a sentence that says whether it does and why not."""
    features = settings.features
    if not isinstance(features, TangentSettings) or features.prior == "none":
        return None, "The population prior was not used: it is turned off."
    prior = load_prior(SHIPPED_PRIOR if features.prior == "shipped" else Path(features.prior))
    if reason := obstacle(prior, settings, channels, classes):
        return None, f"The population prior was not used: {reason}."
    source = f"{len(prior.fingerprints)} recordings, on {len(prior.places(channels))} electrodes"
    return prior, f"The population prior ({source}) was blended with this subject's model."


def obstacle(prior: Prior, settings: Settings, channels: Sequence[str], classes: Sequence[str]) -> str | None:
    """Why the prior does not apply, if it does not."""
    if sorted(map(class_key, classes)) != sorted(map(class_key, prior.classes)):
        return f"it tells {' from '.join(prior.classes)}, and the classes here are {listing(classes)}"
    if _bands(settings) != _bands(prior.settings):
        return "it was fitted with another wavelet, other levels or another signal.rate_hz"
    classifier, scaling = settings.classifier, settings.scaling
    is_linear = isinstance(classifier, SvmSettings) and classifier.kernel == "linear"
    if not is_linear or scaling != type(scaling)():
        return "it needs a linear SVM on unscaled features"
    places = list(prior.places(channels).values())
    energy = np.square(prior.effect)
    if not places or energy[_coordinates(prior, places)].sum() < _LEAST_SHARED_EFFECT * energy.sum():
        missing = [name for place, name in enumerate(prior.channels) if place not in places]
        return f"too many of its electrodes are missing ({listing(missing, 14)})"
    return None


def prior_alone(prior: Prior, channels: Sequence[str]) -> Blend:
    """For channels that are all the prior's, and classes in its order."""
    basis = _basis(prior, tuple(channels))
    weights = _NOISE_IN_SCORES * basis.axes @ basis.effect / np.linalg.norm(basis.effect)
    return Blend(weights, -float(np.array(prior.midpoint)[basis.coordinates] @ weights), *_sources(prior))


def fit_blend(
    prior: Prior,
    settings: Settings,
    channels: Sequence[str],
    classes: Sequence[str],
    vectors: Array,
    targets: Targets,
) -> Blend:
    """`vectors` start with the tangent vector of the channels that the prior has; any rest is new to it."""
    basis, n_trials = _basis(prior, tuple(channels)), len(targets)
    n_known = len(basis.personal_variance)
    n_new = vectors.shape[1] - n_known
    # Coordinates that the prior lacks get, in equal parts, as much variance between people as its own have.
    personal_variance = np.append(
        basis.personal_variance, np.full(n_new, basis.personal_variance.sum() / max(n_new, 1))
    )
    trust = n_trials * personal_variance / (1 + n_trials * personal_variance)

    midpoint = (vectors[targets == 0].mean(axis=0) + vectors[targets == 1].mean(axis=0)) / 2
    known, new = np.hsplit(vectors - midpoint, [n_known])
    whitened = np.hstack([known @ basis.axes, new / basis.noise_sd])
    assert isinstance(settings.classifier, SvmSettings)
    effect = trust * (_support(whitened * np.sqrt(trust), targets, settings.classifier.c) @ whitened)
    sign = 1 if class_key(classes[0]) == class_key(prior.classes[0]) else -1
    effect[:n_known] += (1 - trust[:n_known]) * sign * basis.effect
    effect *= _NOISE_IN_SCORES / np.linalg.norm(effect)

    weights = np.append(basis.axes @ effect[:n_known], effect[n_known:] / basis.noise_sd)
    return Blend(weights, -float(midpoint @ weights), *_sources(prior))


def _sources(prior: Prior) -> tuple[Sequence[str], Sequence[Fingerprint], Origin]:
    return prior.fingerprints, prior.trials, prior.origin


def _support(vectors: Array, targets: Targets, c: float) -> Array:
    """LIBSVM's coefficients, scaled so that they give half the difference of two weighted class means."""
    balance = len(targets) / 2 / np.bincount(targets)
    options = f"-t 0 -c {c * _SOFTNESS!r} -w0 {balance[0]:.9f} -w1 {balance[1]:.9f} -e 1e-7"
    coefficients = train_libsvm(vectors, targets, options).coefficients[:, 0]
    return coefficients / np.abs(coefficients).sum()


class _Basis(NamedTuple):
    """Axes along which the noise is white and the personal parts are independent."""

    coordinates: Indices
    axes: Array
    personal_variance: Array
    effect: Array
    noise_sd: float


@lru_cache(maxsize=4)
def _basis(prior: Prior, channels: tuple[str, ...]) -> _Basis:
    factors, personal = np.array(prior.noise_factors), np.diag(prior.effect_variance)
    if prior.mirrored and (twins := mirror_places(prior.channels)):
        opposed = (1 - _SYMMETRIC_SHARE) / (1 + _SYMMETRIC_SHARE)
        personal = personal - opposed * personal[_coordinates(prior, twins)]
        personal *= sum(prior.effect_variance) / np.trace(personal)
    kept = _coordinates(prior, list(prior.places(channels).values()))
    noise = prior.noise_floor * np.eye(len(kept)) + factors[:, kept].T @ factors[:, kept]
    personal_variance, axes = eigh(personal[np.ix_(kept, kept)], noise)
    effect = np.array(prior.effect)[kept] @ axes
    return _Basis(
        kept, axes, np.maximum(personal_variance, 0), effect, float(np.sqrt(noise.diagonal().mean()))
    )


def _coordinates(prior: Prior, places: Sequence[int]) -> Indices:
    return coordinates(places, len(prior.channels), len(prior.features.levels))


def _bands(settings: Settings) -> tuple[object, ...]:
    return settings.signal.rate_hz, settings.features.model_dump(include={"wavelet", "levels"})
