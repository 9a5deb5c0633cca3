"""BDF+, written a record at a time. The libraries that write it need the whole recording in memory."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.errors import listing
from bci_realtime.montage import Kind
from bci_realtime.progress import Progress
from bci_realtime.recordings.events import FILLER
from bci_realtime.recordings.export.prepared import Prepared
from bci_realtime.recordings.formats.edf import TRANSDUCERS
from bci_realtime.recordings.formats.edf_header import BLOCK, MAKER_PREFIX, SIGNAL_FIELDS
from bci_realtime.recordings.limits import check_event_count
from bci_realtime.recordings.recording import Event

_HIGHEST_COUNT = 2**23 - 1
_ALL_COUNTS = (-_HIGHEST_COUNT - 1, _HIGHEST_COUNT)
_LARGEST_VALUE = 1e18
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def write_bdf(prepared: Prepared, path: Path, progress: Progress) -> list[str]:
    """Gives each channel the finest step that its range allows. Returns notes on what had to change."""
    n_samples, notes = prepared.source.n_samples, []
    per_record = max(1, round(prepared.sfreq))
    record_s = float(f"{per_record / prepared.sfreq:.8f}"[:8])
    n_records = -(-n_samples // per_record)
    peaks, invalid = _survey(prepared, lambda fraction: progress(fraction / 3))
    if invalid:
        notes.append(
            f"BDF cannot hold invalid samples: {len(invalid)} stretch(es) are zeros, marked {FILLER}."
        )
    fillers = [*invalid, (n_samples, n_records * per_record)]
    events = [*prepared.events, *(Event(a, FILLER, (b - a) / prepared.sfreq) for a, b in fillers if b > a)]
    annotations = _annotations(events, per_record, record_s, n_records)
    annotation_count = -(-max(map(len, annotations)) // 3)
    is_trigger = np.array([channel.kind == "trigger" for channel in prepared.channels])
    bounds = np.where(is_trigger, _HIGHEST_COUNT, [_round_up(peak) for peak in peaks])
    labels = _labels([channel.name for channel in prepared.channels], notes)
    signals = [
        _signal(label, channel.kind, bound, per_record)
        for label, channel, bound in zip(labels, prepared.channels, bounds, strict=True)
    ]
    signals.append(("BDF Annotations", "", "", -1, 1, *_ALL_COUNTS, "", annotation_count, ""))
    with path.open("wb") as file:
        file.write(_header(signals, n_records, record_s, prepared))
        for record, samples in enumerate(_records(prepared, per_record)):
            counts = np.rint(np.where(_is_valid(samples), samples, 0) * (_HIGHEST_COUNT / bounds)[:, None])
            file.write(counts.astype("<i8", order="C").view(np.uint8).reshape(-1, 8)[:, :3].tobytes())
            file.write(annotations[record].ljust(3 * annotation_count, b"\0"))
            progress((1 + 2 * (record + 1) / n_records) / 3)
    return notes


def _signal(label: str, kind: Kind, bound: float, per_record: int) -> tuple[object, ...]:
    """In the order of `SIGNAL_FIELDS`."""
    voltage = ("uV", _spelt(-bound), _spelt(bound), -_HIGHEST_COUNT, _HIGHEST_COUNT)
    scale = ("Boolean", *_ALL_COUNTS, *_ALL_COUNTS) if kind == "trigger" else voltage
    return (label, TRANSDUCERS[kind], *scale, "", per_record, "")


def _is_valid(samples: Samples) -> NDArray[np.bool_]:
    return np.abs(samples) < _LARGEST_VALUE


def _survey(prepared: Prepared, progress: Progress) -> tuple[Array, list[tuple[int, int]]]:
    """Each channel's largest size, and (start, stop) of each stretch where the EEG is invalid."""
    is_eeg = [channel.kind in ("eeg", "eog") for channel in prepared.channels]
    peaks, edges, was_invalid = np.zeros(len(prepared.picks)), [], False
    for start, samples in prepared.pieces():
        valid = _is_valid(samples)
        peaks = np.maximum(peaks, np.abs(samples).max(axis=1, where=valid, initial=0))
        invalid = np.count_nonzero(~valid[is_eeg], axis=0) > 0
        edges += (start + np.flatnonzero(np.diff(invalid, prepend=was_invalid))).tolist()
        was_invalid = invalid[-1]
        check_event_count(prepared.source.layout.name, len(edges))
        progress(start / prepared.source.n_samples)
    edges.append(prepared.source.n_samples)
    return peaks, list(zip(edges[::2], edges[1::2], strict=False))


