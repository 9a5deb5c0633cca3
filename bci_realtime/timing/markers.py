"""From the samples of a marker stream to events, by one rule for live streams and files."""

import re
from collections.abc import Collection, Sequence
from math import inf

from bci_realtime.montage import marker_text

_LONGEST_BURST_S = 0.75
_IDLE = ("", "0", "-1")
_BOOKKEEPING = re.compile(
    r"time|stamp|clock|date|onset|durat|latenc|index|count|trial(?!.?type)|number|block", re.I
)


def carries_markers(stream_type: str, is_text: bool, sfreq: float | None, n_channels: int) -> bool:
    said_to = stream_type.casefold().startswith(("marker", "event", "trig", "stim"))
    return is_text or said_to or (not sfreq and n_channels == 1)


class MarkerReader:
    """A stream with a rate repeats its value, or sends 0, while nothing happens. Yet some that declare a rate
    send only when something does, so a sample that ends a silence is always an event.
    """

    def __init__(self, sfreq: float | None, labels: Sequence[str], wanted: Collection[str] = ()) -> None:
        """`wanted` are the texts that the user has mapped, which may include 0."""
        self._silence_s = _LONGEST_BURST_S + 1.5 / sfreq if sfreq else -inf
        telling = [place for place, label in enumerate(labels) if not _BOOKKEEPING.search(label)]
        self._places = telling or list(range(len(labels)))
        self._idle = set(_IDLE).difference(wanted)
        self._previous: tuple[str, ...] | None = None
        self._previous_stamp = -inf

    def read(self, row: Sequence[object], stamp: float) -> tuple[str, ...] | None:
        """The values that tell what happened, without times and counters; None if nothing did."""
        values = tuple(marker_text(row[place]) for place in self._places)
        is_first, has_changed = self._previous is None, values != self._previous
        ends_silence = self._silence_s == -inf or (
            not is_first and stamp - self._previous_stamp > self._silence_s
        )
        self._previous, self._previous_stamp = values, stamp
        is_event = ends_silence or (has_changed and not self._idle.issuperset(values))
        return values if is_event and any(values) else None


def joined(values: Sequence[str]) -> str:
    """The text of an event."""
    return " ".join(filter(None, values))
