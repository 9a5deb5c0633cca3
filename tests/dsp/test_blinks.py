import numpy as np
import pytest
from hypothesis import given

from bci_realtime.config.blinks import BlinkSettings
from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.channels import choose_scalp, map_channels
from bci_realtime.decoding.front_end import FrontEnd
from bci_realtime.dsp.blinks import BlinkDetector
from bci_realtime.errors import BciError
from bci_realtime.montage import Channel, Layout
from tests.chunking import in_chunks, seeds

FIXED = BlinkSettings(threshold_uv=100)


def seconds_marked(level, rate=256):
    return set((np.flatnonzero(level > 1) // rate).tolist())


def eyes(noise_uv, blink_uv=0, blinks_at=(), rate=256):
    samples = np.random.default_rng(0).normal(0, noise_uv, (2, 60 * rate))
    for second in blinks_at:
        samples[:, second * rate + rate // 8 :][:, : rate // 4] += blink_uv * np.hanning(rate // 4)
    return samples


@given(seeds)
def test_it_is_the_papers_loop_at_256_hz(seed):
    samples = np.random.default_rng(seed).normal(0, 100, (1, 600))
    fast, slow, expected = 0, 0, []
    for value in samples[0]:
        fast = fast * 0.8 + (value - slow) * 0.2
        slow = slow * 0.975 + value * 0.025
        expected.append(abs(fast) / 100)
    np.testing.assert_allclose(in_chunks(BlinkDetector(FIXED, 256, 1), samples, seed), expected, atol=1e-9)


def test_a_blink_reaches_the_same_level_at_any_rate():
    peaks = [
        BlinkDetector(FIXED, rate, 2).process(eyes(0, 300, [1], rate)).max() for rate in (160, 256, 2048)
    ]
    np.testing.assert_allclose(peaks, peaks[1], rtol=0.03)


@given(seeds)
def test_chunking_does_not_move_the_subjects_threshold(seed):
    samples = eyes(40, 400, [5, 30])
    whole = BlinkDetector(BlinkSettings(), 256, 2).process(samples)
    np.testing.assert_allclose(in_chunks(BlinkDetector(BlinkSettings(), 256, 2), samples, seed), whole)


@pytest.mark.parametrize(("noise_uv", "blink_uv"), [(10, 130), (130, 1000)])
def test_the_subjects_threshold_finds_blinks_where_a_fixed_one_fails(noise_uv, blink_uv):
    blinks = {12, 20, 21, 40, 55}
    samples, settled = eyes(noise_uv, blink_uv, blinks), set(range(10, 60))
    assert seconds_marked(BlinkDetector(BlinkSettings(), 256, 2).process(samples)) & settled == blinks
    assert seconds_marked(BlinkDetector(FIXED, 256, 2).process(samples)) & settled != blinks


def test_silence_does_not_make_the_least_movement_a_blink():
    assert not seconds_marked(BlinkDetector(BlinkSettings(), 256, 2).process(eyes(0, 30, [30])))


def test_a_mistyped_threshold_is_told_both_choices():
    with pytest.raises(BciError, match=r"blinks\.threshold_uv.*above 0, or auto"):
        load_settings(overrides={"blinks.threshold_uv": "automatic"})


def test_it_finds_the_real_blinks_in_the_openbci_sample(real_data):
    """The bursts of blinks and the quiet stretches are model-labelled, from a plot of Fp1."""
    path = real_data / "formats" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
    samples = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9), encoding="utf-8").T
    names = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    layout, settings = Layout("Cyton", 250, tuple(map(Channel, names))), load_settings()
    channel_map = map_channels(layout, settings, choose_scalp(layout, settings))
    eyes = FrontEnd(settings, channel_map, 250).process(samples[list(channel_map.picks)]).eyes
    marked = seconds_marked(BlinkDetector(settings.blinks, 256, len(eyes)).process(eyes))
    for burst in ({4}, {5, 6}, {13}, {15, 16}, {79, 80}):
        assert marked & burst
    assert not marked & {*range(7, 13), *range(28, 76)}
