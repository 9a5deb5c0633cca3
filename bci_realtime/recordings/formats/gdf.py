"""GDF 1 and 2 (Schlögl 2006), parsed by MNE, with the meaning of the Graz event codes."""

import struct
from bisect import bisect_right
from dataclasses import replace
from pathlib import Path

import mne

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.recordings.channels import Declared
from bci_realtime.recordings.formats.contents import Contents, damaged, decode_text
from bci_realtime.recordings.formats.through_mne import contents_of, mne_errors
from bci_realtime.recordings.limits import check_channel_count
from bci_realtime.recordings.recording import Event
from bci_realtime.timing.gaps import Gap

_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_TRIAL_START, _REJECTED, _NEW_RUN = "768", "1023", "32766"
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


def read_gdf(path: Path, options: InputSettings) -> Contents:
    stated = _stated_channels(path)
    with mne_errors(path, "GDF") as notes:
        raw = mne.io.read_raw_gdf(path)
    # MNE scales only some spellings of a unit, and takes the rest for volts without a word.
    contents = contents_of(path, "GDF", raw, raw._raw_extras[0]["units"], notes)
    channels = [replace(own, kind=found.kind) for own, found in zip(stated, contents.channels, strict=False)]
    event_rate = raw._raw_extras[0].get("event_sfreq")
    if event_rate and contents.events["annotations"] and abs(event_rate / raw.info["sfreq"] - 1) > 1e-6:
        raise BciError(
            f'"{path}" counts its events at {event_rate:g} Hz but its samples at {raw.info["sfreq"]:g} Hz, '
            "so they would be misplaced. Convert it to EDF+ with BioSig."
        )
    events = _with_meaning(contents.events["annotations"], raw.info["sfreq"])
    if rejected := sum(event.void is not None for event in events):
        notes.append(
            f'"{path.name}" marks {rejected} trial(s) as artefacts (code {_REJECTED}): they are rejected.'
        )
    gaps = [Gap(event.sample) for event in events if event.text == _NEW_RUN and event.sample > 0]
    return replace(contents, channels=channels, events={"annotations": events}, gaps=gaps)


def _stated_channels(path: Path) -> list[Declared]:
    """Also refuses a header that claims too much, before MNE sets memory aside for it."""
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise damaged(path, "it ends within its header")
        is_version_1 = fixed[4:8] < b"1.90"
        (count,) = struct.unpack_from("<I" if is_version_1 else "<H", fixed, 252)
        check_channel_count(path.name, count)
        table = file.read(256 * count)
    if len(table) < 256 * count:
        raise damaged(path, f"its header claims {count} channels, but the file ends before describing them")
    (n_records,) = struct.unpack_from("<q", fixed, 236)
    if n_records * sum(struct.unpack_from(f"<{count}I", table, 216 * count)) > path.stat().st_size:
        raise damaged(path, f"its header claims {n_records} records, which is more than the file holds")

    def texts(start: int, width: int) -> list[str]:
        fields = (table[start + width * index :][:width] for index in range(count))
        return [decode_text(text.split(b"\0")[0]).strip() for text in fields]

    units = texts(96 * count, 8 if is_version_1 else 6)
    if not is_version_1:
        codes = struct.unpack_from(f"<{count}H", table, 102 * count)
        units = [_UNIT_CODES.get(code, unit) for code, unit in zip(codes, units, strict=True)]
    return [Declared(label, unit=unit) for label, unit in zip(texts(0, 16), units, strict=True)]


def _with_meaning(events: list[Event], sfreq: float) -> list[Event]:
    """A cue's own duration is that of its arrow. The imagery lasts until the trial ends."""
    trials = [event for event in events if event.text == _TRIAL_START]
    starts = [trial.sample for trial in trials]
    rejected = {bisect_right(starts, event.sample) for event in events if event.text == _REJECTED} - {0}
    understood = []
    for event in events:
        if event.text in _CUES:
            number = bisect_right(starts, event.sample)
            left_s = (
                trials[number - 1].duration_s - (event.sample - starts[number - 1]) / sfreq if number else 0
            )
            void = "marked as an artefact" if number in rejected else None
            event = Event(event.sample, event.text, max(0.0, left_s), _CUES[event.text], void)
        understood.append(event)
    return understood
