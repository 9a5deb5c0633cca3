"""Listens to marker streams for as long as a run lasts, whenever they appear."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import Any
from xml.etree import ElementTree

from bci_realtime.errors import BciError
from bci_realtime.recordings.stream_info import stream_channels
from bci_realtime.streams.lsl.discovery import FoundStream
from bci_realtime.streams.lsl.inlet import Subscription
from bci_realtime.streams.lsl.library import load_pylsl, local_clock
from bci_realtime.streams.source import MarkerSample, MarkerStream, MarkerStreamChange

_LOOK_EVERY_S = 0.1
_FORGET_AFTER_S = 3.0
_ANSWER_S = 2.0


class MarkerWatch:
    """A thread for each stream, so that connecting holds up nothing, and each arrival is timed."""

    def __init__(self, is_wanted: Callable[[FoundStream], bool], known: Sequence[FoundStream] = ()) -> None:
        """Returns once it listens to those of the `known` streams that answer, so as to miss no first cue."""
        self._is_wanted = is_wanted
        self._news: deque[MarkerSample | MarkerStreamChange] = deque()
        self._listeners: dict[str, threading.Thread] = {}
        self._closing = threading.Event()
        for ready in [self._listen_to(stream) for stream in known if is_wanted(stream)]:
            ready.wait()
        self._searcher = threading.Thread(target=self._search, name="marker search", daemon=True)
        self._searcher.start()

    def pull(self) -> list[MarkerSample | MarkerStreamChange]:
        return [self._news.popleft() for _ in range(len(self._news))]

    def close(self) -> None:
        self._closing.set()
        self._searcher.join()
        for listener in self._listeners.values():
            listener.join()

    def _search(self) -> None:
        resolver = load_pylsl().ContinuousResolver(forget_after=_FORGET_AFTER_S)
        while not self._closing.wait(_LOOK_EVERY_S):
            for info in resolver.results():
                listener = self._listeners.get(info.uid())
                is_free = not (listener and listener.is_alive())
                if is_free and self._is_wanted(found := FoundStream.of(info)):
                    self._listen_to(found)

    def _listen_to(self, found: FoundStream) -> threading.Event:
        ready = threading.Event()
        listener = threading.Thread(target=self._listen, args=(found, ready), name="markers", daemon=True)
        self._listeners[found.info.uid()] = listener
        listener.start()
        return ready

    def _listen(self, found: FoundStream, ready: threading.Event) -> None:
        """A stream that does not answer is tried again for as long as it is seen."""
        try:
            # A program that returns is found as a new stream. Were liblsl to recover too, cues would double.
            with (
                suppress(BciError),
                closing(Subscription(found.info, False, _ANSWER_S, open_first=True)) as subscription,
            ):
                labels = (
                    channel.name for channel in stream_channels(ElementTree.fromstring(subscription.xml))
                )
                stream = MarkerStream(found.name, tuple(labels), found.sfreq)
                self._news.append(MarkerStreamChange(stream, is_there=True))
                ready.set()
                try:
                    self._relay(subscription, stream)
                except subscription.failures:
                    self._news.append(MarkerStreamChange(stream, is_there=False))
        finally:
            ready.set()

    def _relay(self, subscription: Subscription, stream: MarkerStream) -> None:
        while not self._closing.is_set():
            rows, stamps = subscription.inlet.pull_chunk(_LOOK_EVERY_S, 1, as_numpy=True)
            arrival, offset = local_clock(), subscription.clock_offset()
            for row, stamp in zip(rows, stamps, strict=True):
                self._news.append(
                    MarkerSample(stream, tuple(map(_text, row)), float(stamp) + offset, arrival)
                )


def _text(value: Any) -> str | bytes:
    try:
        return value.decode("utf-8") if isinstance(value, bytes) else str(value)
    except UnicodeDecodeError:
        return bytes(value)
