import pytest

from bci_realtime.comparison.papers.mohamed import BY_SEGMENT, BY_TRIAL, compare_splits, leak_table
from bci_realtime.errors import BciError
from tests.methods import simulated_dataset


def test_overlapping_segments_in_different_folds_find_classes_in_noise():
    overrides = {"vote.overlap": 0.9, "classifier": {"kind": "svm", "kernel": "rbf", "sigma": 1}}
    results = compare_splits(simulated_dataset("mohamed", overrides, trials=10, strength=0), 5)
    assert results[BY_TRIAL].n == results[BY_SEGMENT].n == 20 * 11
    assert results[BY_TRIAL].accuracy < 0.65 and results[BY_SEGMENT].accuracy > 0.8


def test_the_table_has_both_ways_for_10_15_and_20_folds():
    rows = leak_table(simulated_dataset("mohamed", {"classifier.kind": "svm"}, trials=10)).values()
    assert [row[:3] for row in rows] == [[way, k, 60] for k in (10, 15, 20) for way in (BY_TRIAL, BY_SEGMENT)]
    for *_, accuracy, true_positives, false_positives in rows:
        assert accuracy == pytest.approx(true_positives) == pytest.approx(1 - false_positives)


def test_a_method_without_segments_is_refused():
    with pytest.raises(BciError, match="--preset mohamed"):
        leak_table(simulated_dataset("elbahy"))
