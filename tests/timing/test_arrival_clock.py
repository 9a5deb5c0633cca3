import numpy as np
import pytest
from hypothesis import given, settings

from bci_realtime.timing.arrival_clock import ArrivalClock
from bci_realtime.timing.sample_clock import SampleClock
from tests.chunking import seeds

RATE, PACKET = 2048, 16


def taken_at(seconds, rate=RATE):
    """When the last sample of each packet was taken."""
    return 100 + np.arange(1, round(seconds * RATE / PACKET)) * PACKET / rate


def stamped(arrivals):
    """The clock, each packet's last stamp, and the gaps that a run would find."""
    arrivals = np.maximum.accumulate(arrivals)
    lateness = arrivals - np.arange(1, len(arrivals) + 1) * PACKET / RATE
    clock = ArrivalClock(RATE, 128 * PACKET, lateness[:128].min())
    blocks = [clock.flush(), *(clock.stamp(PACKET, arrival) for arrival in arrivals[128:])]
    detector = SampleClock(RATE)
    gaps = [gap for block in blocks for gap in detector.push(block)]
    return clock, np.concatenate(blocks)[PACKET - 1 :: PACKET], gaps


@settings(max_examples=8)
@given(seeds)
def test_bursts_stalls_and_drift_make_no_gap_and_move_no_stamp(seed):
    rng = np.random.default_rng(seed)
    truth = taken_at(30, RATE * (1 + rng.uniform(-3e-4, 3e-4)))
    period = rng.choice([0.001, 0.016, 0.06, 0.25])
    arrivals = np.ceil(truth / period) * period + rng.exponential(0.002, len(truth))
    arrivals[rng.integers(200, len(truth) - 600, 4)] += rng.uniform(0.1, 3, 4)
    clock, stamps, gaps = stamped(arrivals)
    assert gaps == []
    assert np.abs(stamps - truth[: len(stamps)]).max() < 0.02
    assert not clock.has_lost_pace


def test_a_slow_recovery_from_a_stall_is_no_gap():
    truth = taken_at(12)
    arrivals = np.where(truth > 103, np.maximum(truth, 104 + (truth - 103) * 0.7), truth)
    _, stamps, gaps = stamped(arrivals)
    assert gaps == []
    np.testing.assert_allclose(stamps, truth, atol=0.002, rtol=0)


def test_a_pause_is_a_gap_at_its_very_sample():
    truth = taken_at(8)
    truth[500:] += 0.4
    _, stamps, (gap,) = stamped(truth)
    assert (gap.sample, gap.lost_s) == (500 * PACKET, pytest.approx(0.4, abs=0.002))
    np.testing.assert_allclose(stamps, truth, atol=0.002, rtol=0)


def test_a_small_loss_is_reported_within_about_two_seconds():
    truth = taken_at(8)
    truth[500:] += 0.06
    _, stamps, (gap,) = stamped(truth)
    assert 0 <= gap.sample - 500 * PACKET < 2.1 * RATE
    assert stamps[-1] == pytest.approx(truth[-1], abs=0.002)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_another_rate_is_noticed(factor):
    truth = taken_at(8)
    truth[256:] = truth[256] + (truth[256:] - truth[256]) / factor
    assert stamped(truth)[0].has_lost_pace
