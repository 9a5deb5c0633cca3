"""One TCP connection to ActiView, from its first bytes to its last."""

import socket
from math import log2

import numpy as np

from bci_realtime.config.actiview import ActiViewSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.streams.actiview.frames import (
    BYTES_PER_VALUE,
    Frame,
    decode_counts,
    find_channel_count,
    settle_frame,
)
from bci_realtime.streams.lsl.library import local_clock
from bci_realtime.streams.source import Block
from bci_realtime.timing.arrival_clock import ArrivalClock

_CONNECT_S, _RECEIVE_S, _RECEIVE_BYTES = 1.0, 0.1, 1 << 20
_DEAD_AFTER_S = 5.0
"""A computer that is switched off or unplugged never closes its connection."""
_SETTLE_S, _SHORTEST_PROBE_S, _LONGEST_PROBE_S = 0.25, 1.0, 4.0
_MOST_PROBE_BYTES = 100_000_000


class Receiver:
    """Raises OSError when the connection fails, and BciError when what comes is not what was stated."""

    frame: Frame

    def __init__(self, settings: ActiViewSettings) -> None:
        self._settings = settings
        self._heard_at = local_clock()
        self._socket = socket.create_connection((settings.host, settings.port), _CONNECT_S)
        self._socket.settimeout(_RECEIVE_S)
        self._bytes = bytearray()
        self._n_bytes = 0
        self._arrivals: list[tuple[float, int]] = []

    def probe(self) -> Block | None:
        """Listens a little. Gives all that came so far once it has shown the channels and the rate."""
        if not self._receive():
            return None
        self._arrivals.append((self._heard_at, self._n_bytes))
        listened_s = self._heard_at - self._arrivals[0][0]
        is_last_chance = listened_s > _LONGEST_PROBE_S or self._n_bytes > _MOST_PROBE_BYTES
        if listened_s < _SHORTEST_PROBE_S and not is_last_chance:
            return None
        if not hasattr(self, "frame"):
            self.frame = settle_frame(decode_counts(self._bytes), self._settings)
        sfreq, frame_bytes = self._settings.sfreq, self.frame.n_channels * BYTES_PER_VALUE
        times, n_bytes = np.array(self._arrivals).T
        counts = n_bytes // frame_bytes
        # What was waiting when the connection was made comes in a rush, and says nothing of the rate.
        first = max(0, np.searchsorted(times, times[0] + _SETTLE_S) - 1)
        rate = max(1.0, (counts[-1] - counts[first]) / max(_SETTLE_S, times[-1] - times[first]))
        if abs(log2(rate / sfreq)) < 0.3:
            self._clock = ArrivalClock(sfreq, int(counts[-1]), float((times - counts / sfreq).min()))
            return self._block(self._clock.flush())
        if is_last_chance:
            raise BciError(self._wrong_rate(rate))
        return None

    def read(self) -> Block | None:
        """What has newly arrived and can be stamped, after a wait of a tenth of a second at most."""
        frame_bytes, before = self.frame.n_channels * BYTES_PER_VALUE, self._n_bytes
        self._receive()
        if not (n_samples := self._n_bytes // frame_bytes - before // frame_bytes):
            return None
        jumps = self._clock.jumps
        block = self._block(self._clock.stamp(n_samples, self._heard_at))
        # ActiView may have been stopped and set up anew without closing the connection.
        found = find_channel_count(block.rows.ravel()) if block and self._clock.jumps > jumps else None
        if found not in (None, self.frame.n_channels) or self._clock.has_lost_pace:
            raise BciError(
                f"ActiView no longer sends {self.frame} at {self._settings.sfreq} Hz. All before that is "
                "kept. Check its rate, its TCP Server tab and the network, and start a new run."
            )
        return block

    def remainder(self) -> Block | None:
        """What was still held back when the connection ended."""
        return self._block(self._clock.flush())

    def close(self) -> None:
        self._socket.close()

    def _receive(self) -> bool:
        try:
            data = self._socket.recv(_RECEIVE_BYTES)
        except TimeoutError:
            if local_clock() - self._heard_at > _DEAD_AFTER_S:
                raise TimeoutError("it accepts the connection but sends nothing") from None
            return False
        if not data:
            raise ConnectionError("it closed the connection")
        self._heard_at = local_clock()
        self._bytes += data
        self._n_bytes += len(data)
        return True

    def _block(self, stamps: Array) -> Block | None:
        if not (size := len(stamps) * self.frame.n_channels * BYTES_PER_VALUE):
            return None
        rows = decode_counts(self._bytes[:size]).reshape(len(stamps), -1)
        del self._bytes[:size]
        return Block(rows, stamps)

    def _wrong_rate(self, rate: float) -> str:
        nearest = 2 ** round(log2(rate))
        remedy = "Look at its rate and its TCP Server tab, and set actiview.sfreq and actiview.channels."
        if abs(rate / nearest - 1) < 0.15 and 64 <= nearest <= 16384:
            remedy = f"Look at its rate and decimation, and use --set actiview.sfreq={nearest}."
        return (
            f"The rate is wrong: ActiView sends about {rate:.0f} samples a second of "
            f"{self.frame.n_channels} channels, not {self._settings.sfreq}. {remedy}"
        )
