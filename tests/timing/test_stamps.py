import numpy as np
import pytest
from hypothesis import given

from bci_realtime.timing.stamps import GapDetector, locate
from tests.chunking import random_chunks, seeds

RATE = 2048


def true_times(seconds=10, rate=RATE):
    return 5000 + np.arange(round(seconds * RATE)) / rate


def jittered(times, seed, spread_s=0.008):
    """As BioSemi's app stamps: each chunk is off by an amount of its own, so stamps step backwards too."""
    off = np.random.default_rng(seed).uniform(-spread_s, spread_s, len(times) // 27 + 1)
    return times + np.repeat(off, 27)[: len(times)]


def gaps_in(stamps, seed):
    detector = GapDetector(RATE)
    return [gap for chunk in random_chunks(stamps, seed) for gap in detector.process(chunk)]


@pytest.mark.parametrize("true_rate", [RATE, 1.01 * RATE, 0.99 * RATE, 4 * RATE, 50 * RATE])
@pytest.mark.parametrize("sample", [500, 7777, 20_000])
def test_a_cue_is_placed_by_stamps_not_by_the_nominal_rate(true_rate, sample):
    times = true_times(rate=true_rate)
    assert locate(times, times[sample], RATE) == sample


@given(seeds)
def test_jitter_is_evened_out(seed):
    times = true_times()
    assert abs(locate(jittered(times, seed), times[9000], RATE) - 9000) <= 0.005 * RATE


def test_a_stray_chunk_that_claims_the_time_is_outvoted():
    times = true_times()
    stamps = times.copy()
    stamps[3000:3032] = times[8990:9022]
    stamps[9000] = np.nan
    assert locate(stamps, times[9000], RATE) == 9000


def test_a_time_that_no_sample_or_two_stretches_have_is_not_placed():
    times = true_times()
    assert locate(times, times[0] - 1, RATE) is None
    assert locate(np.delete(times, slice(4000, 6000)), times[5000], RATE) is None
    assert locate(np.concatenate([times[:9000], times[4000:]]), times[6000], RATE) is None


@pytest.mark.parametrize("lost", [32, 200, 20_000])
@given(seeds)
def test_lost_samples_are_found_where_they_were_lost(lost, seed):
    (gap,) = gaps_in(np.delete(true_times(20), slice(5000, 5000 + lost)), seed)
    assert gap.sample == 5000
    assert gap.lost_s == pytest.approx(lost / RATE)


@given(seeds)
def test_a_loss_shows_through_jitter(seed):
    (gap,) = gaps_in(jittered(np.delete(true_times(), slice(5400, 5600)), seed), seed)
    assert gap.sample == 5400


@given(seeds)
def test_jitter_a_wrong_rate_and_a_sender_catching_up_are_no_gaps(seed):
    assert gaps_in(jittered(true_times(), seed), seed) == []
    assert gaps_in(true_times(rate=0.99 * RATE), seed) == []
    held_up = true_times()
    held_up[6000:7000] = held_up[7000]
    assert gaps_in(held_up, seed) == []
