"""Markers from another program's LSL stream."""

from contextlib import suppress
from typing import Any

from bci_realtime.errors import BciError
from bci_realtime.montage import marker_text
from bci_realtime.streams.lsl.discovery import FoundStream
from bci_realtime.streams.lsl.inlet import Subscription, look_out_for


class MarkerSource:
    """Listens from the moment it is made, so that the first cue is not missed."""

    def __init__(self, stream: FoundStream) -> None:
        self.name = stream.name
        self._is_sampled = stream.sfreq > 0 and not stream.is_text
        self._previous = ""
        self._search: Any = None
        self._connect(stream.info)

    def pull(self) -> list[tuple[str, float]]:
        """(text, time on this computer's clock) of those that have arrived. Does not wait for more."""
        if self._search:
            with suppress(BciError):
                for info in self._search()[:1]:
                    self._connect(info)
            return []
        inlet = self._subscription.inlet
        if self._recovers and not inlet.samples_available():
            return []
        try:
            rows, stamps = inlet.pull_chunk(0.0, 256, as_numpy=True)
        except self._subscription.failures:
            self._search = look_out_for(self.name)
            return []
        markers = []
        for row, stamp in zip(rows, stamps, strict=True):
            text = marker_text(_decoded(row[0]))
            # A stream with a rate repeats its value, or sends 0, while nothing happens.
            if text and not (self._is_sampled and text in ("0", self._previous)):
                markers.append((text, float(stamp) + self._subscription.clock_offset()))
            self._previous = text
        return markers

    def close(self) -> None:
        self._search = None
        self._subscription.close()

    def _connect(self, info: Any) -> None:
        subscription = Subscription(info)
        subscription.open()
        self._subscription, self._search, self._recovers = subscription, None, bool(info.source_id())


def _decoded(value: Any) -> Any:
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode("utf-8")
    except UnicodeDecodeError:
        return value.decode("latin-1")
