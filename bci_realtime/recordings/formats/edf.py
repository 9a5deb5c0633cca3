"""EDF, BDF and their + forms.

Read here, and checked against MNE in tests, because MNE drops the top bits of BioSemi's status word and joins
the parts of an interrupted recording without saying so.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import listing
from bci_realtime.montage import Kind, channel_kind, name_key
from bci_realtime.origin import origin_in
from bci_realtime.recordings.channels import Declared
from bci_realtime.recordings.formats.code_page import settle_code_page
from bci_realtime.recordings.formats.contents import EVENT_CLOCK_HZ, Contents, damaged
from bci_realtime.recordings.formats.edf_header import Header, Signal, read_header
from bci_realtime.recordings.limits import check_event_count
from bci_realtime.recordings.recording import Event
from bci_realtime.timing.gaps import Gap

TRANSDUCERS: dict[Kind, str] = {
    "eeg": "EEG signal",
    "eog": "EOG signal",
    "trigger": "Triggers and Status",
    "other": "Other signal",
}
"""How our own exports keep each channel's kind."""
_KINDS = {text: kind for kind, text in TRANSDUCERS.items()}
_SIGNAL_TYPES = re.compile(r"(EEG|EOG|ECG|ERG|EMG|MEG|MCG|EP|Temp|Resp|SaO2|Light|Sound|Event|DIG) ", re.I)
_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14(.*)\x14", re.S)


def read_edf(path: Path, options: InputSettings) -> Contents:
    header = read_header(path, options)
    signals = [signal for signal in header.signals if not signal.is_annotations]
    notes = list(header.notes)
    channels = [_declare(signal, options) for signal in signals]
    is_trigger = [_kind(channel) == "trigger" for channel in channels]
    per_record = _main_count(signals, channels)
    if off_rate := [index for index, signal in enumerate(signals) if signal.per_record != per_record]:
        notes.append(
            f'"{path.name}" has {listing(signals[index].label for index in off_rate)} at another rate than '
            f"{per_record / header.record_s:g} Hz. Their values are held to fit, and not used as EEG."
        )
    for index in off_rate:
        if not is_trigger[index]:
            channels[index] = Declared(signals[index].label, unit=signals[index].unit, kind="other")
    sfreq = round(per_record / header.record_s, 9) if signals else EVENT_CLOCK_HZ
    events, gaps = _place_annotations(path, header, per_record, sfreq, options, notes)

    def read(start: int, stop: int, picks: Sequence[int]) -> Array:
        samples = np.empty((len(picks), stop - start))
        first, last = start // per_record, -(-stop // per_record)
        # Mapped anew for each piece, so that the pages do not pile up in memory.
        if path.stat().st_size < header.size + last * header.record_bytes:
            raise damaged(path, "it became shorter while it was being read")
        shape = (last - first, header.record_bytes)
        records = np.asarray(np.memmap(path, np.uint8, "r", header.size + first * header.record_bytes, shape))
        span = range(start - first * per_record, stop - first * per_record)
        for row, pick in zip(samples, picks, strict=True):
            row[:] = _counts(records, signals[pick], header.sample_bytes, span, per_record)
            _calibrate(row, signals[pick], is_trigger[pick], header.sample_bytes)
        return samples

    n_samples = header.n_records * per_record
    contents = Contents(header.format, channels, sfreq, n_samples, read, {"annotations": events}, gaps, notes)
    return replace(
        contents,
        origin=origin_in(header.identification),
        manufacturer=header.manufacturer,
        started=header.started,
    )


def _declare(signal: Signal, options: InputSettings) -> Declared:
    prefix = _SIGNAL_TYPES.match(signal.label)
    signal_type = prefix[1] if prefix else ""
    chosen = options.markers is not None and name_key(options.markers) == name_key(signal.label)
    if chosen:
        return Declared(signal.label, kind="trigger")
    unit = signal.unit if signal.is_calibrated else "counts"
    return Declared(signal.label, signal_type, unit, _KINDS.get(signal.transducer))


def _kind(channel: Declared) -> Kind:
    return channel.kind or channel_kind(channel.name, channel.type)


