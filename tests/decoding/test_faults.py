"""Electrodes that fail in the middle of a recording."""

import numpy as np
import pytest

import bci_realtime as bci
from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.features.geometry import fill_in
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.recordings.stored_session import StoredSession
from bci_realtime.training.offline import decode_recording
from bci_realtime.workflows.planning import make_plan
from bci_realtime.workflows.training import train
from tests.scripted import replayed_run
from tests.support import RELEASED, bci_json
from tests.volunteers import CAP, altered, scores, trained, volunteer

ONSET, END = 30 * 128 + 37, 50 * 128
FAULTS = {
    "flat": lambda samples: np.random.default_rng(0).normal(0, 0.3, samples.shape),
    "rail": lambda samples: np.full_like(samples, -262_144),
    "noise": lambda samples: samples + np.random.default_rng(0).normal(0, 100, samples.shape),
    "pop": lambda samples: samples + 600 * np.exp(-(np.arange(samples.shape[-1]) % 256) / 25),
}


@pytest.fixture(scope="module")
def model():
    return trained(volunteer(0))


def failing(recording, names, fault, start=ONSET, stop=END):
    def change(samples):
        rows = [CAP.index(name) for name in names]
        samples[rows, start:stop] = FAULTS.get(fault, fault)(samples[rows, start:stop])
        return samples

    return altered(recording, change)


def watched(recording, model, step):
    pipeline = Pipeline(recording.layout, model.settings, model)
    for event in recording.events:
        pipeline.add_cue(event.sample, event.text)
    decisions = []
    for start in range(0, recording.n_samples, step):
        decisions += pipeline.push(recording.read(start, start + step, pipeline.picks))
        pipeline.running_scores(pipeline.n_samples)
        pipeline.prepare_scores(pipeline.n_samples + step)
    return decisions, pipeline.electrode_changes()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_in_time_bypassed_and_taken_back(model, fault):
    clean = volunteer(2)
    decisions, changes = watched(failing(clean, ["O1"], fault), model, 100_000)
    assert {change.name for change in changes} == {"O1"}
    assert ONSET < next(change.sample for change in changes if change.fault == fault) < ONSET + 2 * 128
    assert changes[-1].fault is None and END < changes[-1].sample < END + 5 * 128
    assert [each.bad_electrodes for each in decisions if 32 <= each.onset_s <= 48] == [{"O1": fault}] * 5
    assert not any(each.bad_electrodes for each in decisions if not 28 <= each.onset_s <= 52)
    leads = np.array([each.scores["left"] for each in decisions])
    assert np.abs(leads - scores(model, clean)[:, 0]).max() < 0.3


def test_chunking_changes_neither_the_alarm_nor_a_score(model):
    recording = failing(volunteer(2, n_trials=12), ["P3"], "noise", stop=40 * 128)
    (whole, told), (pieces, told_in_pieces) = (watched(recording, model, step) for step in (100_000, 29))
    assert told == told_in_pieces
    assert [each.scores["left"] for each in pieces] == pytest.approx(
        [each.scores["left"] for each in whole], abs=1e-9
    )


@pytest.mark.parametrize("reference", ["none", "average"])
def test_what_a_failed_electrode_carries_reaches_no_score_no_mean_and_no_learning(reference):
    model = trained(volunteer(0), overrides={"signal.reference": reference}).with_settings(
        {"adaptation.learn": True}
    )
    low, high = (
        scores(model, failing(volunteer(2), ["Pz"], lambda samples, uv=uv: np.full_like(samples, uv)))
        for uv in (-200_000, 262_143)
    )
    np.testing.assert_allclose(low, high, atol=1e-4)


def test_filling_in_is_the_conditional_gaussian():
    mixing = np.random.default_rng(0).normal(size=(4, 9))
    covariance = mixing @ mixing.T
    predict, unexplained = fill_in(covariance, np.eye(4)[:, 3:])
    regression = np.linalg.solve(covariance[:3, :3], covariance[:3, 3])
    np.testing.assert_allclose(predict, np.vstack([np.eye(4)[:3], [*regression, 0]]), atol=1e-12)
    np.testing.assert_allclose(predict @ covariance @ predict.T + unexplained, covariance)


