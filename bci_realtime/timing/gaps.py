"""A break in a signal."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Gap:
    """The signal is broken just before `sample`."""

    sample: int
    lost_s: float = 0.0
