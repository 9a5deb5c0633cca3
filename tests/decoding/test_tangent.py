from dataclasses import replace

import numpy as np
import pytest

from bci_realtime.decoding.model import load_model
from bci_realtime.montage import MONTAGES
from bci_realtime.training.offline import decode_recording
from tests.volunteers import CAP, HANDS, accuracy, altered, relabelled, scores, trained, volunteer

NO_PRIOR = {"features.prior": "none"}


@pytest.fixture(scope="module")
def model():
    return trained(volunteer(0))


@pytest.mark.parametrize(
    ("person", "overrides", "verdict"),
    [
        ({}, {}, "on 14 electrodes) was blended"),
        ({}, NO_PRIOR, "turned off"),
        ({"sfreq": 500}, {"signal.reference": "average"}, "was blended"),
        ({}, {"signal.reference": "Cz"}, "was blended"),
        ({}, {"input.channels": "c4,Cz,C3"}, "on 3 electrodes) was blended"),
        ({"sites": {"left": "C4", "right": "C3"}}, {"input.channels": "C4"}, "electrodes are missing"),
        ({"names": MONTAGES["biosemi64"], "n_trials": 12}, {}, "on 14 electrodes) was blended"),
        (
            {
                "names": MONTAGES["biosemi32"],
                "sites": {"left": "CP6", "right": "CP5"},
                "n_trials": 60,
                "remaining": 0.2,
            },
            {},
            "was blended",
        ),
        ({"sites": {"Left hand": "C4", "A right": "C3"}}, {}, "classes here are A right, Left hand"),
        ({"sites": {"left_fist": "C4", "Right hand": "C3"}}, {}, "was blended"),
        ({"sites": {**HANDS, "feet": "Cz"}, "n_trials": 30}, {}, "was blended"),
        ({"names": ("one", "two", "three"), "sites": {"left": "one", "right": "two"}}, {}, "are missing"),
        ({}, {"features.levels": "4"}, "other levels"),
        ({}, {"scaling.kind": "symmetric"}, "unscaled"),
    ],
)
def test_other_montages_rates_and_classes_work_and_the_priors_part_is_told(
    person, overrides, verdict, tmp_path
):
    model, test = trained(volunteer(1, **person), overrides=overrides), volunteer(2, **person)
    assert verdict in model.training["notes"][0]
    assert bool(model.decoder.blend and model.decoder.blend.fingerprints) == ("blended" in verdict)
    assert accuracy(model, test) >= 0.9
    model.save(tmp_path / "model")
    np.testing.assert_array_equal(scores(load_model(tmp_path / "model"), test), scores(model, test))


def test_a_subject_unlike_the_population_overrules_the_prior():
    contrary = {"left": "C3", "right": "C4"}
    assert accuracy(trained(volunteer(1, contrary)), volunteer(2, contrary)) >= 0.95


def test_the_order_of_classes_and_channels_does_not_matter(model):
    other = trained(volunteer(0), overrides={"input.events": "right,left", "input.channels": CAP[::-1]})
    assert other.classes == model.classes[::-1]
    np.testing.assert_allclose(scores(other, volunteer(2))[:, ::-1], scores(model, volunteer(2)), atol=1e-4)


def dead(name):
    return lambda samples: np.where(np.array(CAP)[:, None] == name, 262143.0, samples)


@pytest.mark.parametrize("name", ["C3", "Pz"])
@pytest.mark.parametrize("in_training", [True, False])
def test_a_dead_channel(model, name, in_training):
    model = trained(altered(volunteer(0), dead(name))) if in_training else model
    assert accuracy(model, altered(volunteer(2), dead(name))) >= 0.85


def test_a_silent_amplifier_gives_finite_scores(model):
    assert np.isfinite(scores(model, altered(volunteer(2), np.zeros_like))).all()


def test_re_centring_follows_a_new_caps_gains(model):
    gains = np.array([{"C3": 2.0, "C4": 0.5}.get(name, 1.0) for name in CAP])[:, None]
    next_day = altered(volunteer(2), lambda samples: gains * samples)
    assert accuracy(model, next_day) >= 0.95
    assert accuracy(model.with_settings(overrides={"adaptation.recentre": False}), next_day) <= 0.6


def test_classes_recorded_apart_are_not_taken_for_drift():
    model = trained(volunteer(0, {"left": "C4"}, 10), volunteer(1, {"right": "C3"}, 10))
    assert "Drift will not be followed" in model.training["notes"][1]
    leads = scores(model.with_settings(), volunteer(2, {"left": "C4"}, 40))[:, 0]
    assert leads[-10:].mean() > 0.8 * leads[:10].mean() > 0


def test_slow_signals_that_follow_the_cue_are_not_decoded():
    def glancing(seed):
        person = volunteer(seed, n_trials=60, remaining=1)
        gaze = np.zeros(person.n_samples)
        for event in person.events:
            gaze[event.sample + 25 :][:384] = np.hanning(384) ** 0.5 * (1 if event.text == "left" else -1)
        sides = np.array([{"F3": 40, "T7": 60, "F4": -40, "T8": -60}.get(name, 0) for name in CAP])
        return altered(person, lambda samples: samples + np.outer(sides, gaze))

    assert accuracy(trained(glancing(0)), glancing(1)) < 0.68


@pytest.mark.parametrize("overrides", [{}, NO_PRIOR])
def test_shuffled_labels_give_chance(overrides):
    rng, people = np.random.default_rng(0), [volunteer(0), volunteer(1)]
    results = []
    for _ in range(10):
        training, test = (relabelled(p, rng.permutation([event.text for event in p.events])) for p in people)
        results.append(accuracy(trained(training, overrides=overrides), test))
    assert 0.4 < np.mean(results) < 0.6


def test_changing_test_labels_changes_no_score(model):
    test = volunteer(2)
    np.testing.assert_array_equal(scores(model, relabelled(test, ["left"] * 20)), scores(model, test))


@pytest.mark.parametrize("n_trials", [1, 7])
def test_cutting_off_later_samples_changes_no_decision(model, n_trials):
    test = volunteer(2)
    cut = altered(test, lambda samples: samples[:, : test.events[n_trials - 1].sample + 320])
    cut = replace(cut, events=test.events[:n_trials])
    np.testing.assert_allclose(scores(model, cut), scores(model, test)[:n_trials], atol=1e-9)
    assert all(decision.predicted for decision in decode_recording(cut, model).decisions)
