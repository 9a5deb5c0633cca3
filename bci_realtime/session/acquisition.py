"""The thread that drains the source, whatever the window is doing."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.decoding.trials import Decision
from bci_realtime.dsp.arrays import Samples
from bci_realtime.errors import BciError
from bci_realtime.recordings.amplitude import amplitude_doubt
from bci_realtime.session.engine import RAW_HISTORY_S, Engine
from bci_realtime.session.log import RunLog
from bci_realtime.streams.connect import ExternalCues
from bci_realtime.streams.source import Block, Source
from bci_realtime.timing.placement import Marker

SignalState = Literal["waiting", "flowing", "stalled", "ended"]
_PULL_S = 0.1
_MOST_SLOW_TURNS = 3
"""After so many blocks in a row that took longer to process than they last, old scores are skipped."""
_CHORES_EVERY_S = 1.0
_OFFSET_EVERY_S = 5.0


@dataclass(frozen=True)
class Health:
    state: SignalState
    samples: int
    backlog_s: float
    """Signal that has arrived and is not yet processed."""
    latency_s: float
    """From when a sample was taken until its scores were out; 0 without a model."""
    gaps: int
    error: str | None
    """Why acquisition stopped, if it had to."""


class Acquisition:
    """Runs from `start` to `stop`, and leaves the source open for the next user.

    With a log that has no recorder or publisher it only monitors: nothing is recorded or published.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        pipeline: Pipeline | None,
        log: RunLog,
        external: ExternalCues | None = None,
    ) -> None:
        self._engine = Engine(source, settings, pipeline, log, external.trigger if external else None)
        self.layout = source.layout.wearing(settings.input.montage)
        self.cue_source = external.describe(self.layout) if external else None
        """Where external cues are listened for."""
        self.state: SignalState = "waiting"
        self.error: str | None = None
        self._source, self._log, self._stall_s = source, log, settings.live.stall_s
        self._clock = log.clock
        self._markers = external.markers if external else None
        self._requests: deque[Callable[[], None]] = deque()
        self._silent_s = self._heard_at = self._offset = 0.0
        self._chores_at = self._offset_recorded_at = -np.inf
        self._backlog = self._slow_turns = 0
        self._amplitude_checked = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    @property
    def n_samples(self) -> int:
        return self._engine.raw.count

    @property
    def scores(self) -> dict[str, float]:
        """The latest running scores."""
        return self._engine.scores

    @property
    def decisions(self) -> list[Decision]:
        return list(self._engine.trials.decisions)

    @property
    def cues(self) -> list[tuple[int, str | None]]:
        """(sample, label) of the latest."""
        return list(self._engine.trials.cues)

    @property
    def gaps(self) -> list[int]:
        """The sample after each."""
        return list(self._engine.gaps)

    @property
    def blinks(self) -> list[int]:
        """Samples near which the detector fired lately."""
        return list(self._engine.blinks)

    @property
    def unmapped_markers(self) -> dict[str, int]:
        """How often each marker came before any cue did."""
        return dict(self._engine.trials.ignored)

    @property
    def failure(self) -> str | None:
        """Why acquisition or the decoder had to stop, if one did."""
        return self.error or self._engine.trials.failure

    def decision_for(self, cue: Marker) -> Decision | None:
        return self._engine.trials.decided.get(cue)

    def start(self, in_background: bool = True) -> None:
        """Without a thread of its own, the caller must keep calling `step`."""
        if in_background:
            self._thread.start()

    def step(self, timeout: float = _PULL_S) -> None:
        """Waits for the next samples and does all that follows from them. A fault ends the acquisition."""
        try:
            self._turn(timeout)
        except BciError as error:
            self.error, self.state = str(error), "ended"
        except Exception as error:
            self.error = f"Acquisition failed ({type(error).__name__}: {error}). All before that is kept."
            self.state = "ended"

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident:
            self._thread.join()
        else:
            self._finish()

    def health(self) -> Health:
        engine, backlog_s = self._engine, self._backlog / self.layout.sfreq
        return Health(self.state, engine.raw.count, backlog_s, engine.latency_s, len(engine.gaps), self.error)

    def recent(self, since: int) -> tuple[int, Samples]:
        """The index of the first sample, and all channels from `since` on in µV, as far as they are held."""
        raw = self._engine.raw
        stop = raw.count
        start = min(stop, max(0, since, stop - round((RAW_HISTORY_S - 4) * self.layout.sfreq)))
        scales = np.array([[channel.microvolts_per_unit] for channel in self.layout.channels])
        return start, raw.read(start, stop) * scales

    def add_cue(self, marker: Marker) -> None:
        self._requests.append(lambda: self._engine.placer.waiting.append(marker))

    def void(self, marker: Marker, reason: str) -> None:
        self._requests.append(lambda: self._engine.trials.void(marker, reason))

    def _run(self) -> None:
        while not self._stopping.is_set() and self.state != "ended":
            self.step()
        self._finish()

    def _finish(self) -> None:
        if self.state == "flowing":
            self.step(0.0)
        self.state = "ended"
        self._serve_requests()
        self._engine.finish()
        if self._markers:
            self._markers.close()

    def _turn(self, timeout: float) -> None:
        recorder = self._log.recorder
        if recorder and recorder.error:
            raise BciError(recorder.error)
        while recorder and recorder.is_behind:
            self._clock.sleep(0.01)  # The source has a far larger buffer than it would be wise to add here.
        block = self._source.pull(self._engine.samples_wanted(), timeout)
        now = self._clock.now()
        if block is not None:
            self._take(block, now)
        elif self._source.samples_to_come == 0:
            self.state = "ended"
        else:
            self._sit_out(timeout)
        self._serve_requests()
        self._engine.settle(now)
        if now - self._chores_at > _CHORES_EVERY_S:
            self._do_chores(now)

    def _serve_requests(self) -> None:
        while self._requests:
            self._requests.popleft()()
        if self._markers:
            for text, stamp in self._markers.pull():
                self._engine.add_external(text, stamp, arrival=self._clock.now())

    def _take(self, block: Block, now: float) -> None:
        engine = self._engine
        if self.state != "flowing" or block.after_break:
            self._offset = self._source.clock_offset()
            if engine.raw.count:
                engine.break_signal()
                engine.placer.clock.forget(afresh=block.after_break)
                away_s = (
                    now - self._heard_at - (len(block.stamps) + self._source.backlog()) / self.layout.sfreq
                )
                engine.note_gap(engine.raw.count, max(0.0, away_s))
        self.state, self._silent_s, self._heard_at = "flowing", 0.0, now
        signal_s = len(block.stamps) / self.layout.sfreq
        is_behind = self._slow_turns >= _MOST_SLOW_TURNS or (signal_s > 0.5 and self._source.backlog() > 0)
        engine.take(block, self._offset, now, is_behind)
        self._slow_turns = self._slow_turns + 1 if self._clock.now() - now > signal_s else 0

    def _sit_out(self, timeout: float) -> None:
        """Silence is counted in empty pulls, so that this process being held up is not taken for a stall."""
        self._silent_s += timeout
        if self.state == "flowing" and self._silent_s >= self._stall_s - 1e-6:
            self.state = "stalled"
            self._engine.break_signal()

    def _do_chores(self, now: float) -> None:
        engine, log = self._engine, self._log
        self._chores_at, self._backlog, self._offset = (
            now,
            self._source.backlog(),
            self._source.clock_offset(),
        )
        if log.recorder and now - self._offset_recorded_at > _OFFSET_EVERY_S:
            self._offset_recorded_at = now
            log.recorder.write_clock_offset(now - self._offset, self._offset)
        if not self._amplitude_checked and engine.raw.count >= self.layout.sfreq:
            self._amplitude_checked = True
            eeg = [channel.kind == "eeg" for channel in self.layout.channels]
            _, samples = self.recent(engine.raw.count - round(self.layout.sfreq))
            if doubt := amplitude_doubt(self.layout.name, samples[eeg], self.layout.sfreq):
                log.warn(doubt, engine.raw.count)
        if self._source.samples_to_come is None and engine.placer.clock.is_off:
            log.warn(
                f"The stream's timestamps are {abs(engine.placer.clock.shift):.2f} s off this computer's "
                "clock, and may be drifting. Cues that this computer stamps are placed by when samples "
                "arrive, which is less exact. Have the sender use LSL's clock.",
                engine.raw.count,
                topic="clock",
            )
