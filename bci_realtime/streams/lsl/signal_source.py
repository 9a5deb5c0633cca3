"""EEG from an LSL stream."""

import time
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.montage import Layout
from bci_realtime.recordings.stream_info import stream_layout
from bci_realtime.recordings.xdf_writer import FORMATS
from bci_realtime.streams.lsl.discovery import FoundStream
from bci_realtime.streams.lsl.inlet import Subscription, look_out_for
from bci_realtime.streams.lsl.library import load_pylsl
from bci_realtime.streams.source import Block

_DOUBT_AFTER_S = 0.45
"""Just under the least time that liblsl takes to attach an inlet to a new sender."""
_DOUBT_AFTER_BURSTS_S = 1.0
"""For a sender that has been that silent before, since checking on it after every burst would add delay."""


class LslSource:
    """Subscribes at the first pull, so a run that is refused never starts a replay."""

    def __init__(self, stream: FoundStream, options: InputSettings) -> None:
        if stream.is_text:
            raise BciError(f'"{stream.name}" carries text, not EEG. Choose another with --stream.')
        self._options = options
        self._subscription = Subscription(stream.info)
        self.layout, self.notes, self.dtype = self._understand(self._subscription)
        self.samples_to_come = _replay_length(self._subscription.xml)
        self._rows = np.zeros((max(64, round(self.layout.sfreq)), len(self.layout.channels)), self.dtype)
        self._is_open = self._is_lost = self._is_new = False
        self._heard_at, self._doubt_after_s = 0.0, _DOUBT_AFTER_S
        self._search: Any = None

    def pull(self, wanted: int, timeout: float) -> Block | None:
        if not self._is_open:
            self._subscription.open()
            self._is_open, self._heard_at = True, time.monotonic()
        if self._search and not self._reconnect():
            time.sleep(timeout)
            return None
        try:
            rows, stamps = self._take(min(wanted, len(self._rows)), timeout)
        except self._subscription.failures:
            self._is_lost, self._search = True, look_out_for(self.layout.name)
            return None
        now = time.monotonic()
        if len(stamps) == 0:
            if now - self._heard_at > self._doubt_after_s:
                self._search = look_out_for(self.layout.name)
            return None
        self._heard_at = now
        if self.samples_to_come is not None:
            self.samples_to_come -= len(stamps)
        after_break, self._is_new = self._is_new, False
        return Block(rows, stamps, after_break)

    def clock_offset(self) -> float:
        return self._subscription.clock_offset()

    def backlog(self) -> int:
        return self._subscription.inlet.samples_available()

    def close(self) -> None:
        self._search = None
        self._subscription.close()

    def _take(self, wanted: int, timeout: float) -> tuple[Any, Any]:
        """pylsl's own `min_samples` makes a second call even when nothing more is waiting."""
        waiting = min(self.backlog(), len(self._rows))
        count, timeout = (waiting, 0.0) if waiting >= wanted else (wanted, timeout)
        _, stamps = self._subscription.inlet.pull_chunk(timeout, count, self._rows, as_numpy=True)
        return self._rows[: len(stamps)], stamps

    def _reconnect(self) -> bool:
        """After a silence, no sample is trusted until its sender is known: liblsl would accept a new rate."""
        if not self._is_lost and self.backlog() and self._sender_is_alive():
            if time.monotonic() - self._heard_at < 2 * _DOUBT_AFTER_BURSTS_S:
                self._doubt_after_s = _DOUBT_AFTER_BURSTS_S
            self._search, self._heard_at = None, time.monotonic()
            return True
        others = [info for info in self._search() if self._is_lost or info.uid() != self._subscription.uid]
        # A namesake that appears beside a sender that is merely silent may be another person's amplifier.
        if len(others) != 1 or (not self._is_lost and self._sender_is_alive()):
            return False
        try:
            subscription = Subscription(others[0])
            subscription.open()
        except BciError:
            return False
        self._refuse_if_changed(subscription)
        self._subscription.close()
        self._subscription, self._search, self._heard_at = subscription, None, time.monotonic()
        self._is_lost, self._is_new = False, True
        self.samples_to_come = _replay_length(subscription.xml)
        return True

    def _sender_is_alive(self) -> bool:
        return bool(load_pylsl().resolve_byprop("uid", self._subscription.uid, 1, 0.8))

    def _refuse_if_changed(self, subscription: Subscription) -> None:
        was, (now, _, dtype) = self.layout, self._understand(subscription)
        if (now.sfreq, now.channels, dtype) != (was.sfreq, was.channels, self.dtype):
            other = "other " if len(now.channels) == len(was.channels) and now.sfreq == was.sfreq else ""
            raise BciError(
                f'"{was.name}" came back with {len(now.channels)} {other}channels at {now.sfreq:g} Hz, but '
                f"began with {len(was.channels)} at {was.sfreq:g} Hz, so it was refused. All before that is "
                "kept. Restore the amplifier's settings and start a new run."
            )

    def _understand(self, subscription: Subscription) -> tuple[Layout, tuple[str, ...], np.dtype[Any]]:
        info = ElementTree.fromstring(subscription.xml)
        layout, notes = stream_layout(info, self._options)
        return layout, tuple(notes), np.dtype(FORMATS[info.findtext("channel_format", "")])


def _replay_length(xml: str) -> int | None:
    text = ElementTree.fromstring(xml).findtext("desc/replay/samples", "")
    return int(text) if text.isdecimal() else None
