"""The warning tone."""

from typing import Any

import numpy as np
from PyQt6.QtCore import qInstallMessageHandler

_PITCH_HZ = 1000
_LONGEST_S = 1.0
_RAMP_S = 0.01
NO_BEEP = "There is no beep"
_NO_SOUND = NO_BEEP + ", because {}. The run goes on without it; bci doctor tells how to get sound."


class Beep:
    """Keeps the audio device open, since opening it would delay each tone by tens of milliseconds."""

    def __init__(self, length_s: float, pitch_hz: float = _PITCH_HZ) -> None:
        self._pitch_hz = pitch_hz
        self.problem: str | None = None
        self._sink: Any = None
        self._channel: Any = None
        self._tone = b""
        if length_s > 0 and (reason := self._open(min(length_s, _LONGEST_S))):
            self.problem = _NO_SOUND.format(reason)

    def play(self) -> None:
        if self._channel is not None and self._channel.write(self._tone) <= 0:
            self.problem = _NO_SOUND.format("the audio device stopped taking sound")

    def close(self) -> None:
        if self._sink is not None:
            self._sink.stop()
        self._sink = self._channel = None

    def _open(self, length_s: float) -> str | None:
        """Why there can be no sound, if so."""
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError as error:
            return f"Qt's sound library does not load ({error})"
        handler = qInstallMessageHandler(lambda *_: None)  # Qt's own complaint would be a second warning.
        device = QMediaDevices.defaultAudioOutput()
        qInstallMessageHandler(handler)
        if device.isNull():
            return "no audio device was found"
        shape = device.preferredFormat()
        shape.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        self._tone = _tone(length_s, self._pitch_hz, shape.sampleRate(), shape.channelCount())
        self._sink = QAudioSink(device, shape)
        self._sink.setBufferSize(len(self._tone))
        self._channel = self._sink.start()
        if self._channel is None:
            return f'the audio device "{device.description()}" does not open'
        self._sink.stateChanged.connect(self._check_device)
        return None

    def _check_device(self) -> None:
        """Qt deletes the channel when the device is unplugged."""
        if self._sink is not None and self._sink.state().name == "StoppedState":
            self._channel, self.problem = None, _NO_SOUND.format("the audio device went away")


def _tone(length_s: float, pitch_hz: float, rate_hz: int, n_channels: int) -> bytes:
    """Ramped at both ends, so that it does not click."""
    times = np.arange(max(1, round(length_s * rate_hz))) / rate_hz
    envelope = np.clip(np.minimum(times, length_s - times) / _RAMP_S, 0, 1)
    wave = 0.3 * 32767 * envelope * np.sin(2 * np.pi * pitch_hz * times)
    return np.repeat(wave.astype(np.int16), n_channels).tobytes()
