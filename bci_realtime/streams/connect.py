"""Opens the sources that the settings name."""

from dataclasses import dataclass

from bci_realtime.config.settings import Settings
from bci_realtime.montage import Layout, name_key
from bci_realtime.streams.actiview.source import ActiViewSource
from bci_realtime.streams.lsl.discovery import find_markers, find_signal
from bci_realtime.streams.lsl.marker_source import MarkerSource
from bci_realtime.streams.lsl.signal_source import LslSource
from bci_realtime.streams.source import Source


@dataclass(frozen=True)
class ExternalCues:
    """Where another program's cues come from. At least one of the two is set."""

    markers: MarkerSource | None
    trigger: int | None
    """Position of the trigger channel."""

    def describe(self, layout: Layout) -> str:
        places = [f'the stream "{self.markers.name}"'] if self.markers else []
        return " or ".join(places + ([] if self.trigger is None else [layout.names[self.trigger]]))


def open_source(settings: Settings) -> Source:
    if settings.actiview.enabled:
        return ActiViewSource(settings.actiview, settings.input, settings.live.connect_s)
    return LslSource(find_signal(settings.input.stream, settings.live.connect_s), settings.input)


def open_external_cues(layout: Layout, settings: Settings) -> ExternalCues:
    """The channel or stream that `input.markers` names, or else whichever of the two there are."""
    name, keys = settings.input.markers, [name_key(name) for name in layout.names]
    if name is not None and name_key(name) in keys:
        return ExternalCues(None, keys.index(name_key(name)))
    trigger = layout.trigger if name is None else None
    stream = find_markers(name, layout.name, settings.live.connect_s, required=trigger is None)
    return ExternalCues(MarkerSource(stream) if stream else None, trigger)
