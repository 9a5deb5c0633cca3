"""An ActiveTwo stand-in on a real LSL outlet."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, Self

import numpy as np

from bci_realtime.errors import BciError
from bci_realtime.paradigm.screen import Phase
from bci_realtime.streams.lsl.discovery import FoundStream
from bci_realtime.streams.lsl.inlet import look_out_for
from bci_realtime.streams.lsl.library import local_clock
from bci_realtime.streams.lsl.marker_source import MarkerSource
from bci_realtime.streams.lsl.outlets import MARKER_STREAM, open_outlet, signal_description
from bci_realtime.streams.simulator.amplifier import SimulatedAmplifier
from bci_realtime.streams.simulator.subject import Traits
from bci_realtime.timing.cues import CUE_PREFIX

DEFAULT_NAME = "BioSemi-simulated"
_CHUNK_S = 1 / 64
_LISTEN_EVERY_S = 0.01
_LEAD_IN_S, _PAUSE_S = 3.0, (1.0, 2.0)
_ENDS_TASK = {phase.value for phase in Phase if phase is not Phase.CUE}


class Simulator:
    """Publishes from a thread of its own between `start` and `stop`. Its methods suit any thread."""

    def __init__(
        self,
        traits: Traits | None = None,
        name: str = DEFAULT_NAME,
        follow_markers: bool = False,
        own_cues: Sequence[str] = (),
        cue_s: float = 2.5,
    ) -> None:
        """With `own_cues` it cues those classes itself for `cue_s` each, as codes 1, 2, ... on Trig1."""
        self.name, self.traits = name, traits or Traits()
        self._amplifier = SimulatedAmplifier(self.traits, name)
        self._heard: deque[tuple[str | None, float]] = deque()
        self._own_cues, self._cue_s = tuple(own_cues), cue_s
        self._outlet: Any = None
        self._stopping = threading.Event()
        jobs = (self._publish, self._follow_markers) if follow_markers else (self._publish,)
        self._threads = [threading.Thread(target=job, name="simulator", daemon=True) for job in jobs]

    @property
    def is_running(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def start(self) -> Self:
        layout = self._amplifier.layout
        self._outlet = open_outlet(
            self.name, "EEG", len(layout.channels), layout.sfreq, "float32", signal_description(layout)
        )
        for thread in self._threads:
            thread.start()
        return self

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            if thread.is_alive():
                thread.join()
        self._outlet = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def cue(self, label: str, lsl_time: float) -> None:
        self._heard.append((label, lsl_time))

    def relax(self, lsl_time: float) -> None:
        self._heard.append((None, lsl_time))

    def hear(self, text: str, lsl_time: float) -> None:
        """Takes what `bci-markers` carries: a task lasts from `cue:LABEL` to the next phase."""
        if text.startswith(CUE_PREFIX):
            self.cue(text.removeprefix(CUE_PREFIX), lsl_time)
        elif text in _ENDS_TASK:
            self.relax(lsl_time)

    def _publish(self) -> None:
        amplifier, subject, sfreq = self._amplifier, self._amplifier.subject, self.traits.sfreq
        step, began = max(1, round(_CHUNK_S * sfreq)), local_clock()
        schedule = self._schedule()
        upcoming = next(schedule, None)
        while not self._stopping.wait((newest := began + (subject.count + step - 1) / sfreq) - local_clock()):
            while upcoming and upcoming[0] < subject.count + step:
                sample, index = upcoming
                amplifier.trigger(index + 1, sample)
                subject.cue(self._own_cues[index], sample)
                subject.relax(sample + round(self._cue_s * sfreq))
                upcoming = next(schedule)
            while self._heard:
                label, time = self._heard.popleft()
                if label is None:
                    subject.relax(round((time - began) * sfreq))
                else:
                    subject.cue(label, round((time - began) * sfreq))
            self._outlet.push_chunk(np.ascontiguousarray(amplifier.take(step).T, np.float32), newest)

    def _schedule(self) -> Iterator[tuple[int, int]]:
        """(sample, index of the class) for ever, balanced in blocks of four trials a class."""
        rng, time = np.random.default_rng([self.traits.seed, 1]), _LEAD_IN_S
        for _ in count() if self._own_cues else ():
            for index in rng.permutation(4 * len(self._own_cues)) % len(self._own_cues):
                yield round(time * self.traits.sfreq), int(index)
                time += self._cue_s + rng.uniform(*_PAUSE_S)

    def _follow_markers(self) -> None:
        """Follows the newest `bci-markers`. Connecting can block, hence a second thread."""
        search, tried = look_out_for(MARKER_STREAM), set()
        source: MarkerSource | None = None
        while not self._stopping.wait(_LISTEN_EVERY_S):
            for info in search():
                if info.uid() not in tried:
                    tried.add(info.uid())
                    with suppress(BciError):
                        found = FoundStream(MARKER_STREAM, info.type(), 1, 0.0, info.hostname(), True, info)
                        source = MarkerSource(found)
            for text, time in source.pull() if source else ():
                self.hear(text, time)
        if source:
            source.close()
