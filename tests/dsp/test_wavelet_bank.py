import numpy as np
import pytest
import pywt
from hypothesis import given
from scipy import signal

from bci_realtime.dsp.wavelet_bank import FilterBank, highpass_filter, level_filter
from tests.chunking import in_chunks, seeds


@pytest.mark.parametrize("level", [1, 3, 4])
def test_a_level_has_the_spectrum_of_pywavelets_stationary_transform(level):
    detail = pywt.swt(signal.unit_impulse(512), "db4", level)[0][1]
    spectrum = np.abs(np.fft.rfft(level_filter("db4", level), 512))
    np.testing.assert_allclose(spectrum, np.abs(np.fft.rfft(detail)), atol=1e-9)


def test_the_mu_level_lags_by_under_a_tenth_of_a_second():
    energy = level_filter("db4", 4) ** 2
    assert np.average(np.arange(len(energy)), weights=energy) < 0.1 * 256


@given(seeds)
def test_any_chunking_matches_scipy_on_the_whole_signal(seed):
    samples = np.random.default_rng(seed).normal(size=(3, 1500))
    mu = level_filter("db4", 4)
    filtered = in_chunks(FilterBank([mu, highpass_filter(7, 256)], 3), samples, seed)
    np.testing.assert_allclose(filtered[:3], signal.lfilter(mu, 1, samples), atol=1e-10)
    butterworth = signal.butter(4, 7, "highpass", fs=256, output="sos")
    np.testing.assert_allclose(filtered[3:], signal.sosfilt(butterworth, samples), atol=1e-4)
