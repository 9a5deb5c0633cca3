"""A recording's events, from whichever of its markers, annotations and trigger channel are wanted."""

from dataclasses import replace

from bci_realtime.dsp.triggers import TriggerDetector
from bci_realtime.errors import BciError, listing
from bci_realtime.montage import marker_text, name_key
from bci_realtime.recordings.limits import check_event_count
from bci_realtime.recordings.recording import Event, Recording

_SAME_MOMENT_S = 0.05


def gather_events(
    recording: Recording, sources: dict[str, list[Event]], wanted: str | None
) -> tuple[list[Event], list[str]]:
    """The events in order, and notes. `wanted` names one of `sources`, or the trigger channel."""
    layout, notes = recording.layout, []
    found = {
        name: [replace(event, text=marker_text(event.text)) for event in events]
        for name, events in sources.items()
    }
    if layout.trigger is not None and wanted not in found:
        found.setdefault(layout.names[layout.trigger], []).extend(_trigger_events(recording, layout.trigger))
    if wanted is not None:
        chosen = {name: events for name, events in found.items() if name_key(name) == name_key(wanted)}
        if not chosen:
            raise BciError(
                f'"{recording.path}" has no marker stream or channel called "{wanted}". Its events come '
                f"from: {listing(found)}. Name one with --markers."
            )
        found = chosen
    found = {name: events for name, events in found.items() if events}
    if len(found) > 1:
        notes.append(
            f'"{layout.name}" has events from {listing(f"{name} ({len(found[name])})" for name in found)}. '
            "All are used; choose one with --markers."
        )
    events = _merge(found, _SAME_MOMENT_S * layout.sfreq)
    inside = [event for event in events if 0 <= event.sample <= recording.n_samples or not layout.channels]
    if len(inside) < len(events):
        notes.append(
            f'{len(events) - len(inside)} events of "{layout.name}" lie outside it and were left out.'
        )
    return inside, notes


def _trigger_events(recording: Recording, channel: int) -> list[Event]:
    detector, events = TriggerDetector(), []
    for _, status in recording.pieces([channel]):
        events += [Event(sample, str(code)) for sample, code in detector.process(status[0])]
        check_event_count(recording.layout.name, len(events))
    return events


def _merge(sources: dict[str, list[Event]], same_moment: float) -> list[Event]:
    """An event that two sources both report is one event, or else its trial would count twice."""
    tagged = [(event, name) for name, events in sources.items() for event in events]
    merged = []
    latest: dict[str, tuple[int, str]] = {}
    for event, source in sorted(tagged, key=lambda pair: pair[0].sample):
        sample, reported_by = latest.get(event.text, (0, source))
        if reported_by == source or event.sample - sample > same_moment:
            merged.append(event)
            latest[event.text] = (event.sample, source)
    return merged
