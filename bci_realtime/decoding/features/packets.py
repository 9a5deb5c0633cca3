"""El Bahy, Hosny, Mohamed and Ibrahim's features: statistics of wavelet packet nodes."""

import pywt

from bci_realtime.config.features import PacketSettings
from bci_realtime.decoding.features.stacked import StackedFeatures
from bci_realtime.decoding.features.statistics import describe
from bci_realtime.dsp.arrays import Array


class PacketStatistics(StackedFeatures):
    def __init__(self, settings: PacketSettings) -> None:
        self._settings = settings
        # Each high-pass branch mirrors the spectrum, so a node's place in the tree is a Gray code.
        self._nodes = [
            node ^ (node >> 1) if settings.order == "frequency" else node for node in settings.nodes
        ]

    def measure(self, window: Array) -> Array:
        """(..., n_channels, n_nodes * n_statistics). Only the branches that lead to a node are split."""
        settings, tree = self._settings, {0: window}
        for remaining in range(settings.level, 0, -1):
            tree = {
                2 * parent + side: half
                for parent in {node >> remaining for node in self._nodes}
                for side, half in enumerate(pywt.dwt(tree[parent], settings.wavelet, settings.boundary))
            }
        return describe((tree[node] for node in self._nodes), settings.statistics)
