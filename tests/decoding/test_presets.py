"""The published methods through the whole pipeline. Simulated EEG shows the plumbing, not their accuracy."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bci_realtime.config.explain import sections_in
from bci_realtime.config.loading import change_settings, load_settings
from bci_realtime.config.settings import Settings
from bci_realtime.decoding.model import load_model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.decoding.trials import ABSTAINED
from bci_realtime.training.fitting import train_model
from bci_realtime.training.offline import decode_recording
from tests.methods import PUBLISHED, QUICK_SEARCH, recorded, simulated_dataset

THREE = ("left", "right", "feet")


def kinds(section):
    stages = sections_in(Settings.model_fields[section].annotation)
    return [stage.model_fields["kind"].annotation.__args__[0] for stage in stages]


@cache
def measured(features, vote):
    overrides = {"features.kind": features, "vote.kind": vote, "input.channels": "C3,Cz,C4,Pz"}
    return simulated_dataset("elbahy", overrides | {"vote.segments_s": "0.5,1"}, THREE, 3)


def all_scores(decoder, trials):
    scores = (decoder.scores(trial.measure, trial.context) for trial in trials)
    return [None if each is None else each.tolist() for each in scores]


@pytest.mark.parametrize("vote", ["none", "count"])
@pytest.mark.parametrize("classifier", kinds("classifier"))
@pytest.mark.parametrize("features", kinds("features"))
def test_any_features_and_classifier_train_and_reload_to_identical_scores(
    features, classifier, vote, tmp_path
):
    dataset = measured(features, vote)
    chosen = {"kind": classifier, "max_epochs": 20} if classifier == "mlp" else {"kind": classifier}
    model = train_model(replace(dataset, settings=change_settings(dataset.settings, {"classifier": chosen})))
    model.save(tmp_path / "model.json")
    scores = all_scores(model.decoder, dataset.trials)
    assert scores == all_scores(load_model(tmp_path / "model.json").decoder, dataset.trials)
    decided = [each for each in scores if each]
    assert np.isfinite(decided).all() and np.ptp(decided, axis=0).any()


@pytest.mark.parametrize("preset", PUBLISHED)
def test_each_learns_its_papers_tasks_from_shorter_trials_at_another_rate(preset, tmp_path):
    classes = load_settings(preset).paradigm.classes
    dataset = simulated_dataset(preset, QUICK_SEARCH, classes, sfreq=160)
    assert dataset.settings.window.end_s == 2 and "shortened" in dataset.notes[0]
    model = train_model(dataset)
    model.save(tmp_path / "model.json")
    later = recorded(classes, 4, cue_s=2.0, sfreq=160, seed=1, blinks_per_minute=20)
    decisions = decode_recording(later, load_model(tmp_path / "model.json")).decisions
    assert decisions == decode_recording(later, model).decisions
    assert np.mean([each.predicted == each.label for each in decisions]) >= 2 / len(classes)
    assert any(each.blink and each.predicted for each in decisions)


@pytest.mark.parametrize("preset", PUBLISHED)
def test_each_cue_lasts_as_long_as_the_window(preset):
    settings = load_settings(preset)
    seconds = {"yang": 10, "costantini": 3, "mohamed": 15, "elbahy": 10}[preset]
    assert settings.paradigm.cue_s == settings.window.end_s == seconds


@pytest.mark.parametrize("preset", ["benimeli", "wavelet-tangent"])
def test_the_vote_works_with_the_other_presets(preset):
    model = train_model(simulated_dataset(preset, {"vote.kind": "count"}, trials=10, cue_s=2.5))
    later = recorded(trials_per_class=8, seed=1, blinks_per_minute=0)
    assert np.mean([each.predicted == each.label for each in decode_recording(later, model).decisions]) >= 0.7


def test_an_undecided_vote_rejects_its_trial():
    overrides = QUICK_SEARCH | {"vote.thresholds": "18,6"}
    model = train_model(simulated_dataset("yang", overrides, THREE, strength=0))
    decisions = decode_recording(recorded(THREE, 4, strength=0, seed=1), model).decisions
    undecided = [each for each in decisions if each.rejected == ABSTAINED]
    assert len(undecided) > 6 and all(each.predicted is None and not each.scores for each in undecided)


def test_mohamed_decides_a_trial_by_the_mean_of_its_outputs_from_the_last_second():
    model = train_model(simulated_dataset("mohamed", cue_s=3.0))
    later = recorded(trials_per_class=1, cue_s=3.0, seed=1, strength=0)
    pipeline, cue = Pipeline(later.layout, model.settings, model), later.events[0].sample
    pipeline.add_cue(cue, None)
    (decision,) = pipeline.push(later.read(0, later.n_samples, pipeline.picks))
    outputs = [pipeline.running_scores(cue + end) for end in range(256, 3 * 256 + 1, 128)]
    assert model.settings.live.control_hz == 2
    np.testing.assert_allclose(np.mean(outputs, axis=0), list(decision.scores.values()), atol=1e-9)


@pytest.mark.parametrize(
    ("preset", "overrides", "said"),
    [
        ("costantini", {}, "FFT windows of 1 s overlap, to fit 2 s"),
        ("costantini", {}, "reaches 127 Hz, but a signal sampled at 160 Hz holds nothing above 80 Hz"),
        ("costantini", {"window.end_s": 0.5}, "padded with zeros"),
        ("mohamed", {"window.end_s": 0.75}, "Segments of 1 s were shortened to the window's 0.75 s"),
    ],
)
def test_what_was_adapted_is_said(preset, overrides, said):
    assert said in " ".join(simulated_dataset(preset, overrides, sfreq=160).notes)


def test_nothing_is_said_where_nothing_was_adapted():
    assert simulated_dataset("costantini", trials=1, cue_s=3.0).notes == ()


@pytest.mark.parametrize("section", ["features", "scaling", "classifier", "vote", "search"])
def test_every_setting_is_described(section):
    for stage in sections_in(Settings.model_fields[section].annotation):
        assert not [
            name for name, field in stage.model_fields.items() if not field.description and name != "kind"
        ]
