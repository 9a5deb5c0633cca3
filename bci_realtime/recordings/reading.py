"""The one way in for every command that takes a recording."""

from pathlib import Path

from bci_realtime.config.inputs import InputSettings
from bci_realtime.recordings.recording import Recording


def read_recording(path: str | Path, options: InputSettings | None = None) -> Recording:
    """Opens a file or session folder. Montage, channel choice and event mapping are left to the caller."""
    raise NotImplementedError
