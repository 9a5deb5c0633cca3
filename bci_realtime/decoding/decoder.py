"""The learned part of the pipeline: features, scaling and classifier."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.features.base import State
from bci_realtime.decoding.features.scaling import Scaler
from bci_realtime.decoding.features.tangent import WaveletTangent
from bci_realtime.decoding.learning.blend import Blend, choose_prior, fit_blend
from bci_realtime.decoding.learning.drift import classes_are_mixed
from bci_realtime.decoding.stages import build_classifier, build_features
from bci_realtime.decoding.trials import Trial
from bci_realtime.dsp.arrays import Array, Samples

_UNMIXED = (
    "Drift will not be followed: the classes come in long blocks or separate recordings, where drift and "
    "class cannot be told apart. Cue them in mixed order if you can."
)
_LEAST_KEPT = 1 / 4
"""Of the weights' energy. With less, the model is better trained again."""


class Decoder:
    """Can measure windows from the start, and score them once it is fitted or restored."""

    def __init__(self, settings: Settings, channels: Sequence[str]) -> None:
        self._settings = settings
        self.channels = tuple(channels)
        self.classes: tuple[str, ...] = ()
        self.features = build_features(settings, channels)
        self.scaler = Scaler(settings.scaling)
        self.classifier = build_classifier(settings)
        self.blend: Blend | None = None
        """Takes the place of scaling and classifier where a population prior was used."""

    @property
    def follows_drift(self) -> bool:
        return not isinstance(self.features, WaveletTangent) or self.features.follows_drift

    def measure(self, window: Samples) -> Any:
        return self.features.measure(window)

    def begin_measure(self, known: Samples, length: int) -> Callable[[Samples], Array] | None:
        return self.features.begin_measure(known, length)

    def fit(self, trials: Sequence[Trial], classes: Sequence[str]) -> list[str]:
        """Takes usable trials, with every class among them. Returns what the user should be told."""
        self.classes = tuple(classes)
        measures = np.stack([trial.measure for trial in trials])
        contexts = [trial.context for trial in trials]
        targets = np.array([self.classes.index(str(trial.label)) for trial in trials])
        self.features.fit(measures, contexts)
        prior, notes = None, []
        if isinstance(self.features, WaveletTangent):
            prior, verdict = choose_prior(self._settings, self.channels, classes)
            self.features.focus_on(list(prior.places(self.channels)) if prior else [])
            self.features.follows_drift = classes_are_mixed(trials)
            notes = [verdict] if self.features.follows_drift else [verdict, _UNMIXED]
        vectors = self.features.vectors(measures, contexts)
        if prior:
            self.blend = fit_blend(prior, self._settings, self.channels, classes, vectors, targets)
        else:
            self.blend = None
            self.scaler.fit(vectors)
            self.classifier.fit(self.scaler.apply(vectors), targets)
        return notes

    def scores(self, measure: Any, context: Any) -> Array | None:
        """(n_classes,), or None to abstain."""
        vectors = self.features.vectors(measure[None], [context])
        if self.blend:
            lead = vectors[0] @ self.blend.weights + self.blend.offset
            return np.array([lead, -lead])
        return self.classifier.scores(self.scaler.apply(vectors))[0]

    def restricted_to(self, channels: Sequence[str]) -> "Decoder | None":
        """The same training on some of its channels; None where that cannot be, or leaves too little.

        A tangent vector has a coordinate for each pair of electrodes, so a linear model can drop some.
        """
        state = self.state()
        learnt = state.get("blend") or state.get("classifier", {})
        is_linear = "weights" in learnt and "support" not in learnt and self._is_plain_svm()
        if not (channels and is_linear and isinstance(self.features, WaveletTangent)):
            return None
        features, places = self.features.restrict([self.channels.index(name) for name in channels])
        if np.square(learnt["weights"][places]).sum() < _LEAST_KEPT * np.square(learnt["weights"]).sum():
            return None
        cut = learnt | {"weights": learnt["weights"][places].sum(axis=0)}
        decoder = Decoder(self._settings, channels)
        decoder.restore(
            state | {"features": features, "blend" if self.blend else "classifier": cut}, self.classes
        )
        return decoder

    def _is_plain_svm(self) -> bool:
        scaling = self._settings.scaling
        return self._settings.classifier.kind == "svm" and scaling == type(scaling)()

    def state(self) -> State:
        if self.blend:
            return {"features": self.features.state(), "blend": asdict(self.blend)}
        return {
            "features": self.features.state(),
            "scaling": self.scaler.state(),
            "classifier": self.classifier.state(),
        }

    def restore(self, state: State, classes: Sequence[str]) -> None:
        self.classes = tuple(classes)
        self.features.restore(state["features"])
        self.blend = Blend(**state["blend"]) if "blend" in state else None
        if not self.blend:
            self.scaler.restore(state["scaling"])
            self.classifier.restore(state["classifier"])
