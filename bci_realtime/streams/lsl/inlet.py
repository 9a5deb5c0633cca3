"""What signal and marker inlets share: connecting, and the sender's clock."""

import socket
from contextlib import suppress
from typing import Any

from bci_realtime.errors import BciError
from bci_realtime.streams.lsl.library import load_pylsl

_ANSWER_S = 8.0
_NOISE_S = 0.02
"""The most that a measured offset can be off when both ends share a clock."""


class Subscription:
    """An inlet that gives raw stamps, since liblsl's own smoothing would hide gaps."""

    def __init__(
        self, info: Any, recover: bool = True, answer_s: float = _ANSWER_S, open_first: bool = False
    ) -> None:
        """Without `recover`, liblsl reports a sender that goes, but throws away what it has queued."""
        pylsl = load_pylsl()
        self.failures = (pylsl.util.LostError, pylsl.util.TimeoutError)
        self.inlet = pylsl.StreamInlet(info, recover=recover)
        self.uid: str = info.uid()
        self._name, self._answer_s = str(info.name()), answer_s
        self._is_namesake = info.hostname() == socket.gethostname()
        if open_first:
            self.open()
        try:
            self.xml: str = self.inlet.info(answer_s).as_xml()
            self._offset: float = self.inlet.time_correction(_ANSWER_S)
        except self.failures as error:
            raise self._no_answer() from error

    def open(self) -> None:
        """Only what is pushed from now on arrives."""
        try:
            self.inlet.open_stream(self._answer_s)
        except self.failures as error:
            raise self._no_answer() from error

    def clock_offset(self) -> float:
        """Two computers can share a name, so it is always measured. On one computer it is only noise."""
        with suppress(*self.failures):
            self._offset = self.inlet.time_correction(0.0)
        return 0.0 if self._is_namesake and abs(self._offset) < _NOISE_S else self._offset

    def close(self) -> None:
        self.inlet.close_stream()

    def _no_answer(self) -> BciError:
        return BciError(
            f'The stream "{self._name}" was seen but does not answer. Check that its program is still '
            "running, and that no firewall blocks TCP and UDP ports 16571 to 16604."
        )


def look_out_for(name: str) -> Any:
    """Searches in the background; `results()` has the streams of that name that are alive."""
    resolver = load_pylsl().ContinuousResolver(forget_after=3.0)
    return lambda: [info for info in resolver.results() if info.name() == name]