def _main_count(signals: Sequence[Signal], channels: Sequence[Declared]) -> int:
    """Samples per record of most of the EEG."""
    eeg = [
        signal
        for signal, channel in zip(signals, channels, strict=True)
        if _kind(channel) == "eeg" and channel.microvolts_per_unit
    ]
    votes = Counter(signal.per_record for signal in eeg or signals)
    return max(votes, key=lambda count: (votes[count], count), default=0)


def _counts(
    records: NDArray[np.uint8], signal: Signal, sample_bytes: int, span: range, per_record: int
) -> NDArray[np.int32]:
    """The signal's integers at the samples `span`, which count from the first record at the main rate."""
    cells = records[:, signal.position : signal.position + signal.per_record * sample_bytes]
    cells = cells.reshape(len(records), signal.per_record, sample_bytes)
    if signal.per_record != per_record:
        cells = cells[
            np.divmod(np.arange(span.start, span.stop) * signal.per_record // per_record, signal.per_record)
        ]
    else:
        cells = cells.reshape(-1, sample_bytes)[span.start : span.stop]
    counts = cells[:, -1].view(np.int8).astype(np.int32)
    for byte in reversed(range(sample_bytes - 1)):
        counts <<= 8
        counts |= cells[:, byte]
    return counts


def _calibrate(row: Array, signal: Signal, is_trigger: bool, sample_bytes: int) -> None:
    # Some BDF writers give Status the range of the EEG, though its counts are the bits.
    is_status_word = is_trigger and sample_bytes == 3 and abs(sum(signal.physical)) <= 1 < signal.physical[1]
    if signal.is_calibrated and not is_status_word:
        row *= signal.gain
        row += signal.physical[0] - signal.digital[0] * signal.gain
    if is_trigger:
        np.rint(row, out=row)


def _place_annotations(
    path: Path, header: Header, per_record: int, sfreq: float, options: InputSettings, notes: list[str]
) -> tuple[list[Event], list[Gap]]:
    """Each record says when it starts, so a recording that was paused shows its gaps."""
    parts: list[tuple[float, int]] = []  # When, and at which sample, each unbroken part starts.
    gaps, annotations, unreadable = [], [], 0
    for record, position, entry in _annotation_entries(path, header):
        if not (match := _ANNOTATION.fullmatch(entry)):
            unreadable += 1
            continue
        onset, texts = float(match[1]), match[3].split(b"\x14")
        if position == 0 and not texts[0] and per_record:
            sample = record * per_record
            late = onset - parts[-1][0] - (sample - parts[-1][1]) / sfreq if parts else 0.0
            if late > max(1 / sfreq, 0.002):
                gaps.append(Gap(sample, late))
            if not parts or late > max(1 / sfreq, 0.002):
                parts.append((onset, sample))
        annotations += [(onset, float(match[2] or 0), text) for text in texts if text]
        check_event_count(path.name, len(annotations))
    if unreadable:
        notes.append(f'{unreadable} annotations of "{path.name}" are damaged and were left out.')
    parts = parts or [(0.0, 0)]
    code_page = settle_code_page(path.name, (data for _, _, data in annotations), options)
    notes += code_page.notes
    events = []
    for onset, duration_s, data in annotations:
        text = code_page.decode(data)
        part = max(0, bisect_right(parts, (onset + 0.5 / sfreq, 0)) - 1)
        sample = parts[part][1] + round((onset - parts[part][0]) * sfreq)
        if part + 1 < len(parts) and sample >= parts[part + 1][1]:
            events.append(Event(parts[part + 1][1], text, duration_s, void="recording was paused"))
        else:
            events.append(Event(sample, text, duration_s))
    return events, gaps


def _annotation_entries(path: Path, header: Header) -> Iterator[tuple[int, int, bytes]]:
    """(record, position in the record, entry)"""
    signals = [signal for signal in header.signals if signal.is_annotations]
    with path.open("rb") as file:
        for record in range(header.n_records if signals else 0):
            blocks = []
            for signal in signals:
                file.seek(header.size + record * header.record_bytes + signal.position)
                blocks.append(file.read(signal.per_record * header.sample_bytes).rstrip(b"\0"))
            for position, entry in enumerate(filter(None, b"\0".join(blocks).split(b"\0"))):
                yield record, position, entry
