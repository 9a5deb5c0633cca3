import numpy as np
import pytest
from hypothesis import given
from scipy.signal import sosfilt

from bci_realtime.config.loading import load_settings
from bci_realtime.dsp.decimation import DecimatingFilter
from bci_realtime.dsp.filters import design_band
from tests.chunking import seeds


@pytest.mark.parametrize("preset", ["benimeli", "wavelet-tangent"])
@pytest.mark.parametrize("sfreq", [512, 2048, 16384])
@given(seeds)
def test_usual_blocks_among_other_chunks_match_scipy_on_the_whole_signal(preset, sfreq, seed):
    settings, rng, factor, block = (
        load_settings(preset),
        np.random.default_rng(seed),
        sfreq // 256,
        sfreq // 16,
    )
    sections = design_band(settings.highpass, settings.lowpass, sfreq)
    sizes = [size for odd in rng.integers(1, block, 8) for size in (*[block] * 12, odd, block, block - odd)]
    x = rng.normal(0, 20, (2, sum(sizes))) + np.linspace(0, 2000, sum(sizes))
    stage = DecimatingFilter(sections, 2, factor, block)
    ours = np.hstack([stage.process(chunk) for chunk in np.split(x, np.cumsum(sizes)[:-1], axis=1)])
    np.testing.assert_allclose(ours, sosfilt(sections, x)[:, factor - 1 :: factor], atol=1e-5)
