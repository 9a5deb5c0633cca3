"""XDF as LabRecorder writes it: one EEG stream among others, and markers on their own clocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError, listing
from bci_realtime.montage import marker_text
from bci_realtime.recordings.formats.contents import EVENT_CLOCK_HZ, Contents
from bci_realtime.recordings.formats.xdf_clock import SenderClock
from bci_realtime.recordings.formats.xdf_index import XdfIndex, XdfStream, index_xdf
from bci_realtime.recordings.formats.xdf_timeline import Timeline
from bci_realtime.recordings.journal import JOURNAL_STREAM, Journal
from bci_realtime.recordings.limits import check_event_count, check_length, check_rate
from bci_realtime.recordings.recording import Event
from bci_realtime.recordings.stream_info import stream_channels, stream_montage, stream_origin

SESSION_FORMAT = "bci-realtime session"
_RATE_TOLERANCE = 0.02
_SILENCE_S = 0.25
_UNPLACED = "no sample at the cue's time"


def read_xdf(path: Path, options: InputSettings) -> Contents:
    index = index_xdf(path)
    if options.salvage and any(stream.name == JOURNAL_STREAM for stream in index.streams.values()):
        index = index_xdf(path, past_damage=False)
    if session := session_streams(index):
        signal, journal = session
        return replace(
            _signal_contents(signal, index.notes),
            format=SESSION_FORMAT,
            events={JOURNAL_STREAM: list(journal.events)},
            gaps=journal.gaps,
            events_are_final=True,
        )
    streams = list(index.streams.values())
    markers = [stream for stream in streams if _is_markers(stream, options)]
    signals = [stream for stream in streams if stream not in markers and not stream.is_text]
    if (chosen := _choose_signal(path, signals, options)) is None:
        return _markers_alone(markers, index.notes)
    if not (sfreq := chosen.sfreq or options.sfreq):
        raise BciError(f'"{chosen.name}" in "{path}" states no rate. Give it in Hz, as in --sfreq 250.')
    check_rate(path.name, sfreq)
    check_length(path.name, chosen.n_samples / sfreq)
    timeline, notes = Timeline(chosen, sfreq), index.notes
    if len(signals) > 1 and options.stream is None:
        notes.append(
            f'"{chosen.name}" was read from "{path.name}". Choose another with --stream: {_list(signals)}.'
        )
    if timeline.period_s > 0 and abs(timeline.period_s * sfreq - 1) > _RATE_TOLERANCE:
        notes.append(
            f'"{path.name}" is read at its stated {sfreq:g} Hz, but its timestamps suggest '
            f"{1 / timeline.period_s:.4g} Hz. Markers were placed by their timestamps."
        )
    if timeline.clock.resets:
        notes.append(f'The clock of "{chosen.name}" in "{path.name}" was reset, which was allowed for.')
    events = {stream.name: list[Event]() for stream in markers}
    for stream in markers:
        events[stream.name] += _place_markers(stream, timeline, notes)
    return replace(_signal_contents(chosen, notes), events=events, gaps=timeline.gaps)


def session_streams(index: XdfIndex) -> tuple[XdfStream, Journal] | None:
    """The signal and the journal, if the file is one of our own recordings."""
    streams = index.streams.values()
    signals = [stream for stream in streams if not stream.is_text]
    journals = [stream for stream in streams if stream.name == JOURNAL_STREAM and stream.is_text]
    if len(signals) != 1 or not journals:
        return None
    if signals[0].breaks:
        raise BciError(
            f'"{signals[0].path}" is damaged in the middle, so its cues no longer fit its samples. '
            "Restore it from a copy. To read the part before the damage, add --set input.salvage=true."
        )
    return signals[0], Journal.parse(texts[0] for _, _, texts in journals[0].texts())


def _signal_contents(stream: XdfStream, notes: Sequence[str]) -> Contents:
    def read(start: int, stop: int, picks: Sequence[int]) -> Array:
        return stream.rows(start, stop).T[list(picks)].astype(np.float64, order="C")

    channels = stream_channels(stream.info)
    if stream.type.casefold() not in ("", "eeg", "exg", "signal"):
        channels = [replace(channel, type=channel.type or stream.type) for channel in channels]
    contents = Contents("XDF", channels, stream.sfreq, stream.n_samples, read, notes=notes)
    return replace(contents, montage=stream_montage(stream.info), origin=stream_origin(stream.info))


def _is_markers(stream: XdfStream, options: InputSettings) -> bool:
    if stream.is_text or stream.name == options.markers:
        return True
    said_to_be = stream.type.casefold().startswith(("marker", "event", "trig", "stim"))
    return stream.name != options.stream and (said_to_be or (not stream.sfreq and stream.n_channels == 1))


def _choose_signal(path: Path, signals: list[XdfStream], options: InputSettings) -> XdfStream | None:
    """Streams are numbered too, because two amplifiers of one make have one name."""
    if options.stream is None:
        matches = [s for s in signals if s.type.casefold() == "eeg"]
        matches = matches or [s for s in signals if s.sfreq and s.n_samples]
    else:
        matches = [s for number, s in enumerate(signals, 1) if options.stream in (s.name, f"#{number}")]
        if not matches:
            raise BciError(
                f'"{path}" has no signal called "{options.stream}". Choose with --stream: {_list(signals)}.'
            )
    matches = [stream for stream in matches if stream.n_samples] or matches[:1]
    if len(matches) > 1:
        raise BciError(
            f'"{path}" has {len(matches)} streams that could be the EEG. Choose one with --stream, by name '
            f"or number: {_list(signals)}."
        )
    return matches[0] if matches else None


def _list(signals: Sequence[XdfStream]) -> str:
    return listing(
        (
            f'#{number} "{s.name}" ({s.type or "no type"}, {s.n_channels} channels, {s.n_samples} samples)'
            for number, s in enumerate(signals, 1)
        ),
        most=20,
    )


def _markers(stream: XdfStream) -> Iterator[tuple[float, str]]:
    """(the recorder's time, text)"""
    clock = SenderClock(stream.offsets)
    for count, (position, stamp, values) in enumerate(stream.texts() if stream.is_text else _codes(stream)):
        check_event_count(stream.path.name, count)
        if text := " ".join(filter(None, map(marker_text, values))):
            yield float(clock.convert(np.array([stamp]), position)[0]), text


def _codes(stream: XdfStream) -> Iterator[tuple[int, float, list[str]]]:
    """A stream with a regular rate holds its code, or zero, between events."""
    held, held_at = np.zeros((1, stream.n_channels), stream.dtype), -np.inf
    for chunk, stamps in enumerate(stream.stamps(range(len(stream.positions)))):
        rows = stream.rows(stream.starts[chunk], stream.starts[chunk + 1])
        is_event = np.ones(len(rows), bool)
        if stream.sfreq:
            changed = (rows != np.concatenate([held, rows[:-1]])).any(axis=1)
            # Some senders state a rate, though they only send when something happens.
            after_silence = np.diff(stamps, prepend=held_at) > _SILENCE_S + 1 / stream.sfreq
            is_event = (changed | after_silence) & rows.any(axis=1)
        held, held_at = rows[-1:], stamps[-1]
        for at in np.flatnonzero(is_event):
            yield stream.positions[chunk], stamps[at], [str(value) for value in rows[at]]


def _place_markers(stream: XdfStream, timeline: Timeline, notes: list[str]) -> list[Event]:
    """A marker with no sure place is kept, but void, so that its trial is counted and never scored."""
    events = []
    for time, text in _markers(stream):
        sample = timeline.sample_at(time)
        events.append(
            Event(timeline.sample_after(time), text, void=_UNPLACED)
            if sample is None
            else Event(sample, text)
        )
    if lost := [event.text[:30] for event in events if event.void]:
        notes.append(
            f'{len(lost)} of the {len(events)} markers of "{stream.name}" in "{stream.path.name}" cannot be '
            f"placed ({listing(dict.fromkeys(lost), 4)}): no sample is known to be from their time. Their "
            "trials are rejected."
        )
    return events


def _markers_alone(markers: Sequence[XdfStream], notes: Sequence[str]) -> Contents:
    timed = [
        (time, stream.name, text) for stream in markers for time, text in _markers(stream) if abs(time) < 1e15
    ]
    events: dict[str, list[Event]] = {}
    began = min((time for time, _, _ in timed), default=0.0)
    for time, name, text in timed:
        events.setdefault(name, []).append(Event(round((time - began) * EVENT_CLOCK_HZ), text))
    return Contents(
        "XDF", (), EVENT_CLOCK_HZ, 0, lambda start, stop, picks: np.empty((0, 0)), events, (), notes
    )
