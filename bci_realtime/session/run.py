"""One recorded run: joins source, recorder, pipeline and paradigm."""

import gc
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

from bci_realtime.config.loading import change_settings
from bci_realtime.config.settings import Settings
from bci_realtime.decoding import trials as reasons
from bci_realtime.decoding.cues import CUE_PREFIX
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.decoding.trials import Decision
from bci_realtime.errors import BciError, listing
from bci_realtime.paradigm.cued import CuedParadigm
from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.paradigm.uncued import UncuedParadigm
from bci_realtime.recordings.recorder import Recorder
from bci_realtime.recordings.session_folder import SessionFolder, SessionKind
from bci_realtime.session.acquisition import Acquisition
from bci_realtime.session.log import RunLog
from bci_realtime.session.placement import Marker
from bci_realtime.streams.connect import open_external_cues
from bci_realtime.streams.lsl import local_clock
from bci_realtime.streams.outlets import Publisher
from bci_realtime.streams.source import Source

PAUSED = "paused"
_MOST_IGNORED = 8
_OPEN_ENDED_S = 20 * 60
"""How long a run with no set end is taken to last when the disk is checked."""


@dataclass(frozen=True)
class RunOptions:
    out: Path = Path("sessions")
    subject: str = ""
    external_cues: bool = False
    duration_s: float | None = None
    listener: Callable[[str, float], None] | None = None
    """Is told each phase marker and its time, as `bci-markers` is."""


@dataclass(frozen=True)
class Outcome:
    folder: SessionFolder
    decisions: list[Decision]
    warnings: list[str]
    error: str | None
    """What went wrong, if anything did. The folder keeps all that came before."""
    spelled: str | None


