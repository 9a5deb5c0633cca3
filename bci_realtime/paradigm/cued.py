"""The phases of a cued run, as a state machine that is handed the time."""

from math import inf
from random import Random

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.decoding.trials import Decision
from bci_realtime.paradigm.morse import MorseSpeller
from bci_realtime.paradigm.order import TrialQueue
from bci_realtime.paradigm.screen import Phase, Screen

_SETTLE_S = 2.0
"""Quiet time after a hold, for the subject and for the filters."""


class CuedParadigm:
    """Fixation, beep, cue, feedback, pause. A run without feedback still shows that a trial was rejected.

    The caller reports when the cue was `painted` and how its trial was `decided`; it waits for both.
    """

    def __init__(self, settings: ParadigmSettings, feedback: bool, now: float) -> None:
        self._settings, self._feedback = settings, feedback
        self._random = Random(settings.seed)
        self.speller = MorseSpeller(settings.classes) if settings.display == "morse" else None
        self._queue = TrialQueue(settings, self.speller, self._random)
        self.phase, self.deadline = Phase.LEAD_IN, now + settings.lead_in_s
        self.label: str | None = None
        self.trials_done = 0
        self._in_trial = False
        self._decision: Decision | None = None
        self._rested_at = 0
        self._message = ""

    @property
    def trials_left(self) -> int | None:
        return None if self._queue.is_endless else len(self._queue) + self._in_trial

    def seconds_left(self, now: float) -> float:
        """An estimate, since pauses are random and trials may be repeated."""
        if self.trials_left is None:
            return inf
        s, to_come = self._settings, len(self._queue)
        trial_s = s.fixation_s + s.beep_s + s.cue_s + s.feedback_s * self._feedback
        rests = (self.trials_done - self._rested_at + self.trials_left - 1) // (s.block_trials or inf)
        current = max(0.0, self.deadline - now) if self.deadline < inf else 0.0
        current += s.cue_s * (self.phase in (Phase.FIXATION, Phase.BEEP))
        return current + to_come * (trial_s + (s.pause_min_s + s.pause_max_s) / 2) + max(0, rests) * s.rest_s

    def screen(self, now: float, bar: dict[str, float]) -> Screen:
        result = self._decision if self.phase is Phase.FEEDBACK else None
        return Screen(
            self.phase,
            label=self.label if self.phase in (Phase.CUE, Phase.FEEDBACK) else None,
            predicted=result.predicted if result else None,
            rejected=result.rejected if result else None,
            bar=bar if self.phase is Phase.CUE and self._settings.feedback_bar else {},
            seconds_left=max(0.0, self.deadline - now) if self.phase in (Phase.LEAD_IN, Phase.REST) else None,
            message=self._message if self.phase is Phase.HOLD else "",
            spelled=self.speller.text if self.speller else None,
            code=self.speller.code if self.speller else "",
            target=self._settings.spell if self.speller else "",
        )

    def advance(self, now: float) -> None:
        while now >= self.deadline and self._step(now):
            pass

    def painted(self, now: float) -> None:
        """The cue lasts its full time from when it could first be seen."""
        self.deadline = now + self._settings.cue_s

    def decided(self, decision: Decision, now: float) -> None:
        self._decision, self._in_trial = decision, False
        self.trials_done += 1
        if decision.rejected:
            self._queue.repeat(self.label)
        elif self.speller and decision.predicted:
            self.speller.add(decision.predicted)
        if self.phase is Phase.FEEDBACK or (self.phase is Phase.PAUSE and decision.rejected):
            self._enter(Phase.FEEDBACK, now, self._settings.feedback_s)

    def hold(self, message: str) -> None:
        """Stops the clock. A trial that was not decided goes back into the queue."""
        if self.phase is Phase.DONE:
            return
        if self._in_trial:
            self._queue.put_back(self.label)
        self.phase, self.deadline, self._message, self._in_trial = Phase.HOLD, inf, message, False

    def resume(self, now: float) -> None:
        lead_in_s = self._settings.lead_in_s
        self._enter(Phase.LEAD_IN, now, min(_SETTLE_S, lead_in_s) if self.trials_done else lead_in_s)

    def _step(self, now: float) -> bool:
        """Enters the next phase, unless a decision must come first."""
        s = self._settings
        if self.phase is Phase.FIXATION:
            self._enter(Phase.BEEP, now, s.beep_s)
        elif self.phase is Phase.BEEP:
            self._enter(Phase.CUE, now, inf)
        elif self.phase is Phase.CUE and (self._feedback or (self._decision and self._decision.rejected)):
            self._enter(Phase.FEEDBACK, now, s.feedback_s)
        elif self.phase is not Phase.CUE and self._in_trial:
            return False
        elif self.phase in (Phase.CUE, Phase.FEEDBACK):
            self._enter(Phase.PAUSE, now, self._random.uniform(s.pause_min_s, s.pause_max_s))
        elif not self._queue:
            self._enter(Phase.DONE, now, inf)
        elif 0 < s.block_trials <= self.trials_done - self._rested_at:
            self._rested_at = self.trials_done
            self._enter(Phase.REST, now, s.rest_s)
        else:
            self.label, self._decision, self._in_trial = self._queue.pop(), None, True
            self._enter(Phase.FIXATION, now, s.fixation_s)
        return True

    def _enter(self, phase: Phase, now: float, length_s: float) -> None:
        self.phase, self.deadline = phase, now + length_s
