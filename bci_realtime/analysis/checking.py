"""The signal check on a whole recording, or on the next seconds of a live source."""

import time

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.dsp.quality import CHECK_S, SignalCheck, check_signal, combine_checks, electrodes_to_check
from bci_realtime.errors import BciError
from bci_realtime.recordings.recording import Recording
from bci_realtime.streams.source import Source

_MOST_STRETCHES = 40
_PULL_S = 0.2


def check_recording(recording: Recording, options: InputSettings) -> SignalCheck:
    """Judges stretches spread evenly over it, so that the time taken does not grow with its length."""
    layout = recording.layout.wearing(options.montage)
    electrodes_to_check(layout, options.channels)
    length = max(1, min(recording.n_samples, round(CHECK_S * layout.sfreq)))
    n_stretches = max(1, min(_MOST_STRETCHES, recording.n_samples // length))
    starts = np.linspace(0, max(0, recording.n_samples - length), n_stretches).astype(int).tolist()
    everything = range(len(layout.channels))
    stretches = (recording.read(at, min(recording.n_samples, at + length), everything) for at in starts)
    return combine_checks([check_signal(samples, layout, options.channels) for samples in stretches])


def check_source(source: Source, options: InputSettings, seconds: float, patience_s: float) -> SignalCheck:
    """Listens for `seconds`, and gives up after `patience_s` of silence."""
    layout = source.layout.wearing(options.montage)
    electrodes_to_check(layout, options.channels)
    scales = np.array([[channel.microvolts_per_unit] for channel in layout.channels])
    n_stretches = max(1, int(seconds // CHECK_S))
    checks: list[SignalCheck] = []
    for _ in range(n_stretches):
        rows = _listen(source, round(seconds / n_stretches * layout.sfreq), patience_s)
        if not checks or len(rows) >= CHECK_S / 2 * layout.sfreq:
            checks.append(check_signal(rows.T * scales, layout, options.channels))
    return combine_checks(checks)


def _listen(source: Source, n_samples: int, patience_s: float) -> Array:
    """(n_samples, n_channels) without a break in it; fewer where a replay ends."""
    blocks, heard_at = [np.empty((0, len(source.layout.channels)))], time.monotonic()
    while (missing := n_samples - sum(map(len, blocks))) > 0 and source.samples_to_come != 0:
        if block := source.pull(missing, _PULL_S):
            blocks = [*([] if block.after_break else blocks), block.rows.astype(np.float64)]
            heard_at = time.monotonic()
        elif time.monotonic() - heard_at > patience_s:
            raise BciError(
                f'"{source.layout.name}" has sent nothing for {patience_s:g} s. Check that the amplifier is '
                "on, and that its program is acquiring."
            )
    return np.concatenate(blocks)[:n_samples]
