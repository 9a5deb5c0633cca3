import numpy as np
import pytest

from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.features.packet_shares import PacketShares

PACKETS = PacketShares(load_settings().features, 256)
TIME = np.arange(544) / 256


def shares(signal):
    """(level, packet, stretch), as fractions of a level's power."""
    levels = np.tile(signal, (2, 1, 1))
    return np.exp(PACKETS.shares(PACKETS.coefficients(levels, 0, len(signal)))).reshape(2, 4, 4) / 16


@pytest.mark.parametrize(("level", "centres"), [(0, (18, 22, 26, 30)), (1, (9, 11, 13, 15))])
def test_each_quarter_of_a_level_has_a_packet_of_its_own(level, centres):
    found = np.array([shares(np.sin(2 * np.pi * hz * TIME))[level].sum(axis=1) for hz in centres])
    assert sorted(found.argmax(axis=1)) == [0, 1, 2, 3]
    assert found.max(axis=1).min() > 0.55


@pytest.mark.parametrize("stretch", range(4))
def test_a_burst_shows_in_its_own_stretch_whatever_the_gain(stretch):
    burst = np.sin(2 * np.pi * 22 * TIME) * (np.arange(544) // 136 == stretch) + 0.01 * np.sin(TIME * 130)
    assert shares(burst)[0].sum(axis=0)[stretch] > 0.8
    np.testing.assert_allclose(shares(1000 * burst)[0], shares(burst)[0], atol=1e-6)


@pytest.mark.parametrize("known", [1, 270, 543])
def test_a_window_can_be_taken_in_two_parts(known):
    levels = np.random.default_rng(0).normal(size=(2, 3, 544))
    parts = PACKETS.coefficients(levels[..., :known], 0, 544) + PACKETS.coefficients(
        levels[..., known:], known, 544
    )
    np.testing.assert_allclose(parts, PACKETS.coefficients(levels, 0, 544), atol=1e-12)
