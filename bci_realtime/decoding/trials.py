"""A trial before and after it is decided."""

from dataclasses import asdict, dataclass, field
from typing import Any

BLINK = "blink"
GAP = "gap in the signal"
INVALID = "invalid samples"
TOO_EARLY = "too close to the start"
TOO_LATE = "cue arrived too late"
UNFINISHED = "ended before the trial did"
ABSTAINED = "vote undecided"


@dataclass(frozen=True)
class Trial:
    sample: int
    """Of the cue, at the source's rate."""
    onset_s: float
    label: str | None
    rejected: str | None = None
    blink: bool = False
    measure: Any = field(default=None, repr=False)
    """What the decoder takes from the window before anything is learnt; None if there was no window."""
    context: Any = field(default=None, repr=False)
    """What the unlabelled signal up to the window's end says about drift."""


@dataclass(frozen=True)
class Decision:
    """The outcome of one cue."""

    sample: int
    """Index of the sample at the cue."""
    onset_s: float
    """Seconds of signal before the cue."""
    label: str | None
    """The class that was cued, if any."""
    predicted: str | None
    """The class with the highest score; None if rejected, or if there is no model."""
    scores: dict[str, float]
    """Positive favours a class. Empty where `predicted` is None."""
    rejected: str | None
    """The reason, or None."""
    blink: bool

    def as_json(self) -> dict[str, Any]:
        return asdict(self)
