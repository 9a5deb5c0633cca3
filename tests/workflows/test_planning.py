"""An option comes first, then the source, then the model: for files, live runs and the API alike."""

import json
from dataclasses import replace

import numpy as np
import pytest

import bci_realtime as bci
from bci_realtime.errors import BciError
from bci_realtime.montage import MONTAGES
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.signal_check import check_recording
from bci_realtime.streams.simulator.amplifier import simulated_recording
from bci_realtime.workflows.decoding import decode
from bci_realtime.workflows.planning import make_plan
from bci_realtime.workflows.training import train
from tests.scripted import replayed_run
from tests.support import bci_json
from tests.volunteers import CAP, altered, trained, volunteer

CALM = {"pins": True, "blinks_per_minute": 0, "strength": 2}


@pytest.fixture(scope="module")
def model16():
    return train([simulated_recording(trials_per_class=8, seed=1, **CALM)], make_plan()).model


@pytest.fixture(scope="module")
def on_cap32():
    return simulated_recording(trials_per_class=6, seed=2, montage="biosemi32", **CALM)


def correct(decisions):
    return sum(each.predicted == each.label for each in decisions)


def test_the_sources_cap_comes_before_the_models_in_a_file(model16, on_cap32):
    with pytest.warns(bci.BciWarning, match="its cap is biosemi32, and the model was trained with biosemi16"):
        decisions = bci.decode(on_cap32, model16)
    named = replace(on_cap32, layout=on_cap32.layout.wearing(None))
    assert decisions == decode(named, make_plan(model16)).decisions
    assert correct(decisions) == 12


def test_a_live_run_uses_and_stores_the_sources_cap_and_verifies(model16, on_cap32, tmp_path):
    outcome = replayed_run(on_cap32, tmp_path, model16, {"input.markers": "cues"})
    folder = outcome.folder
    assert correct(outcome.decisions) == 12
    assert any("its cap is biosemi32" in text for text in outcome.warnings)
    described = json.loads((folder.path / "session.json").read_text())["settings"]["input"]["montage"]
    stored = (read_recording(folder.path).layout.montage, bci.load_model(folder.model).settings.input.montage)
    assert (described, *stored) == ("biosemi32",) * 3
    assert bci_json("verify", folder.path)["ok"]


@pytest.mark.parametrize(
    ("option", "stated", "used", "note"),
    [
        ("biosemi16", "biosemi32", "biosemi16", "as you asked"),
        ("biosemi32", None, "biosemi32", ""),
        (None, None, "biosemi16", ""),
    ],
)
def test_an_option_comes_first_and_the_model_last(option, stated, used, note, model16, on_cap32):
    layout, notes = make_plan(model16, overrides={"input.montage": option}).meet(
        replace(on_cap32.layout, montage=stated)
    )
    assert layout.montage == used
    assert [note in text for text in notes] == [True] * bool(note)


def test_a_sessions_own_mapping_comes_before_the_models(tmp_path):
    person = volunteer(1, {"1": "C4", "2": "C3"})
    model = trained(person, overrides={"input.events": "1=left,2=right"})
    swapped = volunteer(2, {"2": "C4", "1": "C3"})
    session = replayed_run(swapped, tmp_path, None, {"input.events": "2=left,1=right"}).folder.path
    decoded = decode(session, make_plan(model))
    assert correct(decoded.decisions) == 20
    assert "trained with another mapping" in decoded.notes[-1]
    assert (
        correct(decode(session, make_plan(model, overrides={"input.events": "1=left,2=right"})).decisions)
        == 0
    )


def without(*names):
    return {"input.channels": [name for name in CAP if name not in names]}


def ruined(recording, name):
    noise = np.random.default_rng(0).normal(0, 300, recording.n_samples)
    return altered(recording, lambda samples: samples + np.outer(np.equal(CAP, name), noise))


@pytest.mark.parametrize("prior", ["shipped", "none"])
def test_an_electrode_that_is_left_out_reaches_no_decision_of_an_earlier_model(prior, tmp_path):
    model, later = trained(volunteer(1), overrides={"features.prior": prior}), volunteer(2)
    plan = make_plan(model, overrides=without("C3"))
    assert "carries on without C3" in plan.notes[0]
    decisions = decode(ruined(later, "C3"), plan).decisions
    assert decisions == decode(later, plan).decisions
    assert correct(decisions) >= 17

    outcome = replayed_run(ruined(later, "C3"), tmp_path, model, without("C3"))
    assert [each.predicted for each in outcome.decisions] == [each.predicted for each in decisions]
    assert set(model.channels) - set(bci.load_model(outcome.folder.model).channels) == {"C3"}
    assert bci_json("verify", outcome.folder.path)["ok"]


@pytest.mark.parametrize("dropped", [("O1",), ("AF3",), tuple(set(MONTAGES["biosemi32"]) - set(CAP))])
def test_a_model_with_more_electrodes_than_the_prior_loses_some_and_keeps_its_scores(dropped):
    cap = MONTAGES["biosemi32"]
    model, later = trained(volunteer(1, names=cap)), volunteer(2, names=cap)
    plans = (
        make_plan(model),
        make_plan(model, overrides={"input.channels": [n for n in cap if n not in dropped]}),
    )
    whole, cut = ([each.scores["left"] for each in decode(later, plan).decisions] for plan in plans)
    assert np.corrcoef(whole, cut)[0, 1] > 0.95


@pytest.mark.parametrize(("preset", "dropped"), [("benimeli", ["C3"]), ("wavelet-tangent", CAP[:-2])])
def test_a_model_that_cannot_do_without_it_is_refused(preset, dropped):
    model = train([volunteer(1)], make_plan(None, preset)).model
    with pytest.raises(BciError, match=r"cannot do without .*C3.* Train again"):
        make_plan(model, overrides=without(*dropped))


def test_the_check_names_a_faulty_electrode_that_blink_detection_still_reads():
    settings, person = make_plan(overrides=without("Fp1")).settings, volunteer(1)
    assert check_recording(person, settings).notes == ()
    assert "Fp1 is faulty" in check_recording(ruined(person, "Fp1"), settings).notes[0]
