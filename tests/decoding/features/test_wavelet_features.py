import numpy as np
import pytest
import pywt
from scipy import stats

from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.features.subbands import subband_levels
from bci_realtime.decoding.stages import build_features
from bci_realtime.errors import BciError

# The papers go deeper than PyWavelets thinks wise for their short windows.
pytestmark = pytest.mark.filterwarnings("ignore:Level value of")


def settings_of(preset, **changes):
    return load_settings(preset, overrides={f"features.{key}": value for key, value in changes.items()})


def measure(preset, window, **changes):
    return build_features(settings_of(preset, **changes), ()).measure(window)


def noise(*shape):
    return np.random.default_rng(0).normal(0, 10, shape)


def tone(hz, rate_hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)[None]


@pytest.mark.parametrize("boundary", ["symmetric", "periodization", "zero"])
def test_benimeli_takes_details_4_and_5(boundary):
    window = noise(14, 72)
    _, d5, d4, *_ = pywt.wavedec(window, "db4", boundary, level=5)
    np.testing.assert_allclose(measure("benimeli", window, boundary=boundary), np.hstack([d4, d5]))


def test_time_features_are_a_copy_of_the_samples():
    window = noise(14, 72)
    features = measure("benimeli", window, kind="time")
    assert np.array_equal(features, window) and not np.shares_memory(features, window)


@pytest.mark.parametrize("wavelet", ["db3", "db4", "db5"])
@pytest.mark.parametrize("level", [2, 3, 6])
def test_yang_sums_the_squares_of_each_subspace(wavelet, level):
    window = noise(7, 50)
    expected = [np.square(part).sum(axis=1) for part in pywt.wavedec(window, wavelet, level=level)]
    np.testing.assert_allclose(measure("yang", window, wavelet=wavelet, level=level), np.transpose(expected))


def test_yang_has_28_features_at_level_3_and_they_hold_all_the_energy():
    window = noise(7, 512)
    energies = measure("yang", window, level=3, boundary="periodization")
    assert energies.size == 28
    np.testing.assert_allclose(energies.sum(axis=1), np.square(window).sum(axis=1))


@pytest.mark.parametrize("wavelet", ["db2", "db4", "sym4", "sym5"])
def test_mohamed_has_14_statistics_of_a_seven_level_transform_per_electrode(wavelet):
    window = noise(1, 512)
    _, _, _, d5, d4, *_ = pywt.wavedec(window[0], wavelet, level=7)
    expected = [
        [x.mean(), abs(x).mean(), x.std(), (x**2).mean(), x.min(), x.max(), stats.entropy(x**2, base=2)]
        for x in (d5, d4)
    ]
    np.testing.assert_allclose(measure("mohamed", window, wavelet=wavelet), np.reshape(expected, (1, 14)))


@pytest.mark.parametrize("rate_hz", [200, 256, 512, 2048])
def test_mohamed_finds_mu_and_beta_by_frequency_at_any_rate(rate_hz):
    overrides = {"signal.rate_hz": rate_hz, "features.statistics": "power"}
    features = build_features(load_settings("mohamed", overrides=overrides), ())
    (mu, not_beta), (not_mu, beta) = (features.measure(tone(hz, rate_hz, 8))[0] for hz in (10, 22))
    assert mu > 5 * not_beta and beta > 2 * not_mu


def test_mohamed_levels_can_be_given_by_number_or_reach_the_approximation():
    assert subband_levels(settings_of("mohamed", levels=[5, 6]).features, 512) == (5, 6)
    window = noise(2, 512)
    slowest = measure("mohamed", window, bands_hz=[[0.5, 2]], statistics="mean")
    np.testing.assert_allclose(slowest[:, 0], pywt.wavedec(window, "sym4", level=7)[0].mean(axis=1))
    with pytest.raises(BciError, match="above half"):
        measure("mohamed", window, bands_hz=[[300, 400]])


@pytest.mark.parametrize(("order", "their_name"), [("natural", "natural"), ("frequency", "freq")])
def test_elbahy_has_108_statistics_of_six_haar_packets_on_six_channels(order, their_name):
    window = noise(6, 2500)
    features = measure("elbahy", window, order=order)
    assert features.size == 108
    for channel, row in zip(window, features, strict=True):
        nodes = [node.data for node in pywt.WaveletPacket(channel, "haar").get_level(5, their_name)[:6]]
        expected = [[x.mean(), x.std(), stats.entropy(x**2, base=2)] for x in nodes]
        np.testing.assert_allclose(row, np.ravel(expected))


def test_elbahy_entropy_as_printed():
    window = noise(1, 64)
    x = pywt.WaveletPacket(window[0], "haar")["aaaaa"].data
    printed = measure("elbahy", window, nodes=0, statistics="printed-entropy")
    assert printed.item() == pytest.approx(-np.sum(x**2 / np.sum(x**2) * np.log2(abs(x))))


def test_a_node_or_level_that_does_not_exist_is_refused():
    with pytest.raises(BciError, match="nodes 0 to 3"):
        settings_of("elbahy", level=2)
    with pytest.raises(BciError, match="no deeper"):
        settings_of("mohamed", levels=8)
