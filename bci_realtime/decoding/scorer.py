"""Decides the trials of one run, in order."""

from typing import Any

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.decoder import Decoder
from bci_realtime.decoding.learning.drift import BiasTracker
from bci_realtime.decoding.trials import ABSTAINED, Decision, Trial
from bci_realtime.dsp.arrays import Array


class Scorer:
    """Holds what a run learns as it goes, which is never a label. An unfitted decoder predicts nothing."""

    def __init__(self, decoder: Decoder, settings: Settings) -> None:
        self._decoder = decoder
        rate = settings.adaptation.bias_rate if decoder.follows_drift else 0.0
        self._bias = BiasTracker(rate, len(decoder.classes))

    def decide(self, trial: Trial) -> Decision:
        scores, rejected = {}, trial.rejected
        if self._decoder.classes and rejected is None:
            raw = self._decoder.scores(trial.measure, trial.context)
            if raw is None:
                rejected = ABSTAINED
            else:
                scores = dict(zip(self._decoder.classes, self._bias.correct(raw).tolist(), strict=True))
                self._bias.update(raw)
        predicted = max(scores, key=scores.__getitem__, default=None)
        return Decision(trial.sample, trial.onset_s, trial.label, predicted, scores, rejected, trial.blink)

    def running_scores(self, measure: Any, context: Any) -> Array | None:
        """Scores that leave no trace, for running feedback."""
        raw = self._decoder.scores(measure, context)
        return None if raw is None else self._bias.correct(raw)
