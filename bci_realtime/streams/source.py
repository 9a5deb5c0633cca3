"""What the live loop needs from an amplifier."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array
from bci_realtime.montage import Layout


@dataclass(slots=True)
class Block:
    """Samples as received. The arrays may be reused by the next pull."""

    rows: NDArray[Any]
    """(n_samples, n_channels), in the source's own type and units."""
    stamps: Array
    """(n_samples,) on the sender's clock."""
    after_break: bool = False
    """The connection was made anew before these samples."""


@dataclass(frozen=True)
class MarkerStream:
    name: str
    labels: tuple[str, ...]
    sfreq: float


@dataclass(frozen=True)
class MarkerSample:
    stream: MarkerStream
    row: tuple[str | bytes, ...]
    """Text that is not UTF-8 stays bytes, since only the settings can tell its code page."""
    stamp: float
    """With LSL's clock offset added."""
    arrival: float


@dataclass(frozen=True)
class MarkerStreamChange:
    stream: MarkerStream
    is_there: bool


class MarkerSource(Protocol):
    """Other programs' marker streams, which come and go."""

    def pull(self) -> list[MarkerSample | MarkerStreamChange]:
        """What has happened since the last call, in order. Never blocks."""

    def close(self) -> None: ...


class Source(Protocol):
    layout: Layout
    dtype: np.dtype[Any]
    notes: tuple[str, ...]
    """What the user should know about how the source was understood."""
    samples_to_come: int | None
    """What is left of a replay; None for an amplifier."""

    def pull(self, wanted: int, timeout: float) -> Block | None:
        """Waits until `wanted` samples or the timeout, then gives all there are (at most about a second).

        Reconnects by itself while the sender is away. Raises BciError if it returns as something else.
        """

    def clock_offset(self) -> float:
        """What to add to a stamp to reach this computer's LSL clock. Never blocks."""

    def backlog(self) -> int:
        """Samples that have arrived and not been pulled."""

    def close(self) -> None: ...
