"""The signal check on a whole recording, or on a stretch of samples, under the user's settings."""

from dataclasses import replace

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.dsp.arrays import Samples
from bci_realtime.dsp.quality import CHECK_S, SignalCheck, check_signal, combine_checks, electrodes_to_check
from bci_realtime.montage import Layout, name_key
from bci_realtime.recordings.recording import Recording

_MOST_STRETCHES = 40


def check_recording(recording: Recording, settings: Settings) -> SignalCheck:
    """Judges stretches spread evenly over it, so that the time taken does not grow with its length."""
    layout = recording.layout.wearing(settings.input.montage)
    electrodes_to_check(layout, settings.input.channels)
    length = max(1, min(recording.n_samples, round(CHECK_S * layout.sfreq)))
    n_stretches = max(1, min(_MOST_STRETCHES, recording.n_samples // length))
    starts = np.linspace(0, max(0, recording.n_samples - length), n_stretches).astype(int).tolist()
    everything = range(len(layout.channels))
    stretches = (recording.read(at, min(recording.n_samples, at + length), everything) for at in starts)
    return combine_checks([check_samples(samples, layout, settings) for samples in stretches])


def check_samples(samples: Samples, layout: Layout, settings: Settings) -> SignalCheck:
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
