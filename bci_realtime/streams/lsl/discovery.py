"""Finds LSL streams."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bci_realtime.errors import BciError, listing
from bci_realtime.streams.lsl.library import describe_scope, load_pylsl
from bci_realtime.streams.lsl.outlets import CODE_STREAM, CONTROL_STREAM, MARKER_STREAM

# liblsl starts probing this computer's ports after half a second, and only that finds every local stream.
_ROUND_S = 1.0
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

    @property
    def is_signal(self) -> bool:
        return self.sfreq > 0 and not self.is_markers and self.name != CONTROL_STREAM

    @property
    def is_markers(self) -> bool:
        return self.is_text or self.type.casefold().startswith("marker") or self.sfreq == 0

    def __str__(self) -> str:
        return f'"{self.name}" ({self.type or "no type"}, on {self.host})'


def list_streams(wait_s: float = 2 * _ROUND_S) -> list[FoundStream]:
    found = [
        FoundStream(
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
            info.channel_format() == _STRING_FORMAT,
            info,
        )
        for info in load_pylsl().resolve_streams(wait_s)
    ]
    return sorted(found, key=lambda stream: stream.name)


def find_signal(name: str | None, timeout_s: float) -> FoundStream:
    """The stream of that name, or else the only one that can be EEG."""

    def choose(streams: list[FoundStream]) -> list[FoundStream]:
        if name is not None:
            return [stream for stream in streams if stream.name == name]
        signals = [stream for stream in streams if stream.is_signal]
        return [stream for stream in signals if stream.type.casefold() == "eeg"] or signals

    matches, seen = _search(choose, timeout_s)
    if not matches:
        raise BciError(
            _not_found("EEG stream", name, seen, "Start the amplifier's LSL app, bci simulate or bci replay")
        )
    return _only(matches, "EEG", "--stream")


def find_markers(name: str | None, signal_name: str, timeout_s: float, required: bool) -> FoundStream | None:
    """The stream of that name, or else the signal's own marker stream, or else the only one."""

    def choose(streams: list[FoundStream]) -> list[FoundStream]:
        if name is not None:
            return [stream for stream in streams if stream.name == name]
        ours = (MARKER_STREAM, CODE_STREAM)
        markers = [stream for stream in streams if stream.is_markers and stream.name not in ours]
        return [stream for stream in markers if stream.name == f"{signal_name}-markers"] or markers

    matches, seen = _search(choose, timeout_s if required else 0)
    if not matches and required:
        raise BciError(_not_found("marker stream", name, seen, "Start the program that gives the cues"))
    return _only(matches, "marker", "--markers") if matches else None


def _search(
    choose: Callable[[list[FoundStream]], list[FoundStream]], timeout_s: float
) -> tuple[list[FoundStream], list[FoundStream]]:
    deadline = time.monotonic() + timeout_s
    while True:
        seen = list_streams(_ROUND_S)
        if (matches := choose(seen)) or time.monotonic() >= deadline:
            return matches, seen


def _only(matches: list[FoundStream], what: str, option: str) -> FoundStream:
    if len(matches) == 1:
        return matches[0]
    same_name = len({stream.name for stream in matches}) == 1
    remedy = "Close all but one, or rename them." if same_name else f"Choose one with {option} NAME."
    raise BciError(f"{len(matches)} {what} streams match: {listing(matches)}. {remedy}")


def _not_found(what: str, name: str | None, seen: list[FoundStream], first_step: str) -> str:
    called = f' called "{name}"' if name else ""
    return (
        f"No {what}{called} was found (looked {describe_scope()}; streams seen: {listing(seen)}). "
        f"{first_step}{', or check the name with bci streams' if name else ''}. For a stream on another "
        "computer add --lsl-scope link, and let Python through both firewalls."
    )
