"""El Bahy and others' PCA features: as many variances as there are electrodes."""

import numpy as np

from bci_realtime.config.spectra import PcaSettings
from bci_realtime.decoding.features.stacked import StackedFeatures
from bci_realtime.dsp.arrays import Array


class PrincipalVariances(StackedFeatures):
    def __init__(self, settings: PcaSettings) -> None:
        self._settings = settings

    def measure(self, window: Array) -> Array:
        """(..., n_channels) in µV², the largest first where the PCA is across electrodes."""
        if self._settings.over == "each":
            return window.var(axis=-1)
        centred = window - window.mean(axis=-1, keepdims=True)
        variances = np.linalg.eigvalsh(centred @ centred.mT / window.shape[-1])[..., ::-1]
        # Referencing leaves one component with rounding error alone, which must not pass for a feature.
        return np.where(variances > 1e-12 * variances[..., :1], variances, 0)