class Run:
    """A calibration run without a model, a feedback run with one.

    Making one checks everything and may take seconds. Then, from one thread: `start`, and until `is_over`
    call `update`, draw the screen, and call `painted`; last, `stop`.
    """

    def __init__(self, source: Source, settings: Settings, model: Model | None, options: RunOptions) -> None:
        self.settings = settings = _complete(settings)
        self._options, self._has_model = options, model is not None
        pipeline = Pipeline(source.layout, settings, model)
        notes = source.notes + pipeline.notes
        if model:
            cued = settings.input.events.values() if options.external_cues else settings.paradigm.classes
            notes += model.check_labels(cued)
        self._paradigm = self._make_paradigm()
        self._external = open_external_cues(source.layout, settings) if options.external_cues else None
        classes = model.classes if model else settings.paradigm.classes
        publisher = Publisher(settings.live, classes, self._has_model)
        kind: SessionKind = "feedback" if model else "calibration"
        row_bytes = len(source.layout.channels) * source.dtype.itemsize + 9
        expected_s = min(options.duration_s or inf, self.seconds_left or _OPEN_ENDED_S)
        needs_bytes = round(1.2 * expected_s * source.layout.sfreq * row_bytes)
        self.folder = SessionFolder.create(
            options.out, kind, options.subject, settings, model.to_bytes() if model else None, needs_bytes
        )
        layout = replace(source.layout, montage=settings.input.montage or source.layout.montage)
        self._recorder = Recorder(self.folder.recording, layout, source.dtype, local_clock())
        self._log = RunLog(self._recorder, publisher)
        for note in notes:
            self._log.warn(note)
        self.acquisition = Acquisition(source, settings, pipeline, self._log, self._external)
        self.is_paused = False
        self._ends_at = inf
        self._cue: Marker | None = None
        self._shown: Phase | None = None
        self._passed_on = self._gaps_told = 0
        self._outcome: Outcome | None = None

    @property
    def decisions(self) -> list[Decision]:
        return list(self.acquisition.engine.book.decisions)

    @property
    def warnings(self) -> list[str]:
        """Only ever grows."""
        return self._log.warnings

    @property
    def cue_source(self) -> str | None:
        """Where external cues are listened for."""
        if self._external is None:
            return None
        markers, trigger = self._external.markers, self._external.trigger
        places = [f'the stream "{markers.name}"'] if markers else []
        return " or ".join(places + ([] if trigger is None else [self.acquisition.layout.names[trigger]]))

    @property
    def is_over(self) -> bool:
        ended = self._paradigm.phase is Phase.DONE or self.acquisition.state == "ended"
        return ended or local_clock() >= self._ends_at

    @property
    def trials_done(self) -> int:
        return self._paradigm.trials_done

    @property
    def trials_left(self) -> int | None:
        return self._paradigm.trials_left if isinstance(self._paradigm, CuedParadigm) else None

    @property
    def seconds_left(self) -> float | None:
        return (
            self._paradigm.seconds_left(local_clock()) if isinstance(self._paradigm, CuedParadigm) else None
        )

    @property
    def seconds_to_next_phase(self) -> float:
        """For a timer that wakes on time; infinite while nothing is scheduled."""
        return max(0.0, min(self._paradigm.deadline, self._ends_at) - local_clock())

    def start(self) -> None:
        if self._options.duration_s is not None:
            self._ends_at = local_clock() + self._options.duration_s
        gc.freeze()  # A full collection over SciPy and Qt would hold up every thread for several frames.
        self.acquisition.start()

    def update(self) -> Screen:
        now, paradigm = local_clock(), self._paradigm
        self._pass_on_decisions(now)
        self._tell_gaps()
        if self.is_paused:
            self._hold("Paused", PAUSED)
        elif self.acquisition.state in ("waiting", "stalled"):
            self._hold("Waiting for the signal", reasons.GAP)
        elif paradigm.phase is Phase.HOLD:
            paradigm.resume(now)
        paradigm.advance(now)
        awaits_paint = paradigm.phase is Phase.CUE and paradigm.deadline == inf
        if awaits_paint or paradigm.phase is not self._shown:
            self._shown = None
        return paradigm.screen(now, self.acquisition.engine.scores)

    def painted(self, screen: Screen) -> None:
        """Call as soon as a screen is visible: a cue's time is the first such call."""
        paradigm, now = self._paradigm, local_clock()
        if screen.phase is self._shown or screen.phase is not paradigm.phase or self._outcome:
            return
        self._shown = screen.phase
        if screen.phase is not Phase.CUE or not isinstance(paradigm, CuedParadigm):
            self._announce(screen.phase.value, now)
            return
        paradigm.painted(now)
        label = paradigm.label
        self._cue = Marker(
            label or CUE_PREFIX, now, label, is_cue=True, duration_s=self.settings.paradigm.cue_s
        )
        self.acquisition.add_cue(self._cue)
        self._announce(CUE_PREFIX + (label or ""), now)

    def add_note(self, text: str) -> None:
        self._log.entry("note", sample=self.acquisition.engine.raw.count, text=text)
        self._recorder.write_marker(f"note:{text}", local_clock())

    def warn(self, text: str) -> None:
        self._log.warn(text, self.acquisition.engine.raw.count)

    def stop(self) -> Outcome:
        """Ends the run wherever it stands, and keeps everything."""
        if self._outcome is None:
            self.acquisition.stop()
            gc.unfreeze()
            self._pass_on_decisions(local_clock())
            self._tell_no_cues()
            if self._shown is not Phase.DONE:
                self._announce(Phase.DONE.value, local_clock())
            self._recorder.close()
            if self._log.publisher:
                self._log.publisher.close()
            if self._external and self._external.markers:
                self._external.markers.close()
            decisions = sorted(self.decisions, key=lambda decision: decision.sample)
            spelled = self._paradigm.speller.text if self._paradigm.speller else None
            self._outcome = Outcome(self.folder, decisions, list(self.warnings), self._error(), spelled)
        return self._outcome

    def _make_paradigm(self) -> CuedParadigm | UncuedParadigm:
        settings = self.settings.paradigm
        if settings.display != "cues" and not self._has_model:
            raise BciError(f'The "{settings.display}" display needs a model. Use it with bci run.')
        if self._options.external_cues or settings.display == "free":
            return UncuedParadigm(settings)
        return CuedParadigm(settings, self._has_model, local_clock())

    def _pass_on_decisions(self, now: float) -> None:
        decision = self._cue.decision if self._cue else None
        # A trial that a stall cut off is left to the hold, which cues it again.
        if decision and not (decision.rejected and self.acquisition.state == "stalled"):
            self._paradigm.decided(decision, now)
            self._cue = None
        if self._external:
            for decision in self.acquisition.engine.book.decisions[self._passed_on :]:
                self._passed_on += 1
                self._paradigm.decided(decision, now)
            if sum(list(self.acquisition.engine.book.ignored.values())) >= _MOST_IGNORED:
                self._tell_no_cues()

    def _tell_no_cues(self) -> None:
        """Found out after the run, a wrong mapping would have cost the whole of it."""
        book, settings = self.acquisition.engine.book, self.settings
        if self._external and not book.cues:
            self._log.warn(
                f"No cue has come from {self.cue_source}. Cues are called "
                f"{listing(settings.input.events or settings.paradigm.classes)}; markers seen: "
                f"{listing(list(book.ignored))}. Check --events and --markers.",
                self.acquisition.engine.raw.count,
                topic="no cues",
            )

    def _tell_gaps(self) -> None:
        engine = self.acquisition.engine
        if len(engine.gaps) > self._gaps_told:
            self._gaps_told, sample = len(engine.gaps), max(list(engine.gaps))
            what = "stalled" if self.acquisition.state == "stalled" else "has a gap"
            self.warn(
                f"The signal {what} at {sample / self.acquisition.layout.sfreq:.1f} s. A trial across "
                "that is void. Check the amplifier and its program; the run goes on when the signal does."
            )

    def _hold(self, message: str, reason: str) -> None:
        if self._cue:
            self.acquisition.void(self._cue, reason)
            self._cue = None
        self._paradigm.hold(message)

    def _announce(self, text: str, time: float) -> None:
        self._log.marker(text, time)
        if self._options.listener:
            self._options.listener(text, time)

    def _error(self) -> str | None:
        engine = self.acquisition.engine
        error = self._recorder.error or self.acquisition.error or engine.book.failure
        if error is None and engine.raw.count == 0:
            return f'"{self.acquisition.layout.name}" sent no samples. Check that the amplifier is running.'
        return error


def _complete(settings: Settings) -> Settings:
    """Draws the seed, so that it is recorded, and makes the cue last until the decision."""
    paradigm = settings.paradigm
    seed = secrets.randbelow(2**31) if paradigm.seed is None else paradigm.seed
    return change_settings(
        settings, {"paradigm.seed": seed, "paradigm.cue_s": max(paradigm.cue_s, settings.window.end_s)}
    )
