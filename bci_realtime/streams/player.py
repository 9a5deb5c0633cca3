"""Plays a recording through LSL, as if it were live."""

import threading
from collections import deque
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.origin import REPLAYED, merge_origins
from bci_realtime.recordings.recording import Recording
from bci_realtime.streams.lsl.library import local_clock
from bci_realtime.streams.lsl.outlets import open_outlet, signal_description

DEFAULT_NAME = "bci-replay"
_CHUNK_S = 1 / 64
_GAP_S = 0.25
"""How far the stamps jump at a gap: enough to be noticed, without making the listener sit through it."""
_MARKER_LISTENER_S = 3.0
_LINGER_S = 1.5


class Player:
    """Publishes NAME and NAME-markers from a thread of its own.

    Stamps keep the recording's own spacing, so above speed 1 they run ahead of the clock.
    """

    def __init__(
        self, recording: Recording, name: str = DEFAULT_NAME, speed: float = 1.0, wait: bool = True
    ) -> None:
        """With `wait`, playing starts when someone listens, so that they get the very first sample."""
        if not 0 < speed < np.inf:
            raise BciError(f"The speed must be above 0, not {speed:g}. Use --speed 1 for real time.")
        if recording.n_samples == 0 or not recording.has_eeg:
            raise BciError(f'"{recording.path}" holds no EEG. Choose another recording.')
        self.name = name
        self.samples_sent = 0
        self.error: BciError | None = None
        self.recording, self._speed, self._wait = recording, speed, wait
        self._gaps = np.array(sorted(gap.sample for gap in recording.gaps))
        layout = replace(recording.layout, origin=merge_origins([recording.layout.origin, [REPLAYED]]))
        description = [*signal_description(layout), ("replay", [("samples", str(recording.n_samples))])]
        self._markers = open_outlet(f"{name}-markers", "Markers", 1, 0, "string")
        # Doubles, because float32 would round a file's samples and so change the scores.
        self._signal = open_outlet(name, "EEG", len(layout.channels), layout.sfreq, "double64", description)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="player", daemon=True)

    @property
    def is_playing(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> Self:
        self._thread.start()
        return self

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def _run(self) -> None:
        try:
            if self._wait:
                self._await_listeners()
            self._play()
            self._stopping.wait(_LINGER_S)  # Closing an outlet drops what it has not yet sent.
        except BciError as error:
            self.error = error
        finally:
            self._signal = self._markers = None

    def _await_listeners(self) -> None:
        while not self._signal.have_consumers() and not self._stopping.wait(0.05):
            pass
        deadline = local_clock() + _MARKER_LISTENER_S * bool(self.recording.events)
        while not self._markers.have_consumers() and local_clock() < deadline:
            if self._stopping.wait(0.05):
                return

    def _play(self) -> None:
        recording, began = self.recording, local_clock()
        step = max(1, round(min(0.5, _CHUNK_S * self._speed) * recording.layout.sfreq))
        events = deque(event for event in recording.events if event.void is None)
        for first, piece in recording.pieces(range(len(recording.layout.channels))):
            rows = np.ascontiguousarray(piece.T)
            times = self._times(np.arange(first, first + len(rows)))
            for at in range(0, len(rows), step):
                stamps = began + times[at : at + step]
                if self._stopping.wait(began + (stamps[-1] - began) / self._speed - local_clock()):
                    return
                self.samples_sent += len(stamps)
                while events and events[0].sample < self.samples_sent:
                    event = events.popleft()
                    self._markers.push_sample(
                        [event.text], began + float(self._times(np.array(event.sample)))
                    )
                self._signal.push_chunk(rows[at : at + step], stamps.tolist())

    def _times(self, samples: NDArray[np.integer]) -> Array:
        gaps_passed = np.searchsorted(self._gaps, samples, side="right")
        return samples / self.recording.layout.sfreq + _GAP_S * gaps_passed
