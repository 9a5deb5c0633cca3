"""Opens the sources that the settings name."""

from bci_realtime.config.settings import Settings
from bci_realtime.streams.actiview.source import ActiViewSource
from bci_realtime.streams.lsl.discovery import ROUND_S, FoundStream, find_signal, list_streams
from bci_realtime.streams.lsl.marker_watch import MarkerWatch
from bci_realtime.streams.lsl.outlets import CODE_STREAM, MARKER_STREAM
from bci_realtime.streams.lsl.signal_source import LslSource
from bci_realtime.streams.source import MarkerSource, Source


def open_source(settings: Settings) -> Source:
    if settings.actiview.enabled:
        return ActiViewSource(settings.actiview, settings.input, settings.live.connect_s)
    return LslSource(find_signal(settings.input.stream, settings.live.connect_s), settings.input)


def open_markers(settings: Settings, wait: bool = True) -> MarkerSource:
    """Every other program's marker stream. With `wait`, it first takes a second to find those now open."""

    def is_wanted(stream: FoundStream) -> bool:
        is_ours = stream.name in (MARKER_STREAM, CODE_STREAM)
        return stream.name == settings.input.markers or (stream.is_markers and not is_ours)

    return MarkerWatch(is_wanted, list_streams(ROUND_S) if wait else ())
