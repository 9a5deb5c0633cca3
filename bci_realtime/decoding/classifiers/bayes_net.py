"""A Bayesian network over binned features, counted by scikit-learn.

The tree is that of Friedman, Geiger and Goldszmidt (1997), "Bayesian network classifiers".
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax, xlogy

from bci_realtime.config.classifiers import BayesNetSettings
from bci_realtime.decoding.classifiers.base import ArrayClassifier, Targets, leads
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError

Codes = NDArray[np.intp]
_MOST_BINS_IN_A_TREE = 5000


def _binned(vectors: Array, edges: Array) -> Codes:
    return (vectors[:, None, :] > edges).sum(axis=1)


def _tree_parents(codes: Codes, targets: Targets, bins: int) -> Codes:
    """The tree that keeps the most information between features, given the class. Feature 0 is its root."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    n_features = codes.shape[1]
    if n_features * bins > _MOST_BINS_IN_A_TREE:
        raise BciError(
            f"{n_features} features are too many for a tree of {bins} bins each. "
            "Use classifier.structure=naive, or fewer --channels."
        )
    information = np.zeros((n_features, n_features))
    for target in np.unique(targets):
        flags = np.eye(bins)[codes[targets == target]].reshape(-1, n_features * bins)
        joint = flags.T @ flags / len(flags)
        entropy = -xlogy(joint, joint).reshape(n_features, bins, n_features, bins).sum(axis=(1, 3))
        information += len(flags) * (entropy.diagonal()[:, None] + entropy.diagonal() - entropy)
    tree = minimum_spanning_tree(np.triu(information.max() + 1 - information, 1))
    return np.maximum(breadth_first_order(tree, 0, directed=False)[1], 0)


class BayesNet(ArrayClassifier):
    def __init__(self, settings: BayesNetSettings) -> None:
        self._settings = settings

    def fit(self, vectors: Array, targets: Targets) -> None:
        from sklearn.naive_bayes import CategoricalNB

        bins, is_tree = self._settings.bins, self._settings.structure == "tree"
        # Half way between two values, so that rounding cannot move a training value across an edge.
        ranked, cuts = np.sort(vectors, axis=0), np.maximum(np.arange(1, bins) * len(vectors) // bins, 1)
        edges = (ranked[cuts - 1] + ranked[cuts]) / 2
        self._learnt = {"edges": edges}
        if is_tree:
            self._learnt["parents"] = _tree_parents(_binned(vectors, edges), targets, bins)
        counter = CategoricalNB(alpha=self._settings.smoothing, min_categories=bins**2 if is_tree else bins)
        joint = np.array(counter.fit(self._cells(vectors), targets).feature_log_prob_)
        given_parent = log_softmax(joint.reshape(*joint.shape[:2], -1, bins), axis=-1)
        self._learnt |= {"tables": given_parent.reshape(joint.shape), "prior": counter.class_log_prior_}

    def probabilities(self, vectors: Array) -> Array:
        """(n, n_classes)."""
        tables = self._learnt["tables"]
        evidence = tables[np.arange(len(tables)), :, self._cells(vectors)].sum(axis=1)
        return softmax(evidence + self._learnt["prior"], axis=1)

    def scores(self, vectors: Array) -> Array:
        return leads(self.probabilities(vectors))

    def _cells(self, vectors: Array) -> Codes:
        """(n, n_features): the place in each feature's table, by its parent's bin and its own."""
        codes = _binned(vectors, self._learnt["edges"])
        if "parents" in self._learnt:
            codes[:, 1:] += self._settings.bins * codes[:, self._learnt["parents"][1:].astype(int)]
        return codes
