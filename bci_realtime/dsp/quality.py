"""The signal check: a verdict and a remedy for each electrode."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from bci_realtime.dsp.arrays import Samples
from bci_realtime.dsp.contact import SEGMENT_S, Contact, measure_contact
from bci_realtime.dsp.electrode_watch import STUCK_AT_RAIL_UV
from bci_realtime.dsp.status_word import AmplifierStatus, read_status
from bci_realtime.errors import BciError, listing
from bci_realtime.montage import Layout, name_key, standard_name

CHECK_S = 4.0
"""How much signal a check should be given."""
SHORTEST_S = SEGMENT_S
Problem = Literal["invalid", "rail", "flat", "offset", "mains", "noise", "bridged"]
REMEDIES: dict[Problem, str] = {
    "invalid": "Check the sending program and its link to the amplifier.",
    "rail": "Seat the electrode in its holder, add gel, and check its plug.",
    "flat": "Check its lead and plug. If it is unused or the reference, leave it out with --channels.",
    "offset": "Part the hair, add gel and wait a minute; if that fails, change the electrode.",
    "mains": "Add gel, and keep its lead with the others, away from power cables.",
    "noise": "Press it home and add gel; ask the subject to relax jaw and forehead.",
    "bridged": "Wipe away the gel or sweat between the two, and use less.",
}

_RAIL_UV = 250_000.0
_CLIPPED = 0.1
_FLAT_UV = _BRIDGED_UV = 1.0
_MAINS_UV = 50.0
_NOISE_UV, _NOISE_OVER_TYPICAL, _NOISE_CEILING_UV = 60.0, 3.0, 150.0
_PERSISTENT = 0.25
_LARGEST_VALUE = 1e15


class _Limits(NamedTuple):
    offset_uv: float
    mains_over_typical: float
    mains_ceiling_uv: float


_ACTIVETWO = _Limits(40_000.0, 0.0, 300.0)
# Passive electrodes give usable EEG with far more offset and mains.
_OTHER_AMPLIFIERS = _Limits(100_000.0, 4.0, 1000.0)


@dataclass(frozen=True)
class Verdict:
    problem: Problem | None
    detail: str
    """What was found, in words; empty for a good electrode."""
    offset_mv: float
    mains_uv: float
    noise_uv: float

    @property
    def ok(self) -> bool:
        return self.problem is None

    @property
    def remedy(self) -> str:
        return REMEDIES[self.problem] if self.problem else ""


@dataclass(frozen=True)
class SignalCheck:
    electrodes: dict[str, Verdict]
    status: AmplifierStatus | None
    has_pins: bool
    """The electrodes are named after pins, as no cap was given."""
    still_read: dict[str, str] = field(default_factory=dict)
    """Faulty electrodes that were left out, and the setting by which each is used all the same."""

    @property
    def ok(self) -> bool:
        """The amplifier's status has no say in it."""
        return all(verdict.ok for verdict in self.electrodes.values())

    @property
    def notes(self) -> tuple[str, ...]:
        """What the electrodes show when taken together."""
        problems, notes = [verdict.problem for verdict in self.electrodes.values()], []
        if problems.count("flat") == len(problems):
            notes.append("All is flat: check the amplifier, the electrode set's plug, and the unit (--unit).")
        elif len(problems) > 2 and problems.count(None) < len(problems) / 3:
            notes.append("Most electrodes fail, so see to CMS and DRL (or reference and ground) first.")
        if self.has_pins:
            notes.append("No cap was named, so unused pins are checked too. Name it: --montage biosemi16.")
        notes += [
            f"{name} is faulty. It is left out of decoding, but {setting} still uses it: mend it, or name "
            f"others with --set {setting}=..."
            for name, setting in self.still_read.items()
        ]
        return tuple(notes)


def electrodes_to_check(layout: Layout, wanted: Sequence[str] = ()) -> list[int]:
    """Positions of the channels in `wanted`, or else of all EEG."""
    keys = [name_key(name) for name in layout.names]
    if missing := [name for name in wanted if name_key(name) not in keys]:
        remedy = "Say which cap is worn: --montage biosemi16." if layout.has_pins else "Correct --channels."
        raise BciError(f'"{layout.name}" has no {listing(missing)}, only {listing(layout.names)}. {remedy}')
    picks = [keys.index(key) for key in dict.fromkeys(map(name_key, wanted))]
    picks = picks or [at for at, channel in enumerate(layout.channels) if channel.kind == "eeg"]
    if not picks:
        raise BciError(
            f'"{layout.name}" has no EEG to check (its channels: {listing(layout.names)}). '
            "Choose some with --channels."
        )
    return picks


