"""The learned part of the pipeline: features, scaling and classifier."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.features.base import State
from bci_realtime.decoding.scaling import Scaler
from bci_realtime.decoding.stages import build_classifier, build_features
from bci_realtime.decoding.trials import Trial
from bci_realtime.dsp.arrays import Array, Samples


class Decoder:
    """Can measure windows from the start, and score them once it is fitted or restored."""

    def __init__(self, settings: Settings, channels: Sequence[str]) -> None:
        self.channels = tuple(channels)
        self.classes: tuple[str, ...] = ()
        self.features = build_features(settings, channels)
        self.scaler = Scaler(settings.scaling)
        self.classifier = build_classifier(settings)

    def measure(self, window: Samples) -> Any:
        return self.features.measure(window)

    def fit(self, trials: Sequence[Trial], classes: Sequence[str]) -> list[str]:
        """Takes usable trials, with every class among them. Returns what the user should be told."""
        self.classes = tuple(classes)
        measures, contexts = (
            np.stack([trial.measure for trial in trials]),
            [trial.context for trial in trials],
        )
        self.features.fit(measures, contexts)
        vectors = self.features.vectors(measures, contexts)
        self.scaler.fit(vectors)
        targets = np.array([self.classes.index(str(trial.label)) for trial in trials])
        self.classifier.fit(self.scaler.apply(vectors), targets)
        return []

    def scores(self, measure: Any, context: Any) -> Array | None:
        """(n_classes,), or None to abstain."""
        vectors = self.features.vectors(measure[None], [context])
        return self.classifier.scores(self.scaler.apply(vectors))[0]

    def state(self) -> State:
        return {
            "features": self.features.state(),
            "scaling": self.scaler.state(),
            "classifier": self.classifier.state(),
        }

    def restore(self, state: State, classes: Sequence[str]) -> None:
        self.classes = tuple(classes)
        self.features.restore(state["features"])
        self.scaler.restore(state["scaling"])
        self.classifier.restore(state["classifier"])
