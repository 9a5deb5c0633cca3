"""What a run publishes for other programs."""

import socket
import time
from collections.abc import Sequence
from typing import Any

from bci_realtime.config.paradigm import LiveSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.montage import Layout
from bci_realtime.origin import origin_tag
from bci_realtime.paradigm.codes import marker_code
from bci_realtime.recordings.journal import MARKER_STREAM
from bci_realtime.recordings.xdf_writer import CHANNEL_TYPES
from bci_realtime.streams.lsl.library import load_pylsl, make_outlets_findable

__all__ = ["CODE_STREAM", "CONTROL_STREAM", "MARKER_STREAM", "Publisher", "open_outlet", "signal_description"]

CONTROL_STREAM = "bci-control"
CODE_STREAM = "bci-marker-codes"


def open_outlet(
    name: str, stream_type: str, n_channels: int, rate: float, value_format: str, description: Any = None
) -> Any:
    """`description` is nested: a list of (tag, text or another such list)."""
    pylsl = load_pylsl()
    make_outlets_findable()
    # A source id that is the same in every run lets listeners pick the stream up again by themselves.
    info = pylsl.StreamInfo(
        name, stream_type, n_channels, rate, value_format, f"{name}@{socket.gethostname()}"
    )
    _describe(info.desc(), description or [])
    try:
        return pylsl.StreamOutlet(info)
    except RuntimeError as error:
        raise BciError(f'Cannot open the LSL outlet "{name}": {error} Run bci doctor.') from error


def signal_description(layout: Layout) -> list[tuple[str, Any]]:
    """For a stream in µV."""
    channels = [
        ("channel", [("label", channel.name), ("type", CHANNEL_TYPES[channel.kind]), ("unit", "microvolts")])
        for channel in layout.channels
    ]
    cap = [("montage", layout.montage)] if layout.montage else []
    maker = [("manufacturer", layout.manufacturer)] if layout.manufacturer else []
    parts = [
        ("channels", channels),
        ("cap", cap),
        ("acquisition", maker),
        ("origin", origin_tag(layout.origin)),
    ]
    return [(tag, content) for tag, content in parts if content]


def _describe(element: Any, description: list[tuple[str, Any]]) -> None:
    for tag, content in description:
        if isinstance(content, str):
            element.append_child_value(tag, content)
        else:
            _describe(element.append_child(tag), content)


class Publisher:
    """`bci-markers`, and `bci-control` where there is a model. Opens nothing if publishing is off."""

    def __init__(self, settings: LiveSettings, classes: Sequence[str], has_model: bool) -> None:
        self._classes = tuple(classes)
        self._markers = self._codes = self._control = None
        if not settings.publish:
            return
        self._markers = open_outlet(MARKER_STREAM, "Markers", 1, 0, "string")
        if settings.integer_markers:
            self._codes = open_outlet(CODE_STREAM, "Markers", 1, 0, "int32")
        if has_model:
            labels = [("channels", [("channel", [("label", name)]) for name in classes])]
            self._control = open_outlet(
                CONTROL_STREAM, "Control", len(classes), settings.control_hz, "float32", labels
            )

    def marker(self, text: str, stamp: float) -> None:
        if self._markers:
            self._markers.push_sample([text], stamp)
        if self._codes and (code := marker_code(text, self._classes)):
            self._codes.push_sample([code], stamp)

    def scores(self, scores: Array, stamp: float) -> None:
        if self._control:
            self._control.push_sample(scores.tolist(), stamp)

    def close(self) -> None:
        if self._markers and any(
            outlet and outlet.have_consumers() for outlet in (self._markers, self._codes)
        ):
            time.sleep(0.3)  # Closing an outlet drops what it has not yet sent.
        self._markers = self._codes = self._control = None
