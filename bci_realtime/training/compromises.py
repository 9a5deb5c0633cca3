"""Notes on what a method gives up when the trials are short or the source is slow."""

from bci_realtime.config.features import SubbandSettings
from bci_realtime.config.settings import Settings
from bci_realtime.config.spectra import WindowedSpectrum
from bci_realtime.decoding.features.subbands import subband_levels
from bci_realtime.decoding.voting.segments import cutters, window_length


def compromises(settings: Settings, sfreq: float) -> list[str]:
    """For settings whose window is already fitted to the trials, and the lowest rate among the sources."""
    features, rate_hz, vote = settings.features, settings.signal.rate_hz, settings.vote
    notes = []
    window_s = window_length(settings) / rate_hz
    if vote.kind != "none" and (longest := max(vote.segments_s)) > window_s + 1 / rate_hz:
        notes.append(f"Segments of {longest:g} s were shortened to the window's {window_s:.3g} s.")
    if isinstance(features, WindowedSpectrum):
        span_s = (min(cutter.length for cutter in cutters(settings)) + 1) / rate_hz
        if span_s < features.windows * features.window_s:
            how = "are padded with zeros" if span_s < features.window_s else "overlap"
            notes.append(
                f"FFT windows of {features.window_s:g} s {how}, to fit {span_s - 1 / rate_hz:.3g} s."
            )
    if (wanted_hz := _highest_hz(settings)) > sfreq / 2:
        notes.append(
            f"The method reaches {wanted_hz:g} Hz, but a signal sampled at {sfreq:g} Hz holds nothing "
            f"above {sfreq / 2:g} Hz."
        )
    return notes


def _highest_hz(settings: Settings) -> float:
    features, rate_hz = settings.features, settings.signal.rate_hz
    highest = 0.0 if settings.lowpass.family == "none" else settings.lowpass.hz
    if isinstance(features, WindowedSpectrum):
        highest = min(highest or rate_hz, features.band_hz[1])
    elif isinstance(features, SubbandSettings):
        highest = min(highest or rate_hz, rate_hz / 2 ** min(subband_levels(features, rate_hz)))
    return min(highest, rate_hz / 2)
