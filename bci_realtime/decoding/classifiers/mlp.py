"""El Bahy and others' sigmoid network, an output per class, trained by scikit-learn's back-propagation."""

from math import ceil
from typing import Any

import numpy as np
from scipy.special import expit

from bci_realtime.config.classifiers import MlpSettings
from bci_realtime.decoding.classifiers.base import ArrayClassifier, Targets, leads
from bci_realtime.decoding.classifiers.training import standardiser, steady_training
from bci_realtime.dsp.arrays import Array

_STEPS_PER_EPOCH = 4
_EPOCHS_PER_CHECK = 20


def train_network(inputs: Array, targets: Targets, settings: MlpSettings) -> Any:
    """scikit-learn descends the cross-entropy, so the paper's squared error is checked from outside."""
    from sklearn.neural_network import MLPClassifier

    wanted = np.eye(targets.max() + 1, dtype=int)[targets]
    network = MLPClassifier(
        (settings.hidden_units,),
        activation="logistic",
        solver="sgd",
        alpha=0,
        momentum=0,
        learning_rate_init=settings.learning_rate,
        batch_size=ceil(len(inputs) / _STEPS_PER_EPOCH),
        n_iter_no_change=settings.max_epochs,
        warm_start=True,
        random_state=np.random.RandomState(settings.seed),
    )
    with steady_training():
        for done in range(0, settings.max_epochs, _EPOCHS_PER_CHECK):
            network.max_iter = min(_EPOCHS_PER_CHECK, settings.max_epochs - done)
            outputs = network.fit(inputs, wanted).predict_proba(inputs)
            if np.square(outputs - wanted).mean() <= settings.target_mse:
                break
    return network


class Mlp(ArrayClassifier):
    def __init__(self, settings: MlpSettings) -> None:
        self._settings = settings

    def fit(self, vectors: Array, targets: Targets) -> None:
        """A fixed learning rate suits only one scale, so inputs are standardised, in the first weights."""
        mean, sd = standardiser(vectors)
        network = train_network((vectors - mean) / sd, targets, self._settings)
        hidden = network.coefs_[0] / sd[:, None]
        self._learnt = {
            "hidden": hidden,
            "hidden_offsets": network.intercepts_[0] - mean @ hidden,
            "weights": network.coefs_[1],
            "offsets": network.intercepts_[1],
        }

    def outputs(self, vectors: Array) -> Array:
        """(n, n_classes), each from 0 to 1."""
        learnt = self._learnt
        hidden = expit(vectors @ learnt["hidden"] + learnt["hidden_offsets"])
        return expit(hidden @ learnt["weights"] + learnt["offsets"])

    def scores(self, vectors: Array) -> Array:
        return leads(self.outputs(vectors))
