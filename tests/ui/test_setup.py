import json
from pathlib import Path

import pytest

from bci_realtime.decoding.model import load_model
from bci_realtime.ui.operator.setup import Setup, recall_setup, remember_setup, setup_file


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_CONFIG_DIR", str(tmp_path))


def test_the_set_up_comes_back():
    assert recall_setup() == (Setup(), None)
    remember_setup(chosen := Setup(subject="Zoë", source="replay", calibration_trials=7))
    assert recall_setup() == (chosen, None)


@pytest.mark.parametrize("content", [b"", b'{"version": 1, "se', b"[1]", b"\xff\xfe\x00", b'{"setup": 3}'])
def test_a_damaged_file_is_survived(content):
    setup_file().write_bytes(content)
    setup, doubt = recall_setup()
    assert setup == Setup()
    assert "damaged" in doubt


def test_one_bad_choice_costs_no_other():
    stored = {"version": 1, "setup": {"source": "radio", "subject": "S2", "feedback_trials": -1}}
    setup_file().write_text(json.dumps(stored), encoding="utf-16")
    setup, doubt = recall_setup()
    assert setup == Setup(subject="S2")
    assert doubt


def test_a_model_keeps_its_method_and_takes_the_rest():
    prior = load_model("prior")
    setup = Setup(preset="benimeli", classes="rest,song", feedback_trials=3, more="paradigm.cue_s=4")
    settings = setup.feedback_plan("prior").settings
    assert (settings.features, settings.window) == (prior.settings.features, prior.settings.window)
    paradigm = settings.paradigm
    assert (paradigm.classes, paradigm.lead_in_s) == (prior.classes, prior.settings.paradigm.lead_in_s)
    assert (paradigm.trials_per_class, paradigm.cue_s) == (3, 4)


@pytest.mark.parametrize(
    ("choices", "rejects"),
    [({}, True), ({"blinks": "keep"}, False), ({"more": "blinks.reject=false"}, False)],
)
def test_an_earlier_model_goes_on_rejecting_blinks_until_told_otherwise(choices, rejects):
    model = Path(__file__).parents[1] / "released" / "de9d2ab" / "models" / "wavelet-tangent.json"
    assert Setup(**choices).feedback_plan(str(model)).settings.blinks.reject == rejects


def test_the_default_keeps_blink_trials_until_told_otherwise():
    assert not Setup().plan().settings.blinks.reject
    assert Setup(blinks="reject").feedback_plan("prior").settings.blinks.reject