def check_signal(samples: Samples, layout: Layout, wanted: Sequence[str] = ()) -> SignalCheck:
    """Judges (n_channels, n_samples) of all the layout's channels, unfiltered and unreferenced, in µV."""
    picks = electrodes_to_check(layout, wanted)
    if samples.shape[1] < max(4, int(SHORTEST_S * layout.sfreq)):
        raise BciError(
            f'"{layout.name}" gave only {samples.shape[1]} samples, too few to check. '
            f"Give it {CHECK_S:g} s of signal."
        )
    names, eeg = [standard_name(layout.names[at]) for at in picks], np.asarray(samples[picks], np.float64)
    is_valid = np.abs(eeg).max(axis=1) < _LARGEST_VALUE
    eeg[~is_valid] = 0
    contact = measure_contact(eeg, layout.sfreq)
    limits = _ACTIVETWO if layout.is_biosemi else _OTHER_AMPLIFIERS
    judge, verdicts = _Judge(contact, limits, names), {}
    for at, name in enumerate(names):
        finding = judge.finding(at) if is_valid[at] else ("invalid", "samples that are not numbers")
        figures = (contact.offset[at] / 1000, contact.mains[at], contact.noise[at])
        verdicts[name] = Verdict(*finding, *map(float, figures))
    status = None if layout.trigger is None else read_status(samples[layout.trigger])
    return SignalCheck(verdicts, status, has_pins=layout.has_pins and not layout.montage and not wanted)


def combine_checks(checks: Sequence[SignalCheck]) -> SignalCheck:
    """For stretches of one recording. An electrode fails if it fails in a quarter of them or more."""
    verdicts = {}
    for name in checks[0].electrodes:
        seen = [check.electrodes[name] for check in checks]
        bad = [verdict for verdict in seen if not verdict.ok]
        if len(bad) >= _PERSISTENT * len(seen):
            problem = Counter(verdict.problem for verdict in bad).most_common(1)[0][0]
            alike = [verdict for verdict in bad if verdict.problem == problem]
            example = alike[len(alike) // 2]
            share = f", {len(bad) / len(seen):.0%} of the time" if len(bad) < len(seen) else ""
            verdicts[name] = replace(example, detail=example.detail + share)
        else:
            figures = np.median([(one.offset_mv, one.mains_uv, one.noise_uv) for one in seen], axis=0)
            verdicts[name] = Verdict(None, "", *map(float, figures))
    statuses = [check.status for check in checks if check.status]
    worst = AmplifierStatus(any(s.battery_low for s in statuses), all(s.cms_in_range for s in statuses))
    counts = Counter(item for check in checks for item in check.still_read.items())
    still_read = dict(item for item, count in counts.items() if count >= _PERSISTENT * len(checks))
    return SignalCheck(verdicts, worst if statuses else None, checks[0].has_pins, still_read)


class _Judge:
    """Sets one electrode against fixed limits, and against the others that carry a signal."""

    def __init__(self, contact: Contact, limits: _Limits, names: Sequence[str]) -> None:
        self._contact, self._limits, self._names = contact, limits, names
        self._is_live = (contact.eeg >= _FLAT_UV) & (np.abs(contact.offset) < _RAIL_UV)
        mains, noise = (
            float(np.quantile(values[self._is_live], 0.5, method="lower")) if self._is_live.any() else 0.0
            for values in (contact.mains, contact.noise)
        )
        self._mains_limit = max(_MAINS_UV, limits.mains_over_typical * mains)
        self._noise_limit = min(_NOISE_CEILING_UV, max(_NOISE_UV, _NOISE_OVER_TYPICAL * noise))

    def finding(self, at: int) -> tuple[Problem | None, str]:
        """Only the first problem, since it usually causes the later ones."""
        contact, limits = self._contact, self._limits
        offset = contact.offset[at]
        is_flat = contact.eeg[at] < _FLAT_UV and contact.mains[at] < _MAINS_UV
        if abs(offset) >= (STUCK_AT_RAIL_UV if is_flat else _RAIL_UV):
            return "rail", f"at the rail ({offset / 1000:+.0f} mV)"
        if is_flat:
            return "flat", f"flat ({contact.eeg[at]:.1f} µV)"
        if contact.clipped[at] > _CLIPPED:
            return "rail", f"at the rail in {contact.clipped[at]:.0%} of samples"
        if abs(offset) > limits.offset_uv:
            return "offset", f"high offset ({offset / 1000:+.0f} mV, limit {limits.offset_uv / 1000:.0f})"
        has_mains = contact.own_mains[at] > self._mains_limit or contact.mains[at] > limits.mains_ceiling_uv
        is_noisy = contact.noise[at] > self._noise_limit
        # Strong noise has some power at the mains frequency too.
        if has_mains and not (is_noisy and contact.noise[at] > contact.mains[at]):
            return "mains", f"mains hum ({contact.mains[at]:.0f} µV)"
        if is_noisy:
            return "noise", f"noise ({contact.noise[at]:.0f} µV, limit {self._noise_limit:.0f})"
        close = np.flatnonzero((contact.distances[at] < _BRIDGED_UV) & self._is_live).tolist()
        if partners := [self._names[other] for other in close if other != at]:
            return "bridged", f"bridged to {listing(partners, 3)}"
        return None, ""
