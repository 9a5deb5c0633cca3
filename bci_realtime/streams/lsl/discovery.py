"""Finds LSL streams."""

import time
from dataclasses import dataclass, field
from typing import Any

from bci_realtime.errors import BciError, listing
from bci_realtime.streams.lsl.library import describe_scope, load_pylsl
from bci_realtime.streams.lsl.outlets import CONTROL_STREAM
from bci_realtime.timing.markers import carries_markers

# liblsl starts probing this computer's ports after half a second, and only that finds every local stream.
ROUND_S = 1.0
_STRING_FORMAT = 3


@dataclass(frozen=True)
class FoundStream:
    name: str
    type: str
    n_channels: int
    sfreq: float
    host: str
    is_text: bool
    info: Any = field(repr=False, compare=False)

    @classmethod
    def of(cls, info: Any) -> "FoundStream":
        is_text = info.channel_format() == _STRING_FORMAT
        return cls(
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
            is_text,
            info,
        )

    @property
    def is_signal(self) -> bool:
        return self.sfreq > 0 and not self.is_markers and self.name != CONTROL_STREAM

    @property
    def is_markers(self) -> bool:
        return carries_markers(self.type, self.is_text, self.sfreq, self.n_channels)

    def __str__(self) -> str:
        return f'"{self.name}" ({self.type or "no type"}, on {self.host})'


def list_streams(wait_s: float = 2 * ROUND_S) -> list[FoundStream]:
    found = map(FoundStream.of, load_pylsl().resolve_streams(wait_s))
    return sorted(found, key=lambda stream: stream.name)


def find_signal(name: str | None, timeout_s: float) -> FoundStream:
    """The stream of that name, or else the only one that can be EEG."""

    def choose(streams: list[FoundStream]) -> list[FoundStream]:
        if name is not None:
            return [stream for stream in streams if stream.name == name]
        signals = [stream for stream in streams if stream.is_signal]
        return [stream for stream in signals if stream.type.casefold() == "eeg"] or signals

    deadline = time.monotonic() + timeout_s
    while not (matches := choose(seen := list_streams(ROUND_S))) and time.monotonic() < deadline:
        pass
    if not matches:
        called = f' called "{name}"' if name else ""
        raise BciError(
            f"No EEG stream{called} was found (looked {describe_scope()}; streams seen: {listing(seen)}). "
            "Start the amplifier's LSL app, bci simulate or bci replay"
            f"{', or check the name with bci streams' if name else ''}. For a stream on another computer add "
            "--lsl-scope link, and let Python through both firewalls."
        )
    if matches[1:]:
        same_name = len({stream.name for stream in matches}) == 1
        remedy = "Close all but one, or rename them." if same_name else "Choose one with --stream NAME."
        raise BciError(f"{len(matches)} EEG streams match: {listing(matches)}. {remedy}")
    return matches[0]
