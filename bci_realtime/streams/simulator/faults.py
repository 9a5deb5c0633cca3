"""What other people's senders get wrong, for a lab to rehearse."""

from collections.abc import Collection
from dataclasses import dataclass
from math import ceil

STREAM_FAULTS = (
    *("bursts", "loss", "rate", "clock", "drift", "milliseconds"),
    *("buttons", "settling", "marker-restarts", "marker-clock"),
)
MARKER_FAULTS = ("marker-restarts", "marker-clock")
_BURST_S, _HOUR_S, _DRIFT = 0.48, 3600.0, 0.005
_LOSS_S, _LOSS_EVERY_S = 0.5, 20.0
_WRONG_RATE = 1.28
"""As when 200 Hz is declared as 256."""


@dataclass(frozen=True)
class SenderFaults:
    """Times are seconds from the first sample, which was taken at `began` on this computer's clock."""

    names: Collection[str]

    def declared_rate(self, sfreq: float) -> float:
        return sfreq * (_WRONG_RATE if "rate" in self.names else 1)

    def is_lost(self, time: float) -> bool:
        return "loss" in self.names and (time - 2) % _LOSS_EVERY_S < _LOSS_S

    def pushed_at(self, time: float) -> float:
        return ceil(time / _BURST_S) * _BURST_S if "bursts" in self.names else time

    def stamp(self, began: float, time: float) -> float:
        stamp = began + self.pushed_at(time) + _DRIFT * time * ("drift" in self.names)
        stamp += _HOUR_S * ("clock" in self.names)
        return stamp * (1000 if "milliseconds" in self.names else 1)

    def marker_stamp(self, began: float, time: float) -> float:
        return began + time + _HOUR_S * ("marker-clock" in self.names)
