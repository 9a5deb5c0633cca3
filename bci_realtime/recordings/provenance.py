"""Recognises a recording's trials in another file, however it was exported, replayed, cut or saved again."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from bci_realtime.dsp.arrays import Array
from bci_realtime.dsp.ripple import N_BINS, SPAN_S, Fingerprint, are_alike, as_digits, from_digits, ripple
from bci_realtime.montage import name_key
from bci_realtime.recordings.recording import Recording

_SHIFTS_S = (0.0, -0.4, -0.2, 0.2, 0.4)
"""A copy's cues may have been moved, say to allow for the screen's delay."""
_FEWEST_SHARED = 2
Lead = tuple[str, ...]


def choose_leads(channels: Sequence[str]) -> list[Lead]:
    """Two, so that one is left when an electrode is dropped. A copy is likeliest to keep C3 and C4."""
    first = sorted(channels, key=lambda name: name_key(name) not in ("c3", "c4"))[:4]
    return [tuple(first[at : at + 2]) for at in range(0, len(first), 2)]


class TrialRipples:
    """The ripple after each cue of one recording, read when it is first needed."""

    def __init__(self, recording: Recording, montage: str | None, cues: Iterable[int]) -> None:
        self.recording, self._cues = recording, np.array(list(cues), dtype=int)
        names = recording.layout.wearing(montage).names
        self._places = {name_key(name): place for place, name in enumerate(names)}
        self._ripples: dict[Lead, Array] = {}

    @cached_property
    def digest(self) -> str:
        """The same only for an exact copy. It is all that the first release kept in models and priors."""
        recording, length = self.recording, self.recording.n_samples
        hashed = hashlib.sha256(str(length).encode())
        for start in (length // 4, length // 2, 3 * length // 4):
            if start < (stop := min(length, start + round(recording.layout.sfreq))):
                hashed.update(recording.read(start, stop, range(len(recording.layout.channels))).tobytes())
        return hashed.hexdigest()[:16]

    def fingerprint(self, lead: Lead, most: int | None = None) -> Fingerprint:
        """Of every trial, or of `most` that are spread over the recording."""
        ripples = self._of(lead)[:, 0]
        if most is not None and most < len(ripples):
            ripples = ripples[(2 * np.arange(most) + 1) * len(ripples) // (2 * most)]
        return Fingerprint(lead, as_digits(ripples))

    def are_among(self, fingerprints: Iterable[Fingerprint]) -> bool:
        """Whether some of these trials are in one of those recordings too."""
        return any(self._matches(tuple(lead), from_digits(known)) for lead, known in fingerprints)

    def shares_trials_with(self, other: "TrialRipples", lead: Lead) -> bool:
        return self._matches(lead, other._of(lead)[:, 0])

    def repeats_itself(self, lead: Lead) -> bool:
        """As when a replay is started again during one run, or a file is joined to itself."""
        ripples = self._of(lead)
        apart = np.subtract.outer(self._cues, self._cues) > SPAN_S * self.recording.layout.sfreq
        return bool((are_alike(ripples, ripples[:, 0]).any(axis=1) & apart).sum() >= _FEWEST_SHARED)

    def _matches(self, lead: Lead, known: Array) -> bool:
        return bool(are_alike(self._of(lead), known).any(axis=(1, 2)).sum() >= _FEWEST_SHARED)

    def _of(self, lead: Lead) -> Array:
        """(n_cues, n_shifts, n_bins); without ripple where the recording lacks the lead or the samples."""
        if lead not in self._ripples:
            length = round(SPAN_S * self.recording.layout.sfreq) or 1
            ripples = [self._after(int(cue), lead, length) for cue in self._cues]
            self._ripples[lead] = np.array(ripples).reshape(-1, len(_SHIFTS_S), N_BINS)
        return self._ripples[lead]

    def _after(self, cue: int, lead: Lead, length: int) -> Array:
        recording = self.recording
        starts = cue + np.rint(np.multiply(_SHIFTS_S, recording.layout.sfreq)).astype(int)
        stretches = np.zeros((len(starts), length))
        inside = (starts >= 0) & (starts + length <= recording.n_samples)
        if inside.any() and all(name_key(name) in self._places for name in lead):
            first, last = int(starts[inside].min()), int(starts[inside].max())
            rows = recording.read(first, last + length, [self._places[name_key(name)] for name in lead])
            with np.errstate(all="ignore"):
                signal = np.nan_to_num(rows[0] - rows[1:].sum(axis=0), posinf=0, neginf=0).clip(-1e15, 1e15)
            stretches[inside] = signal[(starts[inside] - first)[:, None] + np.arange(length)]
        return ripple(stretches)
