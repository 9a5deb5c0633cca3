"""When each sample of an XDF stream was taken: its gaps, and the sample at a given time."""

import numpy as np

from bci_realtime.dsp.arrays import Array
from bci_realtime.recordings.formats.xdf_clock import SenderClock
from bci_realtime.recordings.formats.xdf_index import XdfStream
from bci_realtime.timing.stamps import CONTEXT_S, Gap, GapDetector, locate

_SET_BACK_S = 1.0


class Timeline:
    """Keeps a few numbers a chunk, and goes back to the file for the stamps around a marker."""

    def __init__(self, stream: XdfStream, sfreq: float) -> None:
        self._stream, self._sfreq = stream, sfreq
        self.clock = SenderClock(stream.offsets)
        n_chunks = len(stream.positions)
        self._previous = np.zeros(n_chunks + 1)
        self._lows, self._highs = np.empty((2, n_chunks))
        self._loaded: tuple[range, Array] = (range(0), np.empty(0))
        detector, lost = GapDetector(sfreq), dict.fromkeys(stream.breaks, 0.0)
        rates = []
        for chunk, stamps in enumerate(stream.stamps(range(n_chunks))):
            steps = np.diff(stamps, prepend=self._previous[chunk] if chunk else stamps[0])
            # A clock starts afresh when its computer does, and lateness cannot show that.
            lost |= {stream.starts[chunk] + int(at): 0.0 for at in np.flatnonzero(steps < -_SET_BACK_S)}
            times = self.clock.convert(stamps, stream.positions[chunk])
            lost |= {gap.sample: gap.lost_s for gap in detector.process(times)}
            rates.append(steps.mean())
            self._previous[chunk + 1] = stamps[-1]
            self._lows[chunk] = np.fmin.reduce(times, initial=np.inf)
            self._highs[chunk] = np.fmax.reduce(times, initial=-np.inf)
        self.gaps = [Gap(*gap) for gap in sorted(lost.items()) if 0 < gap[0] < stream.n_samples]
        self.period_s = float(np.median(rates[1:] or rates or [1 / sfreq]))
        """The usual time from one stamp to the next."""
        self._edges = np.array([0, *(gap.sample for gap in self.gaps), stream.n_samples])
        self._highest_yet = np.maximum.accumulate(self._highs)
        self._lowest_to_come = np.minimum.accumulate(self._lows[::-1])[::-1]

    def sample_at(self, time: float) -> int | None:
        """None if no sample was taken then, or if the stamps leave it in doubt."""
        reach = 2 * max(CONTEXT_S, 2 / self._sfreq)
        first = int(np.searchsorted(self._highest_yet, time - reach))
        last = int(np.searchsorted(self._lowest_to_come, time + reach))
        near = (self._highs[first:last] >= time - reach) & (self._lows[first:last] <= time + reach)
        chunks = first + np.flatnonzero(near)
        found = []
        for run in np.split(chunks, 1 + np.flatnonzero(np.diff(chunks) > 1)) if len(chunks) else ():
            times, start = self._times(range(run[0], run[-1] + 1)), self._stream.starts[run[0]]
            low, high = np.searchsorted(self._edges, [start + 1, start + len(times)])
            cuts = self._edges[low:high] - start
            for offset, unbroken in zip([0, *cuts], np.split(times, cuts), strict=True):
                if (index := locate(unbroken, time, self._sfreq)) is not None:
                    found.append(int(start + offset + index))
        return found[0] if len(found) == 1 else None

    def sample_after(self, time: float) -> int:
        """Roughly where a time belongs that has no sample."""
        chunk = int(np.searchsorted(self._highest_yet, time))
        if chunk == len(self._highs):
            return self._stream.n_samples
        return self._stream.starts[chunk] + int((self._times(range(chunk, chunk + 1)) >= time).argmax())

    def _times(self, chunks: range) -> Array:
        if chunks != self._loaded[0]:
            stamps = self._stream.stamps(chunks, self._previous[chunks.start])
            positions = self._stream.positions[chunks.start : chunks.stop]
            self._loaded = (chunks, np.concatenate(list(map(self.clock.convert, stamps, positions))))
        return self._loaded[1]
