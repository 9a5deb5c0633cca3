from collections import Counter

import numpy as np
import pytest

from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.trials import Trial
from bci_realtime.decoding.voting.rounds import RoundsDecoder
from bci_realtime.decoding.voting.search import GroupingSearch, hold_back, search_space
from bci_realtime.training.fitting import fit_decoder
from tests.methods import QUICK_SEARCH, simulated_dataset

RATE = 250


def test_the_grid_is_the_papers():
    halves = tuple(np.arange(0.5, 5.1, 0.5))
    expected = {"wavelet": ("db3", "db4", "db5"), "level": (2, 3, 4, 5, 6), "sigma": halves, "c": halves}
    assert search_space(load_settings("yang")) == expected


@pytest.mark.parametrize(
    ("preset", "names"), [("elbahy", ["wavelet", "c"]), ("mohamed", ["wavelet"]), ("wavelet-tangent", ["c"])]
)
def test_other_methods_search_what_they_have(preset, names):
    assert list(search_space(load_settings(preset, overrides={"search.kind": "stepwise"}))) == names


def test_the_last_whole_trials_of_each_class_are_held_back():
    trials = [Trial(n, n, label) for n, label in enumerate("abababababaaaaac")]
    training, validation = hold_back(trials, 0.2)
    assert [trial.sample for trial in validation] == [9, 13, 14]
    assert Counter(trial.label for trial in training) == {"a": 8, "b": 4, "c": 1}


def tones(n_trials):
    """Classes at 5 and 11 Hz, which share the approximation up to level 3."""
    rng, time = np.random.default_rng(0), np.arange(2 * RATE) / RATE
    return [
        Trial(n, n, str(hz), measure=20 * np.sin(2 * np.pi * hz * time) + rng.normal(0, 5, (2, len(time))))
        for n, hz in enumerate([5, 11] * (n_trials // 2))
    ]


def tone_settings(**search):
    search = {"levels": "1,2,5", "wavelets": "db3,db4", "sigma": "1,2", "c": "1,2"} | search
    return load_settings("yang", overrides={"window.end_s": 2, "vote.segments_s": 1, "search": search})


@pytest.mark.parametrize(("kind", "tries"), [("stepwise", 6 + 1 + 1), ("full", 6 * 2 * 2)])
def test_it_finds_the_level_that_parts_the_classes(kind, tries):
    settings = tone_settings(kind=kind)
    decoder = RoundsDecoder(settings, "ab")
    parts = hold_back(tones(12), 0.3)
    search = GroupingSearch(settings, "ab", ("5", "11"), parts, lambda *given: decoder.segments(0, *given))
    choice = search.best()
    assert choice["level"] == 5 and len(search.merits) == tries
    assert search.merits[tuple(choice.values())] == max(search.merits.values())


@pytest.mark.parametrize(("refit", "learns_from_them"), [(True, True), (False, False)])
def test_validation_trials_train_the_model_only_on_refit(refit, learns_from_them):
    trials = tones(10)
    trials[-1] = Trial(9, 9, "11", measure=100 * trials[-1].measure)
    decoder = RoundsDecoder(tone_settings(refit=refit), "ab")
    decoder.fit(trials, ("5", "11"))
    assert (decoder.rounds[0].decoder.scaler.state()["log_span"].item() > 1e7) == learns_from_them


def test_the_notes_give_each_rounds_choice_and_the_thresholds():
    dataset = simulated_dataset("yang", QUICK_SEARCH)
    decoder, (first, second, rule) = fit_decoder(dataset, dataset.trials)
    for note, seconds, each in zip((first, second), ("0.2 s", "0.5 s"), decoder.rounds, strict=True):
        assert seconds in note and "2 training trials held back" in note
        assert all(f"{name} {value}" in note for name, value in each.choice.items())
    assert "of 19 votes" in rule and "of 7 votes" in rule


def test_one_trial_a_class_still_trains_and_says_that_nothing_was_tried():
    notes = RoundsDecoder(tone_settings(), "ab").fit(tones(2), ("5", "11"))
    assert "untried" in notes[0]
