"""Where a live run's news goes: the recording, the outlets and the operator."""

from typing import Any

from bci_realtime.recordings.recorder import Recorder
from bci_realtime.streams.lsl import local_clock
from bci_realtime.streams.outlets import Publisher


class RunLog:
    """Safe to use from any thread. With no recorder or publisher it only keeps the warnings."""

    def __init__(self, recorder: Recorder | None = None, publisher: Publisher | None = None) -> None:
        self.recorder, self.publisher = recorder, publisher
        self.warnings: list[str] = []
        self._topics: set[str] = set()

    def entry(self, entry_type: str, **fields: Any) -> None:
        if self.recorder:
            self.recorder.write_entry({"type": entry_type, **fields}, local_clock())

    def marker(self, text: str, time: float) -> None:
        if self.recorder:
            self.recorder.write_marker(text, time)
        if self.publisher:
            self.publisher.marker(text, time)

    def warn(self, text: str, sample: int = 0, topic: str | None = None) -> None:
        """Of warnings on one topic, only the first is kept."""
        if (topic or text) not in self._topics:
            self._topics.add(topic or text)
            self.warnings.append(text)
            self.entry("warning", sample=sample, text=text)
