"""A stand-in for ActiView's TCP server, on a loopback port of its own."""

import socket
import threading
import time
from contextlib import suppress

import numpy as np


def as_bytes(counts):
    """(n_samples, n_channels) of integers, as 24-bit little-endian words."""
    return np.ascontiguousarray(counts, "<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


class ActiViewServer:
    """Gives each connection the next of `takes`, in real time, cut at any byte, and then hangs up.

    A take is (counts, rate), and optionally {second: delay}: stalls after which it catches up.
    """

    def __init__(self, *takes):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self.port = self._listener.getsockname()[1]
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(list(takes),))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._thread.join()
        self._listener.close()

    def _serve(self, takes):
        while takes and not self._stopping.is_set():
            with suppress(OSError), self._listener.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.settimeout(30)
                self._send(connection, *takes.pop(0))

    def _send(self, connection, counts, rate, stalls=None):
        data, stalls = as_bytes(counts), dict(stalls or {})
        per_second = 3 * counts.shape[1] * rate
        rng, at, began = np.random.default_rng(0), 0, time.monotonic()
        while at < len(data):
            stop = at + int(rng.choice([1, 2, 100, rng.integers(3, per_second // 20)]))
            delay = stalls.pop(int(stop / per_second), 0)
            if self._stopping.wait(began + stop / per_second + delay - time.monotonic()):
                return
            connection.sendall(data[at:stop])
            at = stop
