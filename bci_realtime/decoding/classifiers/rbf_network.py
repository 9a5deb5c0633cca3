"""A radial basis function network: k-means centres per class, then a logistic regression, by scikit-learn."""

import numpy as np
from scipy.special import softmax

from bci_realtime.config.classifiers import RbfNetworkSettings
from bci_realtime.decoding.classifiers.base import ArrayClassifier, Targets, leads, squared_distances
from bci_realtime.decoding.classifiers.training import standardiser, steady_training
from bci_realtime.dsp.arrays import Array


class RbfNetwork(ArrayClassifier):
    def __init__(self, settings: RbfNetworkSettings) -> None:
        self._settings = settings

    def fit(self, vectors: Array, targets: Targets) -> None:
        from sklearn.cluster import KMeans
        from sklearn.linear_model import LogisticRegression

        settings = self._settings
        with steady_training():
            groups = (vectors[targets == target] for target in np.unique(targets))
            centres = np.vstack(
                [
                    KMeans(min(settings.units_per_class, len(group)), n_init=3, random_state=settings.seed)
                    .fit(group)
                    .cluster_centers_
                    for group in groups
                ]
            )
            variance = settings.width**2 * float(squared_distances(vectors, centres).mean()) or 1.0
            self._learnt = {"centres": centres, "variance": variance}
            hidden = self.activations(vectors)
            mean, sd = standardiser(hidden)
            sd = sd / np.sqrt(settings.c)  # The same as its penalty C, which scikit-learn is renaming.
            output = LogisticRegression(max_iter=1000).fit((hidden - mean) / sd, targets)
        weights, offsets = (output.coef_ / sd).T, output.intercept_ - output.coef_ @ (mean / sd)
        if len(offsets) == 1:
            weights, offsets = weights * (0, 1), offsets * (0, 1)
        # Laid out as a reloaded model's are, so that its sums round the same way.
        self._learnt |= {"weights": np.ascontiguousarray(weights), "offsets": offsets}

    def activations(self, vectors: Array) -> Array:
        """(n, n_units)."""
        return np.exp(-squared_distances(vectors, self._learnt["centres"]) / (2 * self._learnt["variance"]))

    def probabilities(self, vectors: Array) -> Array:
        """(n, n_classes)."""
        return softmax(self.activations(vectors) @ self._learnt["weights"] + self._learnt["offsets"], axis=1)

    def scores(self, vectors: Array) -> Array:
        return leads(self.probabilities(vectors))
