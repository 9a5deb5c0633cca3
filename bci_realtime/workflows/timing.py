"""Measures how late the screen and the beep are, by a sensor on one of the amplifier's channels."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np

from bci_realtime.decoding.channels import find_channels
from bci_realtime.dsp.arrays import Samples
from bci_realtime.errors import BciError, listing
from bci_realtime.files import new_file
from bci_realtime.timing.onsets import AFTER_S, BEFORE_S, LEAST_CONTRAST, Onsets, find_onsets
from bci_realtime.timing.placement import Marker
from bci_realtime.workflows.connecting import Connection
from bci_realtime.workflows.screen_delay import SavedDelay, save_delay

Stimulus = Literal["screen", "sound"]
FEWEST_STIMULI = 5
_MOST_MISSED, _MOST_JITTER_MS = 0.1, 20.0
_SENSORS = {
    "screen": ("photocell", "Fix it over the square in the corner"),
    "sound": ("microphone", "Put it at the loudspeaker"),
}


class TimingTest:
    """A stimulus finds its sample by the very path that a cue takes, so the delay is what cues need."""

    def __init__(self, connection: Connection, channels: dict[Stimulus, str | None]) -> None:
        """A sensor whose channel is None is looked for on all."""
        self._monitor, self._clock = connection.watch(find_blinks=False), connection.log.clock
        self.layout = layout = self._monitor.layout
        self._named = {
            kind: find_channels(layout, [name], f"--{_SENSORS[kind][0]} asks for")[0]
            for kind, name in channels.items()
            if name
        }
        self._waiting: list[tuple[Stimulus, Marker]] = []
        self._epochs: dict[Stimulus, list[Samples]] = defaultdict(list)
        self.lost = 0
        """Stimuli that fell in a gap of the signal."""

    @property
    def is_ready(self) -> bool:
        return self._monitor.n_samples > self.layout.sfreq

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def mark(self, kind: Stimulus) -> None:
        """Call as it is given."""
        self._waiting.append((kind, marker := Marker(kind, self._clock.now())))
        self._monitor.add_cue(marker)

    def collect(self) -> None:
        """Call often, since only a few seconds of signal are held."""
        monitor, sfreq = self._monitor, self.layout.sfreq
        if monitor.error or monitor.state == "ended":
            raise BciError(monitor.error or "The signal ended before the test did. Start its program again.")
        before, after = round(BEFORE_S * sfreq), round(AFTER_S * sfreq)
        while (
            self._waiting
            and (at := self._waiting[0][1].sample) is not None
            and at + after <= monitor.n_samples
        ):
            kind, marker = self._waiting.pop(0)
            first, samples = monitor.recent(at - before)
            if marker.void or first != at - before or any(first < gap < at + after for gap in monitor.gaps):
                self.lost += 1
            else:
                self._epochs[kind].append(samples[:, : before + after].astype(np.float32, copy=False))

    def results(self) -> dict[Stimulus, tuple[str, Onsets]]:
        """With each sensor's channel. One that was not named may be absent, but not both."""
        found: dict[Stimulus, tuple[str, Onsets]] = {}
        for kind in ("screen", "sound"):
            if len(self._epochs[kind]) >= FEWEST_STIMULI and (
                best := self._best(kind, [name for name, _ in found.values()])
            ):
                found[kind] = best
            elif kind in self._named:
                sensor, remedy = _SENSORS[kind]
                channel, count = self.layout.names[self._named[kind]], len(self._epochs[kind])
                raise BciError(
                    f"The {sensor} on {channel} gave no clear response to {count} stimuli. {remedy}, and "
                    "check its plug."
                )
        if not found:
            raise BciError(
                f"None of {listing(self.layout.names, 4)} answered the {len(self._epochs['screen'])} "
                "flashes that were recorded. Fix a photocell over the square in the corner, and make "
                "the amplifier's program send its input."
            )
        return found

    def _best(self, kind: Stimulus, taken: Sequence[str]) -> tuple[str, Onsets] | None:
        epochs, names = np.stack(self._epochs[kind], axis=1), self.layout.names
        places = (
            [self._named[kind]]
            if kind in self._named
            else [at for at, name in enumerate(names) if name not in taken]
        )
        tried = ((names[at], find_onsets(epochs[at].astype(float), self.layout.sfreq)) for at in places)
        # A blink is as large as a response, but does not come at one time after each stimulus.
        clear = [
            (name, onsets)
            for name, onsets in tried
            if onsets.contrast >= LEAST_CONTRAST
            and (kind in self._named or onsets.found_ms.std() < 3 * _MOST_JITTER_MS)
        ]
        return max(clear, key=lambda each: each[1].contrast, default=None)


def doubt_about(onsets: Onsets) -> str | None:
    """Why its delay should not be relied on, if so."""
    figures = onsets.figures()
    if figures["missed"] > _MOST_MISSED * figures["stimuli"]:
        return (
            f"{figures['missed']} of {figures['stimuli']} were missed. Check the sensor, and that nothing "
            "covers the window."
        )
    if figures["jitter_ms"] > _MOST_JITTER_MS:
        return (
            f"A jitter of {figures['jitter_ms']:.0f} ms cannot be corrected. Close other programs, and "
            "fill the monitor."
        )
    return None


def keep_delay(results: dict[Stimulus, tuple[str, Onsets]], monitor: str, stream: str) -> float:
    if "screen" not in results:
        raise BciError(
            "No photocell answered, so there is no delay to save. Name its channel with --photocell."
        )
    onsets = results["screen"][1]
    if doubt := doubt_about(onsets):
        raise BciError(f"The delay was not saved. {doubt}")
    delay_ms, jitter_ms = (round(onsets.figures()[name], 1) for name in ("delay_ms", "jitter_ms"))
    save_delay(monitor, SavedDelay(delay_ms, jitter_ms, stream, date.today().isoformat()))
    return delay_ms


def write_plot(results: dict[Stimulus, tuple[str, Onsets]], path: Path, overwrite: bool) -> None:
    from bci_realtime.report.onsets import draw_onsets  # Brings in Matplotlib.

    with new_file(path, overwrite) as scratch:
        draw_onsets({kind.capitalize(): onsets for kind, (_, onsets) in results.items()}).savefig(
            scratch, dpi=110
        )
