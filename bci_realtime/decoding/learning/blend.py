"""Blends a population prior with the subject's own SVM, into one weight vector per pair of classes.

A trial is taken to be `midpoint ± effect + noise`, and the subject's effect to be the population's plus a
personal part. Where the noise is white and the personal parts are independent, with variances p, the best
linear rule after n trials that show an effect d is

    w = (1 - t) effect + t d,    t = p / ((1 + r) p + 1 / n)

with r for what changes from day to day. LIBSVM, trained in the metric t, finds d. So the prior fades as
trials come in, and sooner for a subject whose own effect is strong. After Jayaram et al. (2016), "Transfer
learning in brain-computer interfaces", IEEE Computational Intelligence Magazine 11(1).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import eigh

from bci_realtime.decoding.classifiers.base import Targets
from bci_realtime.decoding.classifiers.exact_svm import support_weights
from bci_realtime.decoding.learning.basis import Basis, known_part
from bci_realtime.decoding.learning.experience import Experience
from bci_realtime.decoding.learning.prior import Prior, class_key
from bci_realtime.dsp.arrays import Array
from bci_realtime.dsp.ripple import Fingerprint
from bci_realtime.origin import Origin

# With few trials in many dimensions any labelling is separable, so the margin must be very soft. Classes that
# the prior does not know have only the margin to go by, and get a harder one.
_SOFTNESS, _SOFTNESS_WITHOUT_PRIOR = 0.005, 0.03
_RIDGE = 0.001
_DAY_SHARE = 0.5
# Few trials often point the wrong way. Below about these counts the prior is given extra weight (for longer
# if the subject is noisy), and the packets less.
_FEW_FOR_PRIOR, _FEW_FOR_PACKETS = 10, 60
# The subject's noise covariance is learnt on the leading axes, against a prior worth this many trials.
_NOISE_AXES, _NOISE_TRIALS = 128, 600
# Its overall level is learnt at once. A packet share's variance is expected to be this.
_LEVEL_TRIALS, _SHARE_VARIANCE = 4, 0.5
# The prior says where its own classes differ. Another may differ anywhere, which adds to every variance: a
# multiple of the mean for the prior's axes, and a fixed amount for the packets.
_UNKNOWN_CLASS_VARIANCE, _UNKNOWN_CLASS_SHARES = 4.0, 0.01
# So that, as with a plain SVM, a score of 1 is a clear lead.
_NOISE_IN_SCORES = 1 / 3


@dataclass(frozen=True)
class Blend:
    """`vector @ weights + offset` favours the first class of a pair when positive."""

    weights: Array
    """(n_features, n_pairs). A prior alone covers only the leading features."""
    offset: Array
    fingerprints: Sequence[str] = ()
    """The digests of the prior's recordings."""
    trials: Sequence[Fingerprint] = ()
    """Some trials of each of them."""
    origin: Origin = ()


def prior_alone(prior: Prior, channels: Sequence[str]) -> Blend:
    """For channels that are all the prior's, and classes in its order."""
    known = known_part(prior, tuple(channels))
    direction = _NOISE_IN_SCORES * known.effect[:, None] / np.linalg.norm(known.effect)
    return Blend(
        known.axes @ direction, -known.midpoint @ direction, prior.fingerprints, prior.trials, prior.origin
    )


def fit_blend(
    basis: Basis, prior: Prior | None, classes: Sequence[str], experience: Experience, c: float
) -> tuple[Array, Array]:
    """The weights and offsets, from trials of every class."""
    subject = _Subject(basis, experience)
    sides = dict(zip(map(class_key, prior.classes), (1, -1), strict=True)) if prior else {}
    rules = [
        subject.fit_pair(
            pair,
            [sides.get(class_key(classes[at]), 0) for at in pair],
            c,
        )
        for pair in combinations(range(len(classes)), 2)
    ]
    return np.column_stack([weights for weights, _ in rules]), np.array([offset for _, offset in rules])


