import numpy as np
import pytest
from sklearn.decomposition import PCA

from bci_realtime.errors import BciError
from tests.decoding.features.test_wavelet_features import measure, noise, tone


def dft_power(signal, bins):
    """By the sum in El Bahy's equation 2."""
    n = signal.shape[-1]
    return abs(signal @ np.exp(-2j * np.pi * np.outer(np.arange(n), bins) / n)) ** 2


def test_costantini_has_381_values_for_each_of_61_electrodes():
    window = noise(61, 768)
    features = measure("costantini", window)
    assert features.reshape(61, -1).shape == (61, 381)
    np.testing.assert_allclose(features, dft_power(window.reshape(61, 3, 256), range(1, 128)), rtol=1e-7)


def test_the_alpha_variant_is_the_mean_of_8_to_12_hz_in_each_window():
    window = noise(4, 768)
    expected = dft_power(window.reshape(4, 3, 256), [8, 9, 10, 11, 12]).mean(axis=2)
    np.testing.assert_allclose(measure("costantini", window, kind="band-mean"), expected)


def test_amplitude_and_logarithm_follow_from_the_power():
    window = noise(2, 768)
    power = measure("costantini", window)
    np.testing.assert_allclose(measure("costantini", window, value="amplitude") ** 2, power)
    np.testing.assert_allclose(np.exp(measure("costantini", window, value="log-power")), power)


@pytest.mark.parametrize("seconds", [2.5, 1, 0.5])
def test_a_shorter_window_keeps_its_381_values_at_their_frequencies(seconds):
    features = measure("costantini", tone(20, 256, seconds))
    assert features.size == 381
    assert (features.argmax(axis=2) + 1 == 20).all()


def test_a_band_between_bins_is_refused():
    with pytest.raises(BciError, match="no FFT bin"):
        measure("costantini", noise(1, 768), band_hz=[8.2, 8.7])


def test_elbahy_has_600_top_powers_on_six_channels():
    window = noise(6, 500)
    power = dft_power(window, range(1, 251))
    np.testing.assert_allclose(measure("elbahy", window, kind="fft-top"), -np.sort(-power)[:, :100])
    np.testing.assert_allclose(measure("elbahy", window, kind="fft-top", pick="first"), power[:, :100])
    assert measure("elbahy", window[:, :50], kind="fft-top").size == 600


def test_elbahy_has_six_principal_variances_on_six_channels():
    window = noise(6, 6) @ noise(6, 2500) + 40
    expected = PCA().fit(window.T).explained_variance_ * 2499 / 2500
    np.testing.assert_allclose(measure("elbahy", window, kind="pca"), expected)
    np.testing.assert_allclose(measure("elbahy", window, kind="pca", over="each"), window.var(axis=1))
    assert measure("elbahy", window - window.mean(axis=0), kind="pca")[-1] == 0
