import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_realtime.dsp.resampling import RateRatio, rate_changer
from tests.chunking import in_chunks, seeds

RATES = [128, 160, 250, 256, 500, 512, 1000, 2048, 199.8]


def test_2048_hz_keeps_every_eighth_sample():
    x = np.arange(576.0)[None]
    np.testing.assert_array_equal(rate_changer(2048, 256, 1, 49).process(x), x[:, 7::8])


@given(st.sampled_from(RATES), st.sampled_from([49, np.inf]), seeds)
def test_any_chunking_and_any_later_samples_give_the_same_output(sfreq, top_hz, seed):
    x = np.random.default_rng(seed).normal(size=(2, 3000))
    whole = rate_changer(sfreq, 256, 2, top_hz).process(x)
    start = in_chunks(rate_changer(sfreq, 256, 2, top_hz), x[:, :2000], seed)
    assert start.shape[1] == RateRatio(sfreq, 256).outputs(2000)
    np.testing.assert_allclose(start, whole[:, : start.shape[1]], atol=1e-12)


@pytest.mark.parametrize("sfreq", RATES)
@pytest.mark.parametrize("hz", [5, 11, 30])
def test_a_sine_comes_out_whole_and_only_delayed(sfreq, hz):
    changer = rate_changer(sfreq, 256, 1, 49)
    y = changer.process(np.sin(2 * np.pi * hz * np.arange(4 * sfreq) / sfreq)[None])[0]
    times = np.arange(1, len(y) + 1) / 256 - (1 + getattr(changer, "delay", 0)) / sfreq
    np.testing.assert_allclose(y[64:], np.sin(2 * np.pi * hz * times)[64:], atol=0.005)


@pytest.mark.parametrize("sfreq", [500, 2048])
def test_an_unfiltered_signal_does_not_alias(sfreq):
    x = np.sin(2 * np.pi * 200 * np.arange(2 * sfreq) / sfreq)[None]
    assert np.abs(rate_changer(sfreq, 256, 1, np.inf).process(x)[0, 64:]).max() < 0.005


@given(st.sampled_from(RATES), st.integers(1, 10**7))
def test_inputs_is_the_least_that_gives_the_outputs(sfreq, count):
    ratio = RateRatio(sfreq, 256)
    assert ratio.outputs(ratio.inputs(count) - 1) < count <= ratio.outputs(ratio.inputs(count))
