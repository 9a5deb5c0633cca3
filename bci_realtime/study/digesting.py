"""Makes a run's digest from its journal and its signal."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from bci_realtime.decoding.channels import choose_scalp
from bci_realtime.decoding.trials import FROZEN, electrode_faults
from bci_realtime.errors import BciError
from bci_realtime.recordings.journal import Journal
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.session_folder import SessionFolder
from bci_realtime.recordings.signal_check import check_recording
from bci_realtime.recordings.stored_session import StoredSession
from bci_realtime.study.digest import Digest
from bci_realtime.study.measures import measure_rest, measure_trials

_RUINOUS = ("invalid", "rail", "flat", "noise")
"""Findings of the signal check that leave an electrode's rhythms meaningless."""


def count_trials(folder: SessionFolder) -> Digest:
    size = folder.recording.stat().st_size if folder.recording.is_file() else 0
    journal = StoredSession(folder.recording).journal
    decisions = journal.decisions
    scored = [each for each in decisions if each.label and each.predicted]
    faults = electrode_faults([each for each in decisions if each.rejected != FROZEN])
    return Digest(
        complete=_is_complete(folder, journal),
        trials=len(decisions),
        scored=len(scored),
        correct=sum(each.label == each.predicted for each in scored),
        lost=dict(Counter(each.rejected for each in decisions if each.rejected)),
        bad_electrodes=[name for name, found in faults.items() if found.is_lasting],
        classes=list(folder.settings.paradigm.classes),
        origin=list(folder.origin),
        recording_bytes=size,
    )


def measure_signal(folder: SessionFolder, known_bad: Sequence[str]) -> tuple[dict[str, float], list[str]]:
    """The measures that the run allows, and its bad electrodes, of which version 1 has no record."""
    bad = list(known_bad)
    with suppress(BciError):
        recording, settings = read_recording(folder.path), folder.settings
        recording = replace(recording, layout=recording.layout.wearing(settings.input.montage))
        verdicts = check_recording(recording, settings).electrodes
        ruined = [name for name, verdict in verdicts.items() if verdict.problem in _RUINOUS]
        bad = list(dict.fromkeys([*bad, *ruined]))
        names = [name for name in choose_scalp(recording.layout, settings) if name not in ruined]
        if folder.kind == "baseline":
            return measure_rest(recording, names), bad
        return measure_trials(recording, names, StoredSession(folder.recording).journal.decisions), bad
    return {}, bad


def _is_complete(folder: SessionFolder, journal: Journal) -> bool:
    if not journal.of("end"):
        return False
    if outcomes := journal.of("outcome"):
        return bool(outcomes[-1]["complete"])
    # Version 1 does not say. Only a run's own cues have a duration, and only those runs have a set length.
    paradigm, events = folder.settings.paradigm, journal.events
    if paradigm.display != "cues" or not all(event.duration_s for event in events):
        return True
    return sum(event.void is None for event in events) >= paradigm.trials_per_class * len(paradigm.classes)
