"""What a format's reader finds in a file, before the user's options are applied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.origin import Origin
from bci_realtime.recordings.channels import Declared
from bci_realtime.recordings.recording import Event
from bci_realtime.timing.findings import StreamFacts
from bci_realtime.timing.gaps import Gap

Read = Callable[[int, int, Sequence[int]], Array]
EVENT_CLOCK_HZ = 1000.0
"""The rate given to a file that holds events but no signal."""


@dataclass(frozen=True)
class Contents:
    format: str
    channels: Sequence[Declared]
    sfreq: float | None
    n_samples: int
    read: Read
    """`read(start, stop, picks)` gives a new (len(picks), stop - start) array in each channel's own unit."""
    events: dict[str, list[Event]] = field(default_factory=dict)
    """By the name of their stream or column. Those of a trigger channel are found later."""
    gaps: Sequence[Gap] = ()
    notes: Sequence[str] = ()
    montage: str | None = None
    origin: Origin = ()
    timing: StreamFacts | None = None
    manufacturer: str = ""
    started: datetime | None = None
    events_are_final: bool = False
    """For our own sessions, whose events are those that were used live."""
    names_are_final: bool = False
    """For a table whose columns `--names` has named already."""


def damaged(path: Path, what: str) -> BciError:
    return BciError(f'"{path}" is damaged: {what}. Restore it from a copy, or export it again.')


def decode_text(data: bytes) -> str:
    """Formats that ask for ASCII or UTF-8 often get Latin-1."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")