def _records(prepared: Prepared, per_record: int) -> Iterator[Samples]:
    """The last is filled up with its final values, which makes no step for a filter to ring on."""
    n_samples = prepared.source.n_samples
    for start in range(0, n_samples, per_record):
        samples = prepared.read(start, min(start + per_record, n_samples))
        yield np.pad(samples, ((0, 0), (0, per_record - samples.shape[1])), "edge")


def _round_up(peak: float) -> float:
    """To a number that the header's eight characters hold exactly."""
    step = 10.0 ** (math.floor(math.log10(max(peak, 1e-4))) - (1 if peak < 1e7 else 0))
    return float(f"{max(1, math.ceil(peak / step)) * step:.2g}")


def _spelt(bound: float) -> str:
    return np.format_float_positional(bound, trim="-") if abs(bound) < 1e7 else f"{bound:.0e}"


def _labels(names: Sequence[str], notes: list[str]) -> list[str]:
    plain = [unicodedata.normalize("NFKD", name) for name in names]
    labels = ["".join(char for char in name if " " <= char <= "~")[:16].strip() for name in plain]
    labels = [
        label if label and labels.count(label) == 1 else f"{label[:11]}#{position}"
        for position, label in enumerate(labels, 1)
    ]
    if changed := [f"{old} is {new}" for old, new in zip(names, labels, strict=True) if new != old]:
        notes.append(f"A BDF label has at most 16 plain characters: {listing(changed, 4)}.")
    return labels


def _annotations(
    events: Sequence[Event], per_record: int, record_s: float, n_records: int
) -> list[bytearray]:
    """For each record, its own start and then its events."""
    blocks = [bytearray(f"+{_seconds(record * record_s)}\x14\x14\0".encode()) for record in range(n_records)]
    for event in events:
        duration = f"\x15{_seconds(event.duration_s)}" if event.duration_s > 0 else ""
        entry = f"+{_seconds(event.sample / per_record * record_s)}{duration}\x14{event.text}\x14\0"
        blocks[min(event.sample // per_record, n_records - 1)] += entry.encode("utf-8", "replace")
    return blocks


def _seconds(time: float) -> str:
    return f"{time:.7f}".rstrip("0").rstrip(".")


def _header(
    signals: Sequence[Sequence[object]], n_records: int, record_s: float, prepared: Prepared
) -> bytes:
    """X is what EDF+ lays down for whatever is unknown or withheld, and 1985 is its first year."""
    date, clock = "X", datetime(1985, 1, 1)
    if prepared.is_dated and (started := prepared.source.started) and 1985 <= started.year < 2085:
        date, clock = f"{started:%d}-{_MONTHS[started.month - 1]}-{started.year}", started
    maker = re.sub(r"[^!-~]+", "_", prepared.manufacturer)[:40]
    fixed = (
        (f"{prepared.origin_tag or 'X'} X X X", 80),
        (f"Startdate {date} X X {MAKER_PREFIX + maker if maker else 'X'}", 80),
        (f"{clock:%d.%m.%y}", 8),
        (f"{clock:%H.%M.%S}", 8),
        (BLOCK * (len(signals) + 1), 8),
        ("BDF+C", 44),
        (n_records, 8),
        (_seconds(record_s), 8),
        (len(signals), 4),
    )
    columns = zip(zip(*signals, strict=True), SIGNAL_FIELDS.values(), strict=True)
    fields = [*fixed, *((value, width) for values, width in columns for value in values)]
    return b"\xffBIOSEMI" + "".join(str(value).ljust(width) for value, width in fields).encode("ascii")