class _Subject:
    """The subject's trials along the basis, scaled to their own level of noise."""

    def __init__(self, basis: Basis, experience: Experience) -> None:
        self._basis, self._experience, self._counts = basis, experience, experience.class_weights
        means, weights, n_tangent = experience.class_means, experience.weights, basis.n_tangent
        residuals = experience.vectors - means[experience.targets]
        freedom = max(0.0, weights.sum() - len(means))

        def noise_sd(values: Array, expected: float) -> Array:
            """Of each row of (n_trials, n_rows, n_values)."""
            squares = weights @ np.vecdot(values, values) / values.shape[2]
            return np.sqrt((squares + _LEVEL_TRIALS * expected) / (freedom + _LEVEL_TRIALS))

        self._scale = np.ones(means.shape[1])
        if basis.n_bands:
            bands = residuals[:, n_tangent:].reshape(len(residuals), basis.n_bands, -1)
            self._scale[n_tangent:] = np.repeat(noise_sd(bands, _SHARE_VARIANCE), bands.shape[2])
        self._residuals = basis.project(residuals / self._scale)
        self._level = float(noise_sd(self._residuals[:, None, :n_tangent], 1)[0])
        self._scale[:n_tangent] = self._level
        self._residuals[:, :n_tangent] /= self._level
        self._means = basis.project(means / self._scale)
        self._older_sums = basis.project(np.broadcast_to(experience.older_sums, means.shape) / self._scale)

    def fit_pair(self, pair: tuple[int, int], sides: Sequence[int], c: float) -> tuple[Array, float]:
        """`sides` are 1 and -1 for the prior's classes. Any other, 0, is expected at the running mean."""
        basis, (first, second), is_known = self._basis, pair, all(sides)
        n = 4 / (1 / self._counts[first] + 1 / self._counts[second])
        expected = [
            basis.padded(abs(side) * basis.known.midpoint + side * basis.known.effect) / self._level
            for side in sides
        ]
        effect = (expected[0] - expected[1]) / 2
        variance = basis.personal_variance.copy()
        if any(sides) and not is_known:
            variance[: len(basis.known.axes)] += (
                _UNKNOWN_CLASS_VARIANCE * basis.known.personal_variance.mean()
            )
            variance[basis.n_tangent :] += _UNKNOWN_CLASS_SHARES
        variance[: basis.n_tangent] /= self._level**2
        variance[basis.n_tangent :] /= 1 + (_FEW_FOR_PACKETS / n) ** 2

        # Axes of equal variance are arbitrary among themselves, so they are all taken or all left.
        least = np.sort(variance)[-_NOISE_AXES - 1] if len(variance) > _NOISE_AXES else -1
        leading = np.flatnonzero(variance > 1.0001 * least)
        variance[leading], rotation = self._rediagonalise(leading, variance[leading])

        def rotated(vectors: Array) -> Array:
            vectors = vectors.copy()
            vectors[..., leading] = vectors[..., leading] @ rotation
            return vectors

        trust = variance / ((1 + _DAY_SHARE) * variance + 1 / n)
        midpoint = (self._means[first] + self._means[second]) / 2
        members = np.flatnonzero(np.isin(self._experience.targets, pair))
        trials = self._residuals[members] + (self._means - midpoint)[self._experience.targets[members]]
        c *= _SOFTNESS if is_known else _SOFTNESS_WITHOUT_PRIOR
        shown = rotated(self._shown_effect(pair, members, trials, rotated(trials) * np.sqrt(trust), c))
        direction = (1 - trust + is_known * (_FEW_FOR_PRIOR * self._level**2 / n) ** 2) * rotated(
            effect
        ) + trust * shown
        direction /= max(float(np.linalg.norm(direction)), 1e-30)
        direction[leading] = rotation @ direction[leading]

        threshold = float(midpoint @ direction)
        if is_known:
            # The subject's midpoint replaces the prior's as far as chance cannot explain their gap.
            known = slice(len(basis.known.axes))
            gap = float((midpoint - (expected[0] + expected[1]) / 2)[known] @ direction[known])
            threshold -= gap / (1 + n * gap**2 / 4)
        return _NOISE_IN_SCORES * basis.weights(direction) / self._scale, -_NOISE_IN_SCORES * threshold

    def _rediagonalise(self, leading: Targets, variance: Array) -> tuple[Array, Array]:
        """The personal variances, and the axes, once the subject's own noise is counted."""
        weights, residuals = self._experience.weights, self._residuals[:, leading]
        noise = (_NOISE_TRIALS * np.eye(len(leading)) + (residuals.T * weights) @ residuals) / (
            _NOISE_TRIALS + weights.sum()
        )
        variance, rotation = eigh(np.diag(variance), noise)
        return np.maximum(variance, 0), rotation

    def _shown_effect(
        self, pair: tuple[int, int], members: Targets, trials: Array, in_metric: Array, c: float
    ) -> Array:
        """Half the difference of the two classes, with the recent trials weighted as LIBSVM weights them."""
        experience, (first, second) = self._experience, pair
        targets, weights = (
            (experience.targets[members] == second).astype(np.intp),
            experience.weights[members],
        )
        if len(set(targets)) < 2:
            return (self._means[first] - self._means[second]) / 2
        # Without the ridge, LIBSVM may never converge on trials that are nearly alike.
        kernel = in_metric @ in_metric.T
        kernel += _RIDGE * kernel.diagonal().mean() * np.eye(len(targets))
        support = support_weights(kernel, targets, c) * weights
        midpoint, centres = (self._means[first] + self._means[second]) / 2, []
        for side, at in enumerate(pair):
            own = support * (targets == side)
            recent = weights[targets == side].sum() * own @ trials / own.sum()
            centres.append(
                (recent + self._older_sums[at] - experience.older_weights[at] * midpoint) / self._counts[at]
            )
        return np.asarray((centres[0] - centres[1]) / 2)
