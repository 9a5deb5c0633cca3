"""Mohamed, Yusoff, Selman and Malik's features: statistics of the mu and beta wavelet sub-bands."""

from math import ceil, log2, sqrt

from bci_realtime.config.features import SubbandSettings
from bci_realtime.decoding.features.dwt import decompose
from bci_realtime.decoding.features.stacked import StackedFeatures
from bci_realtime.decoding.features.statistics import describe
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError


def subband_levels(settings: SubbandSettings, rate_hz: float) -> tuple[int, ...]:
    """Detail n spans rate / 2ⁿ⁺¹ to rate / 2ⁿ. One past `settings.level` stands for the approximation."""
    if settings.levels:
        return settings.levels
    levels = [ceil(log2(rate_hz / sqrt(low * high))) - 1 for low, high in settings.bands_hz]
    if min(levels) < 1:
        raise BciError(
            "features.bands_hz lies above half of signal.rate_hz. Lower the band, or raise the rate."
        )
    return tuple(dict.fromkeys(min(level, settings.level + 1) for level in levels))


class SubbandStatistics(StackedFeatures):
    def __init__(self, settings: SubbandSettings, rate_hz: float) -> None:
        self._settings = settings
        self._levels = subband_levels(settings, rate_hz)

    def measure(self, window: Array) -> Array:
        """(..., n_channels, n_bands * n_statistics). Deeper levels change nothing and are not computed."""
        settings = self._settings
        depth = min(max(self._levels), settings.level)
        details, approximation = decompose(window, settings.wavelet, depth, settings.boundary)
        parts = [*details, approximation]
        return describe((parts[level - 1] for level in self._levels), settings.statistics)
