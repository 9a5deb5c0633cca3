"""What an ActiveTwo says about itself in the high bits of its trigger channel."""

from dataclasses import dataclass

import numpy as np

from bci_realtime.dsp.arrays import Array

_CMS_IN_RANGE, _BATTERY_LOW = 1 << 20, 1 << 22
_AMPLIFIER_BITS = 0xFE0000


@dataclass(frozen=True)
class AmplifierStatus:
    """To be shown and never acted on: sources disagree on the sense of the CMS bit over LSL."""

    battery_low: bool
    cms_in_range: bool

    def __str__(self) -> str:
        battery = "battery LOW (swap it)" if self.battery_low else "battery charged"
        cms = "CMS in range" if self.cms_in_range else "CMS out of range (trust the blue light on the box)"
        return f"The amplifier reports: {battery}, {cms}."


def read_status(words: Array) -> AmplifierStatus | None:
    """From (n_samples,) raw values, signed or not. None for a channel that carries only triggers."""
    words = words[np.abs(words) < 2**24]
    if len(words) == 0 or not (word := int(np.sort(words)[len(words) // 2])) & _AMPLIFIER_BITS:
        return None
    return AmplifierStatus(bool(word & _BATTERY_LOW), bool(word & _CMS_IN_RANGE))
