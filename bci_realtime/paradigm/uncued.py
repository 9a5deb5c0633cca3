"""A run that gives no cues of its own: free running, or cued from outside."""

from math import inf

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.decoding.trials import Decision
from bci_realtime.paradigm.morse import MorseSpeller
from bci_realtime.paradigm.screen import Phase, Screen


class UncuedParadigm:
    """Shows the running scores, and the result of each trial that someone else cued."""

    def __init__(self, settings: ParadigmSettings, n_trials: int | None = None) -> None:
        """With `n_trials` it ends after so many."""
        self._settings, self.n_trials = settings, n_trials
        self.speller = MorseSpeller(settings.classes) if settings.display == "morse" else None
        self.phase, self.deadline = Phase.FREE, inf
        self.trials_done = 0
        self._decision: Decision | None = None
        self._message = ""

    def seconds_left(self, now: float) -> float:
        return inf

    def screen(self, now: float, bar: dict[str, float]) -> Screen:
        spelled, code = (self.speller.text, self.speller.code) if self.speller else (None, "")
        if self.phase is Phase.FEEDBACK and (result := self._decision):
            return Screen(
                self.phase, result.label, result.predicted, result.rejected, spelled=spelled, code=code
            )
        bar = bar if self.phase is Phase.FREE else {}
        return Screen(self.phase, bar=bar, message=self._message, spelled=spelled, code=code)

    def advance(self, now: float) -> None:
        if now >= self.deadline:
            self.resume(now)
        if self.phase is Phase.FREE and self.trials_done >= (self.n_trials or inf):
            self.phase = Phase.DONE

    def decided(self, decision: Decision, now: float) -> None:
        self._decision = decision
        self.trials_done += 1
        if self.speller and decision.predicted:
            self.speller.add(decision.predicted)
        if self.phase is not Phase.HOLD and (decision.predicted or decision.rejected):
            self.phase, self.deadline = Phase.FEEDBACK, now + self._settings.feedback_s

    def hold(self, message: str) -> None:
        if self.phase is not Phase.DONE:
            self.phase, self.deadline, self._message = Phase.HOLD, inf, message

    def resume(self, now: float) -> None:
        self.phase, self.deadline, self._message = Phase.FREE, inf, ""
