"""Plays a recording through LSL for other programs."""

from pathlib import Path

from bci_realtime.streams.player import DEFAULT_NAME, Player
from bci_realtime.workflows.planning import Plan


def open_player(path: Path, plan: Plan, name: str | None, speed: float, wait: bool) -> Player:
    """`input.stream` alone names the stream to publish. Beside `name`, it picks one of an XDF file's."""
    stream = plan.settings.input.stream
    recording = (plan if name else plan.changed({"input.stream": None})).open(path)
    return Player(recording, name or stream or DEFAULT_NAME, speed, wait)