def test_an_electrode_that_is_dead_from_the_start_is_used_when_it_comes_back():
    prior, clean = bci.load_model("prior"), volunteer(2)
    mended = scores(prior, failing(clean, ["C3"], "rail", 0, 20 * 128))
    assert np.abs(mended - scores(prior, clean))[9:].mean() < 0.2


@pytest.mark.parametrize("preset", ["wavelet-tangent", "benimeli"])
def test_a_frozen_signal_is_void_and_the_run_recovers(preset):
    model = train([volunteer(0)], make_plan(None, preset)).model
    frozen = failing(volunteer(2), CAP, lambda samples: samples[:, :1])
    decisions = decode_recording(frozen, model).decisions
    assert [each.onset_s for each in decisions if each.rejected == "frozen signal"] == list(range(32, 49, 4))
    assert all(each.predicted for each in decisions if each.onset_s > 52)


@pytest.mark.parametrize("path", ["physionet/S015R02.edf", "physionet/S011R07.edf", "graz-2b/B0403.edf"])
def test_real_blinks_and_bursts_of_alpha_raise_no_alarm(path, real_data):
    recording = make_plan().open(real_data / path)
    pipeline = Pipeline(recording.layout, load_settings())
    pipeline.push(recording.read(0, 58 * round(recording.layout.sfreq), pipeline.picks))
    assert pipeline.electrode_changes() == []


def test_a_live_run_tells_the_operator_the_journal_the_verdict_and_the_report(model, tmp_path):
    outcome = replayed_run(failing(volunteer(2, n_trials=14), ["O1"], "rail"), tmp_path, model)
    (warning,) = (text for text in outcome.warnings if "O1" in text)
    assert warning.startswith("O1 is at the rail, from 30.") and "Decoding goes on from the rest" in warning
    journal = StoredSession(outcome.folder.path).journal
    assert [(entry["name"], entry["fault"]) for entry in journal.of("electrode")][-2:] == [
        ("O1", "rail"),
        ("O1", None),
    ]
    assert ONSET < journal.of("warning")[-1]["sample"] < ONSET + 128
    summary = bci_json("report", outcome.folder.path)["summary"]
    assert summary["verdict"].endswith("Failing electrodes: O1.")
    assert summary["bad_electrodes"] == {"O1": {"fault": "rail", "trials": 6, "out_of": 14}}
    page = outcome.folder.report.read_text("utf-8")
    assert "O1 was at the rail in 6 of 14 trials" in page and "O1 recovered" in page
    assert bci_json("verify", outcome.folder.path)["ok"]


def test_a_released_model_names_the_fault_and_keeps_its_scores():
    model = bci.load_model(RELEASED / "models" / "wavelet-tangent.json")
    recording = failing(volunteer(2), ["Cz"], "noise")
    assert decode_recording(recording, model).decisions[9].bad_electrodes == {"Cz": "noise"}
    unwatched, bypassed = (
        model.with_settings({f"electrodes.{key}": key == "bypass"}) for key in ("watch", "bypass")
    )
    np.testing.assert_array_equal(scores(model, recording), scores(unwatched, recording))
    assert not np.allclose(scores(model, recording), scores(bypassed, recording))


@pytest.mark.parametrize("preset", ["wavelet-tangent", "benimeli"])
def test_training_leaves_out_an_electrode_that_is_bad_for_long_and_says_so(preset):
    result = train([failing(volunteer(0), ["T7"], "noise", 0, None)], make_plan(None, preset))
    assert set(CAP[2:]) - set(result.model.channels) == {"T7"}
    assert "T7 was left out of the training: noisy in 20 of 20 trials." in result.notes
    assert "Failing electrodes: T7." in result.summary.verdict


def test_an_electrode_that_fails_briefly_stays_in_the_training():
    result = train([failing(volunteer(0), ["T7"], "flat", stop=40 * 128)], make_plan())
    assert "T7" in result.model.channels and "T7 was flat in 3 of 20 trials" in result.summary.warnings[-1]
