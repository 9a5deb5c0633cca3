import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_realtime.config.loading import load_settings
from bci_realtime.config.voting import VoteSettings
from bci_realtime.decoding.assembly import build_decoder
from bci_realtime.decoding.voting.counting import threshold_shares, vote, votes_to_exceed
from bci_realtime.decoding.voting.segments import Cutter, cutters, spread_out, window_length
from bci_realtime.errors import BciError

PAPER = [(2, [19, 7], 10, (3, 4, 5)), (5, [49, 19], 25, (6, 8, 10)), (10, [99, 39], 50, (11, 14, 17))]


def ballots(*counts):
    return np.repeat(np.eye(len(counts)), counts, axis=0)


def thresholds(n_votes, n_classes, **settings):
    return list(map(votes_to_exceed, threshold_shares(VoteSettings(**settings), n_votes, n_classes), n_votes))


@pytest.mark.parametrize("rate_hz", [128, 160, 250, 256, 512])
@pytest.mark.parametrize(("seconds", "n_votes"), [row[:2] for row in PAPER])
def test_there_are_19_49_and_99_votes_at_any_rate(rate_hz, seconds, n_votes):
    settings = load_settings("yang", overrides={"window.end_s": seconds, "signal.rate_hz": rate_hz})
    assert [len(cutter.starts(window_length(settings))) for cutter in cutters(settings)] == n_votes


@pytest.mark.parametrize(("n_votes", "first", "seconds"), [row[1:] for row in PAPER])
def test_five_classes_get_the_papers_thresholds(n_votes, first, seconds):
    for caution, second in zip(("low", "medium", "high"), seconds, strict=True):
        assert thresholds(n_votes, 5, caution=caution) == [first, second]


def test_two_classes_need_more_than_a_bare_majority_in_the_first_round():
    assert thresholds([99, 39], 2) == [68, 21]


def test_own_thresholds_are_taken_as_given_if_they_can_be_met():
    assert thresholds([49, 19], 2, thresholds=(27, 3)) == [27, 3]
    with pytest.raises(BciError, match="over 50 of 19"):
        thresholds([19, 7], 5, thresholds=(50, 3))
    with pytest.raises(BciError, match="as many thresholds"):
        load_settings("yang", overrides={"vote.thresholds": 10})


def test_a_round_needs_more_than_its_threshold_and_no_tie():
    shares = [10 / 19, 3 / 7]
    assert vote([ballots(11, 8, 0), ballots(0, 0, 7)], shares) == pytest.approx(np.divide([3, -3, -11], 19))
    assert vote([ballots(10, 9, 0), ballots(1, 2, 4)], shares).argmax() == 2
    assert vote([ballots(10, 9, 0), ballots(3, 2, 2)], shares) is None
    assert vote([ballots(4, 4, 0)], [0]) is None


@given(st.integers(5, 200), st.floats(0.05, 1), st.integers(0, 900))
def test_segments_are_distinct_lie_inside_and_end_with_the_window(length, step, extra):
    cutter = Cutter(length, max(1, length * step))
    starts = cutter.starts(length + extra)
    assert 0 <= starts[0] < cutter.hop and starts[-1] == extra
    assert (np.diff(starts) > 0).all() and (abs(np.diff(starts) - cutter.hop) < 2).all()


def test_thinning_is_even_and_leaves_every_trial_a_segment():
    assert spread_out(np.arange(9), 3).tolist() == [1, 4, 7]
    assert spread_out(np.arange(9), 0).tolist() == [4]
    assert spread_out(np.arange(3), 50).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "kind", ["dwt", "time", "energy", "subbands", "packets", "fft", "band-mean", "fft-top", "pca"]
)
def test_segments_measured_together_are_as_measured_alone(kind):
    features = build_decoder(load_settings("elbahy", overrides={"features.kind": kind}), "abc").features
    window = np.random.default_rng(0).normal(size=(3, 200))
    alone = [features.measure(window[:, start : start + 50]) for start in range(0, 151, 25)]
    np.testing.assert_allclose(Cutter(50, 25).measure(features, window), alone, atol=1e-12)
