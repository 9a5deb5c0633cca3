"""A resting baseline, with the eyes open or closed."""

from math import inf

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.decoding.trials import Decision
from bci_realtime.paradigm.screen import Phase, Screen


class BaselineParadigm:
    """Time on hold does not count towards its length."""

    speller, trials_done = None, 0

    def __init__(self, settings: ParadigmSettings, now: float) -> None:
        self._words = settings.texts.eyes_closed if settings.display == "eyes-closed" else ""
        self._left_s = settings.baseline_s
        self.phase, self.deadline, self._message = Phase.BASELINE, now + self._left_s, self._words

    def seconds_left(self, now: float) -> float:
        return self._left_s if self.phase is Phase.HOLD else max(0.0, min(self._left_s, self.deadline - now))

    def screen(self, now: float, bar: dict[str, float]) -> Screen:
        return Screen(self.phase, message=self._message)

    def advance(self, now: float) -> None:
        self._left_s = self.seconds_left(now)
        if now >= self.deadline:
            self.phase, self.deadline = Phase.DONE, inf

    def decided(self, decision: Decision, now: float) -> None:
        """There are no trials."""

    def hold(self, message: str) -> None:
        if self.phase is not Phase.DONE:
            self.phase, self.deadline, self._message = Phase.HOLD, inf, message

    def resume(self, now: float) -> None:
        self.phase, self.deadline, self._message = Phase.BASELINE, now + self._left_s, self._words
