"""ActiView's bare bytes: 24-bit little-endian counts, all channels of one sample, then of the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bci_realtime.config.actiview import MOST_CHANNELS, ActiViewSettings
from bci_realtime.errors import BciError
from bci_realtime.montage import PINS
from bci_realtime.recordings.channels import Declared

BYTES_PER_VALUE = 3
Counts = NDArray[np.int32]
_MICROVOLTS_PER_COUNT = 1 / 32
_EXTERNALS = 8
_VALUES_COMPARED = 8192
_STEADY = 0.8


def decode_counts(data: bytes | bytearray) -> Counts:
    """(n_values,), leaving out a last value that is not whole."""
    n_values = len(data) // BYTES_PER_VALUE
    padded = np.zeros((n_values, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8, n_values * BYTES_PER_VALUE).reshape(-1, BYTES_PER_VALUE)
    return padded.view("<i4")[:, 0] >> 8


def find_channel_count(counts: Counts) -> int | None:
    """How far apart values are that resemble each other, or None where the signal does not show it.

    Electrodes' offsets differ by millivolts, while one electrode moves by microvolts between samples.
    """
    values = counts[:_VALUES_COMPARED].astype(np.float64)
    lags = range(1, min(MOST_CHANNELS, len(values) // 4) + 1)
    if len(lags) < 8:
        return None
    roughness = np.array([np.abs(values[lag:] - values[:-lag]).mean() for lag in lags])
    usual, best = np.quantile(roughness, 0.75), roughness.min()
    if not best < usual / 5:
        return None
    count = int(np.argmax(roughness <= min(usual / 5, max(3 * best, usual / 100)))) + 1
    return count if count > 1 else None  # Channels that are all alike also give 1.


@dataclass(frozen=True)
class Frame:
    """What one sample holds, in this order."""

    pins: int
    externals: int
    others: int
    status: bool

    @property
    def n_channels(self) -> int:
        return self.pins + self.externals + self.others + self.status

    def declared(self) -> list[Declared]:
        extras = [f"EX{number + 1}" for number in range(self.externals)]
        extras += [f"AUX{number + 1}" for number in range(self.others)]
        channels = [Declared(pin, kind="eeg", scale=_MICROVOLTS_PER_COUNT) for pin in PINS[: self.pins]]
        channels += [Declared(name, kind="other", scale=_MICROVOLTS_PER_COUNT) for name in extras]
        return channels + [Declared("Status", kind="trigger")] * self.status

    def __str__(self) -> str:
        parts = {
            f"A1..{PINS[self.pins - 1]}": self.pins,
            "EX1..EX8": self.externals,
            f"{self.others} others": self.others,
            "Status": self.status,
        }
        return f"{self.n_channels} channels ({', '.join(text for text, count in parts.items() if count)})"


def settle_frame(counts: Counts, settings: ActiViewSettings) -> Frame:
    """From the first values of a connection. Refuses settings that the signal contradicts."""
    found = find_channel_count(counts)
    n_channels = settings.channels or found
    if n_channels is None:
        raise BciError(
            "The number of channels cannot be told from what ActiView sends. Check that the port is "
            "ActiView's, and give the number on its TCP Server tab, as in --set actiview.channels=41."
        )
    if found not in (None, n_channels):
        raise BciError(
            f"The channel count is wrong: ActiView evidently sends {found} channels, not {n_channels}. "
            f"Look at its TCP Server tab, and use --set actiview.channels={found}."
        )
    status = _settle_status(counts[n_channels - 1 :: n_channels], settings.status)
    voltages = n_channels - status - settings.others
    # ActiView sends 8, 16, 32, 64, 128 or 256 pins, so only 16 could be read two ways.
    has_externals = settings.externals
    if has_externals is None:
        has_externals = voltages - _EXTERNALS in (16, 32, 64, 128, 160, 256)
    pins = voltages - _EXTERNALS * has_externals
    if not 1 <= pins <= len(PINS):
        raise BciError(
            f"ActiView's {n_channels} channels would leave {pins} for EEG. Set actiview.externals and "
            "actiview.others to match its TCP Server tab."
        )
    return Frame(pins, _EXTERNALS * has_externals, settings.others, status)


def _settle_status(last: Counts, stated: bool | None) -> bool:
    """The status word mostly stands still, which an input never does, even with nothing plugged in."""
    if stated is None:
        return bool(len(last) > 1 and (last[1:] == last[:-1]).mean() > _STEADY)
    if stated and len(last) > 1 and (last[1:] == last[:-1]).mean() < 1 - _STEADY:
        raise BciError(
            "ActiView's last channel is evidently not the status channel. Add the trigger and status "
            "channel on its TCP Server tab, or use --set actiview.status=false."
        )
    return stated
