"""The signal check on a whole recording, or on the next or the latest seconds of a live source."""

from collections import Counter
from dataclasses import replace

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.dsp.arrays import Samples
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
from bci_realtime.timing.cues import CueFinder
from bci_realtime.timing.findings import StreamFacts
from bci_realtime.training.playback import mapped_cues, own_cues
from bci_realtime.workflows.connecting import Connection

_MOST_STRETCHES = 40
_WAIT_S = 0.02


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


def describe_stream(recording: Recording, settings: Settings) -> StreamFacts:
    """As `Acquisition.facts` does for a live one."""
    markers: dict[str, Counter[str]] = {
        recording.layout.names[at]: Counter() for at in recording.layout.triggers
    }
    for event in recording.events:
        markers.setdefault(event.source or "the session", Counter())[event.text] += 1
    cues = own_cues(recording) or mapped_cues(
        recording, CueFinder(settings.input.events, settings.paradigm.classes)
    )
    facts = recording.timing or StreamFacts(recording.layout.sfreq)
    return replace(
        facts,
        gaps=recording.gaps,
        markers={name: dict(counts) for name, counts in markers.items()},
        cues=len(cues),
    )


def check_live(connection: Connection, seconds: float) -> tuple[SignalCheck, StreamFacts]:
    """Listens for `seconds` of signal, and gives up after `live.connect_s` of silence."""
    settings, clock = connection.plan.settings, connection.log.clock
    electrodes_to_check(connection.layout.wearing(settings.input.montage), settings.input.channels)
    monitor, checks = connection.watch(find_blinks=False), list[SignalCheck]()
    n_stretches, count, heard_at = max(1, int(seconds // CHECK_S)), 0, clock.now()
    for number in range(1, n_stretches + 1):
        start = count
        while count < number * seconds / n_stretches * monitor.layout.sfreq and monitor.state != "ended":
            clock.sleep(_WAIT_S)
            heard_at, count = clock.now() if monitor.n_samples > count else heard_at, monitor.n_samples
            if clock.now() - heard_at > settings.live.connect_s:
                raise BciError(
                    f'"{connection.title}" has sent nothing for {settings.live.connect_s:g} s. Check '
                    "that the amplifier is on, and that its program is acquiring."
                )
        if monitor.error:
            raise BciError(monitor.error)
        first, samples = monitor.recent(start)
        unbroken = max(
            np.split(samples, [gap - first for gap in monitor.gaps if gap > first], axis=1), key=np.size
        )
        if not checks or unbroken.shape[1] >= CHECK_S / 2 * monitor.layout.sfreq:
            checks.append(_judge(unbroken, monitor.layout, settings))
    return combine_checks(checks), monitor.facts()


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
