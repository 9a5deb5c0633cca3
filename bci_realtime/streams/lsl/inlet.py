"""What signal and marker inlets share: connecting, and the sender's clock."""

import socket
from typing import Any

from bci_realtime.errors import BciError
from bci_realtime.streams.lsl.library import load_pylsl

_ANSWER_S = 8.0


class Subscription:
    """An inlet that gives raw stamps, since liblsl's own smoothing would hide gaps."""

    def __init__(self, info: Any) -> None:
        pylsl = load_pylsl()
        self.failures = (pylsl.util.LostError, pylsl.util.TimeoutError)
        # Without `recover`, liblsl throws away the samples it has queued when the sender goes.
        self.inlet = pylsl.StreamInlet(info, recover=True)
        self.uid: str = info.uid()
        self._name: str = info.name()
        # On one computer the offset is zero, and measuring it would only add noise.
        self._is_remote = info.hostname() != socket.gethostname()
        try:
            self.xml: str = self.inlet.info(_ANSWER_S).as_xml()
            self._offset: float = self.inlet.time_correction(_ANSWER_S) if self._is_remote else 0.0
        except self.failures as error:
            raise self._no_answer() from error

    def open(self) -> None:
        """Only what is pushed from now on arrives."""
        try:
            self.inlet.open_stream(_ANSWER_S)
        except self.failures as error:
            raise self._no_answer() from error

    def clock_offset(self) -> float:
        if self._is_remote:
            try:
                self._offset = self.inlet.time_correction(0.0)
            except self.failures:
                return self._offset
        return self._offset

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
