"""How a level's power is shared among its wavelet packets and the stretches of the window.

People differ in the frequency of their mu rhythm, and in when it gives way. Shares do not change with an
electrode's gain, so they need no running mean.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from bci_realtime.config.tangent import TangentSettings
from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.dsp.wavelet_bank import packet_filter

_LEAST_POWER = 1e-12


class PacketShares:
    def __init__(self, settings: TangentSettings, rate_hz: float) -> None:
        # At twice the decimated rate, where a stretch's power no longer depends on the rhythm's phase.
        self._settings, self._hop = settings, 2 ** (min(settings.levels) - 1)
        self._per_stretch = max(1.0, settings.stretch_s * rate_hz / self._hop)
        self._n_packets = 2**settings.packet_depth
        self.n_bands = len(settings.levels) * self._n_packets

    def coefficients(self, levels: Samples, first: int, length: int) -> Array:
        """What (n_levels, n_channels, n_samples) add to a window's, from its sample `first` on."""
        settings = self._settings
        transform = _transform(settings.wavelet, settings.levels, settings.packet_depth, length, self._hop)
        skipped = (length - 1 - first) % self._hop
        decimated, row = levels[..., skipped :: self._hop], (first + skipped) // self._hop
        return decimated @ transform[:, row : row + decimated.shape[2]]

    def shares(self, coefficients: Array, lost: Array | None = None) -> Array:
        """Logarithms, (n_levels, n_packets × n_stretches, n_channels).

        `lost` is (n_levels, n_channels) of the missing part of each, which is taken to be average.
        """
        power = np.square(coefficients) @ _pooling(coefficients.shape[2], self._n_packets, self._per_stretch)
        if lost is not None:
            power = power + lost[..., None] * power.mean(axis=1, keepdims=True)
        logarithms = np.log(power + _LEAST_POWER)
        return (logarithms[..., :-1] - logarithms[..., -1:]).mT


@lru_cache(maxsize=4)
def _transform(wavelet: str, levels: tuple[int, ...], depth: int, length: int, hop: int) -> Array:
    """(n_levels, n_coefficients, n_packets × n_coefficients), for every `hop`-th sample up to the last.

    A packet's filter has no taps between those. The window is all in the past, so each filter is centred
    on its coefficient and adds no lag.
    """
    times = np.arange((length - 1) // hop + 1)

    def columns(spread: Array) -> Array:
        taps = spread[::hop]
        places = times + round(np.average(np.arange(len(taps)), weights=np.square(taps))) - times[:, None]
        return np.where((places >= 0) & (places < len(taps)), taps.take(places, mode="clip"), 0)

    paths = list(product((True, False), repeat=depth))
    return np.stack(
        [np.hstack([columns(packet_filter(wavelet, level, path)) for path in paths]) for level in levels]
    )


@lru_cache(maxsize=8)
def _pooling(n_columns: int, n_packets: int, per_stretch: float) -> Array:
    """Averages over each stretch of each packet, and in a last column over everything."""
    count = n_columns // n_packets
    n_stretches = max(1, round(count / per_stretch))
    members = (np.arange(count) * n_stretches // count)[:, None] == np.arange(n_stretches)
    cells = np.kron(np.eye(n_packets), members / members.sum(axis=0))
    return np.column_stack([cells, cells.mean(axis=1)])
