"""The signal check on a whole recording, or on the next or the latest seconds of a live source."""

import time
from dataclasses import replace

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.dsp.quality import (
    CHECK_S,
    SHORTEST_S,
    SignalCheck,
    check_signal,
    combine_checks,
    electrodes_to_check,
)
from bci_realtime.errors import BciError
from bci_realtime.montage import Layout, name_key
from bci_realtime.recordings.recording import Recording
from bci_realtime.session.acquisition import Acquisition
from bci_realtime.streams.source import Source

_MOST_STRETCHES = 40
_PULL_S = 0.2


def check_recording(recording: Recording, settings: Settings) -> SignalCheck:
    """Judges stretches spread evenly over it, so that the time taken does not grow with its length."""
    layout = recording.layout.wearing(settings.input.montage)
    electrodes_to_check(layout, settings.input.channels)
    length = max(1, min(recording.n_samples, round(CHECK_S * layout.sfreq)))
    n_stretches = max(1, min(_MOST_STRETCHES, recording.n_samples // length))
    starts = np.linspace(0, max(0, recording.n_samples - length), n_stretches).astype(int).tolist()
    everything = range(len(layout.channels))
    stretches = (recording.read(at, min(recording.n_samples, at + length), everything) for at in starts)
    return combine_checks([_judge(samples, layout, settings) for samples in stretches])


def check_source(source: Source, settings: Settings, seconds: float) -> SignalCheck:
    """Listens for `seconds`, and gives up after `live.connect_s` of silence."""
    layout = source.layout.wearing(settings.input.montage)
    electrodes_to_check(layout, settings.input.channels)
    scales = np.array([[channel.microvolts_per_unit] for channel in layout.channels])
    n_stretches = max(1, int(seconds // CHECK_S))
    checks: list[SignalCheck] = []
    for _ in range(n_stretches):
        rows = _listen(source, round(seconds / n_stretches * layout.sfreq), settings.live.connect_s)
        if not checks or len(rows) >= CHECK_S / 2 * layout.sfreq:
            checks.append(_judge(rows.T * scales, layout, settings))
    return combine_checks(checks)


def check_latest(monitor: Acquisition, settings: Settings) -> SignalCheck | None:
    """Only signal since the last gap counts, since the step across one would pass for noise."""
    sfreq = monitor.layout.sfreq
    _, samples = monitor.recent(max([monitor.n_samples - round(CHECK_S * sfreq), *monitor.gaps]))
    return _judge(samples, monitor.layout, settings) if samples.shape[1] >= SHORTEST_S * sfreq else None


def _judge(samples: Samples, layout: Layout, settings: Settings) -> SignalCheck:
    """`input.channels` does not stop blink detection or the reference from reading an electrode."""
    wanted, reference = settings.input.channels, settings.signal.reference
    check = check_signal(samples, layout, wanted)
    left_out = (
        {name_key(name) for name in layout.names}.difference(map(name_key, wanted)) if wanted else set()
    )
    uses = dict.fromkeys(settings.blinks.channels, "blinks.channels")
    uses |= dict.fromkeys(reference if isinstance(reference, tuple) else (), "signal.reference")
    if not (still_read := {name: use for name, use in uses.items() if name_key(name) in left_out}):
        return check
    verdicts = list(check_signal(samples, layout, [*still_read, *wanted]).electrodes.values())
    faulty = {
        name: use
        for (name, use), verdict in zip(still_read.items(), verdicts, strict=False)
        if not verdict.ok
    }
    return replace(check, still_read=faulty)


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
