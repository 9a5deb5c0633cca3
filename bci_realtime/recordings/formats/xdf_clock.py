"""From a sender's clock to the recorder's, by the offsets that an XDF file holds."""

from collections.abc import Sequence

import numpy as np

from bci_realtime.dsp.arrays import Array

_RESET_S = 0.5
_REACH_S = 10.0
"""Offsets are measured every 5 s, so a clock's stamps reach no further than this past its offsets."""
_MOST_POINTS = 200


class _Stretch:
    """A clock between two resets, as a Theil-Sen line."""

    def __init__(self, offsets: Array) -> None:
        self.positions, self.times, values = offsets.T
        step = 1 + len(values) // _MOST_POINTS
        spans, rises = (np.subtract.outer(series[::step], series[::step]) for series in (self.times, values))
        slopes = rises[spans >= 1] / spans[spans >= 1]
        self._drift = float(np.median(slopes)) if len(slopes) else 0.0
        self._offset = float(np.median(values - self._drift * (self.times - self.times[0])))

    def convert(self, stamps: Array) -> Array:
        return stamps + self._offset + self._drift * (stamps - self.times[0])


class SenderClock:
    def __init__(self, offsets: Sequence[tuple[int, float, float]]) -> None:
        """Each offset is (position in the file, the sender's time, what to add to it)."""
        table = np.array(offsets, float).reshape(-1, 3)
        table = table[(np.abs(table) < 1e15).all(axis=1)]
        values = table[:, 2]
        if len(values) > 2:
            stray = (abs(np.diff(values)[1:]) > _RESET_S) & (abs(values[2:] - values[:-2]) < _RESET_S)
            table = np.delete(table, 1 + np.flatnonzero(stray), axis=0)
        resets = 1 + np.flatnonzero(
            (abs(np.diff(table[:, 2])) > _RESET_S) | (np.diff(table[:, 1]) < -_RESET_S)
        )
        self._stretches = [_Stretch(part) for part in np.split(table, resets) if len(part)]

    @property
    def resets(self) -> int:
        return max(0, len(self._stretches) - 1)

    def convert(self, stamps: Array, position: int) -> Array:
        """The recorder's time for stamps stored at `position`; NaN where a reset leaves two answers."""
        if not self.resets:
            return self._stretches[0].convert(stamps) if self._stretches else stamps
        times = np.array([stretch.convert(stamps) for stretch in self._stretches])
        outside = np.array([np.maximum(s.times[0] - stamps, stamps - s.times[-1]) for s in self._stretches])
        fits = outside <= np.maximum(_REACH_S, outside.min(axis=0))
        # A clock that was set back passes the same times twice. The place in the file says which pass it is.
        latest = sum(position >= stretch.positions[0] for stretch in self._stretches[1:])
        is_between = int(position > self._stretches[latest].positions[-1])
        near = np.zeros_like(fits)
        near[latest : latest + 1 + is_between] = True
        fits = np.where((fits & near).any(axis=0), fits & near, fits)
        return np.where(fits.sum(axis=0) == 1, times[fits.argmax(axis=0), np.arange(len(stamps))], np.nan)
